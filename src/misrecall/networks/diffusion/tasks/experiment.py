"""A lab's own experiment: several set sizes, cued by location or by index."""

import math

import torch
import xarray as xr
from torch import Tensor

from misrecall import circular
from misrecall.behaviour.swap_shapes import nearness
from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.tasks import colour_wheel
from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli
from misrecall.networks.diffusion.tasks.retro_cue import RetroCue, of_cued
from misrecall.settings import ExperimentSettings, Recall

HARMONICS = 4  # of the colours, summed over the display


class Experiment(RetroCue):
    """Items stand in distinct `place`s: the locations on a ring, or else their indices.

    The input is a fixed projection of eq. 8's population: each place's colour as a cosine and a
    sine, the harmonics of all colours together, and the cued place. `report` is NaN beyond the
    set size.
    """

    def __init__(self, settings: ExperimentSettings) -> None:
        self.settings = settings
        self.places = settings.locations or settings.items
        self.input_gains = (20.0,) * 2 * self.places + (6.0,) * (2 * HARMONICS + 1)
        self.input_gains += (12.0,) * self.places

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        items, margin = self.settings.items, self.settings.margin
        sizes = torch.tensor([recall.set_size for recall in self.settings.behaviour])
        size = sizes[torch.randint(len(sizes), (trials,), generator=generator)]
        absent = torch.arange(items)[:, None] >= size

        # Uniform colours a margin apart: spread them over what the margins leave, in random order.
        chance = torch.rand(items + 2, trials, generator=generator)
        free = chance[:items].masked_fill(absent, 2)
        colours = free * (2 * math.pi - size * margin) + free.argsort(0).argsort(0) * margin
        colours = (colours + 2 * math.pi * chance[items]).remainder(2 * math.pi) - math.pi

        place = torch.arange(items)[:, None].expand(-1, trials)
        if self.settings.locations:
            place = torch.rand(self.places, trials, generator=generator).argsort(0)[:items]
        return {
            "report": colours.masked_fill(absent, math.nan),
            "place": place,
            "cued": (chance[items + 1] * size).long().minimum(size - 1),
        }

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        present, colours = stimuli["report"].isfinite(), stimuli["report"].nan_to_num()
        places = torch.arange(self.places)[:, None]
        where = ((stimuli["place"][:, None] == places) & present[:, None]).float()
        bound = (where[:, :, None] * colour_wheel.unit_vectors(colours)[:, None]).sum(0)
        pooled = (_harmonics(colours, HARMONICS) * present[:, None]).sum(0)
        display = torch.cat([bound.flatten(0, 1), pooled, present.sum(0, keepdim=True)])
        cue = (of_cued(stimuli, "place") == places).float()
        silence = display.new_zeros(self.inputs, cue.shape[1])
        return torch.cat([display, silence, cue]).view(2, self.inputs, -1)

    def target(self, stimuli: Stimuli) -> GaussianMixture:
        present, colours = stimuli["report"].isfinite(), stimuli["report"].nan_to_num()
        is_cued = torch.arange(len(colours))[:, None] == stimuli["cued"]
        near = self._nearness(stimuli) * (present & ~is_cued)
        weights = even = torch.zeros(colour_wheel.POINTS, colours.shape[1])
        for recall in self.settings.behaviour:
            n = recall.set_size
            constant, *waves = recall.bias or [0.0]
            bias = constant + torch.tensor(waves) @ _harmonics(colours[:n], len(waves) // 2)
            # Odds, as in the swap function: close non-targets take from guesses too.
            odds = recall.p_target * is_cued[:n] + recall.p_swap / max(n - 1, 1) * near[:n]
            part = colour_wheel.response_mixture(
                colours[:n] + bias, odds, recall.p_guess, _kappa_without_bias(recall)
            )
            here = present.sum(0) == n
            weights = torch.where(here, part.weights / part.weights.sum(0), weights)
            even = torch.where(here, part.even_weights, even)
        return GaussianMixture(part.means, part.sd, weights, even)

    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        trials = super().trials(stimuli, output)
        if self.settings.locations:
            probe = circular.wrap(2 * math.pi / self.places * stimuli["place"].T.numpy())
            trials["probe"] = trials["report"].copy(data=probe).where(trials["report"].notnull())
        return trials

    def _nearness(self, stimuli: Stimuli) -> Tensor:
        """Each (item, trial)'s odds of being swapped in, as a multiple of those of the average."""
        if not self.settings.swap_profile:
            return torch.ones_like(stimuli["report"])
        offset = (stimuli["place"] - of_cued(stimuli, "place")).remainder(self.places)
        return torch.tensor(nearness(self.settings))[offset]


def _kappa_without_bias(recall: Recall) -> float:
    """A mixture fit takes the spread of the bias for noise, so less noise has to be added."""
    variance = 1 / recall.kappa - sum(own**2 for own in recall.bias[1:]) / 2
    return 1 / max(variance, 0.25 / recall.kappa)


def _harmonics(angles: Tensor, count: int) -> Tensor:
    """(item, trial) angles as (item, 2 × count, trial): sin x, cos x, sin 2x, cos 2x and so on."""
    multiples = angles[:, None] * torch.arange(1, count + 1)[:, None]
    return torch.stack([multiples.sin(), multiples.cos()], 2).flatten(1, 2)
