"""Learns a table's distribution of responses, and tests it on trials that it has not seen."""

import logging
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
import xarray as xr

from misrecall import progress, storage
from misrecall.analysis.coding import Code, Part
from misrecall.errors import InputError
from misrecall.networks import devices, response_model
from misrecall.networks.diffusion import training
from misrecall.networks.diffusion.tasks import table
from misrecall.networks.diffusion.tasks.checks import RESERVED
from misrecall.networks.diffusion.tasks.scaled import Scaled
from misrecall.readers.any_table import Behaviour
from misrecall.settings import NetworkSettings, TableSettings
from misrecall.trials import Array

log = logging.getLogger(__name__)

HELD_SHARE, MOST_HELD, MOST_ROWS = 0.2, 2000, 20_000
SHORTEST_DELAY, LONGEST_DELAY = 2, 30  # steps, for delays of 0 and for the table's longest
SURE = 2.0  # standard errors by which the stimuli must help


@dataclass(frozen=True)
class Target:
    """The table's trials and the task that was learned from them, as `target.nc` holds them."""

    stored: xr.Dataset

    @cached_property
    def task(self) -> Scaled:
        return table.restored(self.stored)

    @property
    def table_task(self) -> table.TableTask:
        """The same, in the table's units."""
        assert isinstance(self.task.task, table.TableTask)
        return self.task.task

    @property
    def columns(self) -> table.Columns:
        return self.table_task.columns

    @property
    def origin(self) -> dict[str, Any]:
        return {key: self.stored.attrs[key] for key in ("input_name", "input_sha256")}

    def network(self, neurons: int | None, batches: int | None) -> NetworkSettings:
        """Each output takes a dimension from the memory, and gives it more to hold."""
        outputs = self.task.outputs
        neurons = neurons or (16 if outputs <= 2 else min(12 + 4 * outputs, 24 + outputs))
        task = TableSettings(digest=self.task.identity)
        asked = {"batches": batches} if batches else {}
        settings = NetworkSettings.checked(task=task, neurons=neurons, **asked)
        training.check_room(self.task, settings)
        return settings

    @cached_property
    def held(self) -> xr.Dataset:
        trials = self.stored[["stimuli", "answers", "baseline", "target"]]
        return trials.isel(trial=self.stored["held_out"].to_numpy() == 1)

    @classmethod
    @devices.one_thread()
    def learn(cls, found: Behaviour, seed: int, steps: int = response_model.STEPS) -> Self:
        columns, stimuli = _columns(found)
        trials = stimuli.shape[1]
        order = np.random.default_rng(seed).permutation(trials)
        held, fitted = np.split(order, [min(MOST_HELD, round(HELD_SHARE * trials))])

        generator, scores = torch.Generator().manual_seed(seed), {}
        each = {"baseline": (Code(parts=()), steps // 2), "target": (columns.shown, steps)}
        for name, (shown, count) in each.items():
            model = response_model.ResponseModel(shown, columns.responses, generator)
            given = stimuli[:, fitted], found.answers[:, fitted]
            with progress.counter(f"learning the {name}", count) as advance:
                response_model.learn(model, *given, generator, count, advance)
            scores[name] = np.full(trials, np.nan)
            scores[name][held] = model.log_density(stimuli[:, held], found.answers[:, held])
        # The same model with other trials' stimuli is a baseline that no luck in fitting can tilt.
        others = [np.roll(held, turn) for turn in range(1, 6)]
        mixed = [model.log_density(stimuli[:, rows], found.answers[:, held]) for rows in others]
        for control in (scores["baseline"][held], np.mean(mixed, 0)):
            _refuse_independence(found, scores["target"][held] - control)

        task = table.scaled(table.TableTask(columns, stimuli[:, fitted[:MOST_ROWS]], model))
        variables = {
            "stimuli": (("shown", "trial"), stimuli),
            "answers": (("part", "trial"), found.answers),
            "held_out": ("trial", np.isin(np.arange(trials), held).astype(np.int8)),
        } | {name: ("trial", values) for name, values in scores.items()}
        if found.delays is not None:
            variables["delays"] = ("trial", found.delays)
        attrs = found.attrs | storage.provenance(found.attrs["source"], seed=seed)
        return cls(task.stored().assign(variables).assign_attrs(attrs))


def steps_for(batches: int | None) -> int:
    """A training of a few batches only tests the plumbing, so its target can be rough."""
    return response_model.STEPS // 10 if batches and batches < 100 else response_model.STEPS


def _columns(found: Behaviour) -> tuple[table.Columns, Array]:
    """With the delay as one more stimulus, in steps."""
    parts, stimuli, keys = list(found.shown.parts), found.stimuli, []
    taken = {*RESERVED, *([table.DELAY] if found.delay_name else [])}
    for part in parts:
        key = re.sub(r"\W", "_", part.name)
        while key in taken or key in keys:
            key = f"shown_{key}"
        keys.append(key)
    if found.delays is not None and found.delay_name:
        span = LONGEST_DELAY - SHORTEST_DELAY
        steps = SHORTEST_DELAY + np.rint(span * found.delays / found.delays.max())
        kinds, before = len(np.unique(steps)), len(np.unique(found.delays))
        if kinds < 2:
            raise InputError(
                f"{found.attrs['input_name']}: the delays in {found.delay_name!r} are nearly "
                "constant. Leave out --delay."
            )
        if kinds < before <= span:
            log.warning(
                "The %d delays in %r become only %d numbers of steps, since some are too close.",
                *(before, found.delay_name, kinds),
            )
        parts.append(Part.number(found.delay_name, steps))
        stimuli, keys = np.vstack([stimuli, steps]), [*keys, table.DELAY]
    columns = table.Columns(
        shown=Code(parts=tuple(parts)),
        responses=found.responses,
        keys=tuple(keys),
        delayed=bool(found.delay_name),
    )
    return columns, stimuli


def _refuse_independence(found: Behaviour, gains: Array) -> None:
    gain, se = gains.mean(), gains.std(ddof=1) / np.sqrt(len(gains))
    if not gain > SURE * se:
        raise InputError(
            f"{found.attrs['input_name']}: the responses ({', '.join(found.responses.names)}) do "
            f"not depend on the stimuli ({', '.join(found.shown.names)}), as far as {len(gains)} "
            f"held-out trials can tell. The stimuli add {gain:.3f} ± {se:.3f} nats a trial to "
            "their likelihood. So there is no circuit to find, and no network was "
            "trained. Check --shown, --response and --angles, or use more trials."
        )
