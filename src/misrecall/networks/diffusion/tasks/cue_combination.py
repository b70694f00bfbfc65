"""Appendix F: see and hear a source, then give a sample of where the sound came from."""

import torch
import xarray as xr
from torch import Tensor

from misrecall.behaviour.causal_inference import COMMON_SD, SEPARATE_SD, ideal_observer
from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli, Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.settings import CueCombinationSettings

# A mixture's modes share one SD, so the broad Gaussian is built from a row of narrow ones.
SCORES = torch.linspace(-4, 4, 25)[:, None]
ROW_OFFSETS = SCORES * (SEPARATE_SD**2 - COMMON_SD**2) ** 0.5
ROW_WEIGHTS = (-(SCORES**2) / 2).softmax(0)


class CueCombination(Task):
    timeline = Timeline((("prestimulus", 3), ("stimulus", 5), ("delay", 40)), ("stimulus",))
    preamble = Timeline((("stimulus", 5), ("delay", 3)), ("stimulus",))
    outputs = 1
    input_gains = (10.0, 10.0)

    def __init__(self, settings: CueCombinationSettings) -> None:
        self.settings = settings

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        visual, auditory = self.settings.reach * (
            2 * torch.rand(2, trials, generator=generator) - 1
        )
        return {"visual": visual, "auditory": auditory}

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        return torch.stack([stimuli["visual"], stimuli["auditory"]])[None]

    def correct(self, stimuli: Stimuli) -> Tensor:
        target = self.target(stimuli)
        return (target.weights[:, None] * target.means).sum(0)

    def target(self, stimuli: Stimuli) -> GaussianMixture:
        posterior = ideal_observer(stimuli["visual"].numpy(), stimuli["auditory"].numpy())
        p_common, common, separate = (torch.from_numpy(part).float()[None] for part in posterior)
        means = torch.cat([common, separate + ROW_OFFSETS])[:, None]
        weights = torch.cat([p_common, (1 - p_common) * ROW_WEIGHTS])
        return GaussianMixture(means, COMMON_SD, weights, even_weights=weights)

    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        columns = stimuli | {"response": output[0]}
        return xr.Dataset({name: ("trial", values.numpy()) for name, values in columns.items()})
