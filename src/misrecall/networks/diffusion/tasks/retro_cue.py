"""What the two retro-cue tasks share: two colours, a delay, a cue, a delay, and a report."""

import math

import torch
import xarray as xr
from torch import Tensor

from misrecall import circular
from misrecall.analysis.coding import Code, Part
from misrecall.networks.diffusion.tasks import colour_wheel
from misrecall.networks.diffusion.tasks.base import Stimuli, Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.settings import RetroCueSettings

DISPLAYS = ("stimulus", "cue")
# The trial and the preamble's trial in the authors' code.
BLANK_AFTER_CUE = (
    Timeline((("stimulus", 5), ("delay1", 15), ("cue", 5), ("blank", 1), ("delay2", 40)), DISPLAYS),
    Timeline((("stimulus", 5), ("delay1", 1), ("cue", 5), ("blank", 1), ("delay2", 5)), DISPLAYS),
)


class RetroCue(Task):
    """Its stimuli are `report` (item, trial), `cued` (trial,) and perhaps `probe` (item, trial)."""

    timeline = Timeline(
        (("prestimulus", 3), ("stimulus", 5), ("delay1", 15), ("cue", 5), ("delay2", 40)), DISPLAYS
    )
    preamble = Timeline((("stimulus", 5), ("delay1", 2), ("cue", 5), ("delay2", 3)), DISPLAYS)
    outputs = 2
    response_code = Code(parts=(Part(name="response", kind="angle", scale=2 * math.pi),))

    def __init__(self, settings: RetroCueSettings) -> None:
        if settings.blank == "after_cue":
            self.timeline, self.preamble = BLANK_AFTER_CUE

    def correct(self, stimuli: Stimuli) -> Tensor:
        return colour_wheel.RADIUS * colour_wheel.unit_vectors(of_cued(stimuli, "report"))

    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        features = [name for name in ("report", "probe") if name in stimuli]
        return xr.Dataset(
            {name: (("trial", "item"), circular.wrap(stimuli[name].T.numpy())) for name in features}
            | {
                "cued": ("trial", stimuli["cued"].numpy()),
                "response": ("trial", circular.wrap(torch.atan2(output[1], output[0]).numpy())),
            },
            attrs={"period_degrees": 360},
        )


def of_cued(stimuli: Stimuli, feature: str) -> Tensor:
    """One feature of each trial's cued item."""
    return stimuli[feature].gather(0, stimuli["cued"][None])[0]


def is_cued(stimuli: Stimuli) -> Tensor:
    """(item, trial)."""
    return torch.arange(2)[:, None] == stimuli["cued"]
