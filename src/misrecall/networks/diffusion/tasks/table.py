"""The task of a table: its rows' stimuli, and the responses of a model that was learned from it."""

import hashlib

import numpy as np
import torch
import xarray as xr
from pydantic import BaseModel
from torch import Tensor

from misrecall.analysis.coding import Code
from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli, Task
from misrecall.networks.diffusion.tasks.scaled import Scaled, Scales
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.response_model import ResponseModel
from misrecall.trials import Array

DELAY = "delay"
FEW_LEVELS, UNEVEN = 30, 2.5
FIXED_DELAY = 5  # steps, where the table has none


class Columns(BaseModel, frozen=True):
    """How a table's columns are coded."""

    shown: Code  # with the delay last, in steps, if there is one
    responses: Code
    keys: tuple[str, ...]  # each shown part's name as a stimulus
    delayed: bool = False


class TableTask(Task):
    """`design` holds the (part, trial) stimuli of some of the table's rows."""

    def __init__(self, columns: Columns, design: Array, model: ResponseModel) -> None:
        self.columns, self.design, self.model = columns, design, model
        self.seen = len(columns.keys) - columns.delayed
        delay: int | dict[int, float] = FIXED_DELAY
        if columns.delayed:
            steps, counts = np.unique(design[-1].astype(int), return_counts=True)
            delay = dict(zip(steps.tolist(), counts.tolist(), strict=True))
        epochs = (("prestimulus", 1), ("stimulus", 5), (DELAY, delay), ("response", 40))
        self.timeline = Timeline(epochs, ("stimulus",))
        # Levels that double, as coherences do, crowd at one end. So their rank is shown too.
        self.uneven = {}
        for index, part in enumerate(columns.shown.parts[: self.seen]):
            levels = np.unique(design[index][np.isfinite(design[index])])
            if part.kind == "number" and 2 < len(levels) <= FEW_LEVELS:
                gaps = np.diff(part.standard(levels))
                if gaps.max() > UNEVEN * gaps.min():
                    self.uneven[index] = levels
        each = zip(columns.keys, columns.shown.parts, strict=True)
        self.stimulus_codes = {key: Code(parts=(part,)) for key, part in each}

    def stimuli(self, shown: Array) -> Stimuli:
        stimuli = dict(zip(self.columns.keys, torch.from_numpy(shown), strict=True))
        return stimuli | {name: stimuli[name].long() for name in self.timeline.variable}

    def values(self, stimuli: Stimuli) -> Array:
        return np.stack([stimuli[key].numpy() for key in self.columns.keys]).astype(float)

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        rows = torch.randint(self.design.shape[1], (trials,), generator=generator).numpy()
        return dict(list(self.stimuli(self.design[:, rows]).items())[: self.seen])

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        seen = Code(parts=self.columns.shown.parts[: self.seen])
        values = self.values(stimuli)
        ranks = [
            np.nan_to_num(np.interp(values[index], levels, np.linspace(-1, 1, len(levels))))[None]
            for index, levels in self.uneven.items()
        ]
        return torch.from_numpy(np.concatenate([seen.encode(values[: self.seen]), *ranks]))[None]

    def respond(self, stimuli: Stimuli, generator: torch.Generator) -> Tensor:
        return self.respond_often(stimuli, 1, generator)[:, 0]

    def respond_often(self, stimuli: Stimuli, count: int, generator: torch.Generator) -> Tensor:
        rng = np.random.default_rng(int(torch.randint(2**62, (), generator=generator)))
        return torch.from_numpy(self.model.sample(self.values(stimuli), count, rng))

    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        trials = super().trials(stimuli, output)
        return trials.assign_coords(output=self.columns.responses.names).assign_attrs(
            columns=self.columns.model_dump_json()
        )

    def stored(self) -> xr.Dataset:
        variables = {"task_design": (("task_shown", "task_row"), self.design)}
        for name, values in self.model.state_dict().items():
            dims = tuple(f"task_{name}_dim{axis}" for axis in range(values.ndim))
            variables[f"task_{name}"] = (dims, values.numpy())  # type: ignore[assignment]
        return xr.Dataset(variables, attrs={"task_table": self.columns.model_dump_json()})


def scaled(task: TableTask) -> Scaled:
    digest = hashlib.sha256(task.columns.model_dump_json().encode())
    for values in task.stored().values():
        digest.update(values.to_numpy().tobytes())
    return Scaled(task, Scales.measure(task, task.columns.responses), digest.hexdigest()[:16])


def restored(stored: xr.Dataset) -> Scaled:
    """From a dataset that holds what `Scaled.stored` gave."""
    columns = Columns.model_validate_json(stored.attrs["task_table"])
    model = ResponseModel(columns.shown, columns.responses, torch.Generator()).requires_grad_(False)
    model.load_state_dict(
        {name: torch.tensor(stored[f"task_{name}"].to_numpy()) for name in model.state_dict()}
    )
    task = TableTask(columns, stored["task_design"].to_numpy(), model)
    scales = Scales.model_validate_json(stored.attrs["task_scales"])
    return Scaled(task, scales, stored.attrs["task_hash"])
