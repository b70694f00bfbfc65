"""The retro-cue task with locations: two coloured items, then the location of one of them."""

import math
from types import MappingProxyType

import torch
from torch import Tensor

from misrecall.behaviour.targets.swap_shapes import swap_probability
from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.tasks import colour_wheel
from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli
from misrecall.networks.diffusion.tasks.retro_cue import RetroCue, is_cued, of_cued
from misrecall.settings import FeatureCuedSettings

TUNED, PROJECTED = 16, 6
RANDOM_REACH = 0.8
DISTANCES = 200


class FeatureCued(RetroCue):
    """Eqs. 8 and 9: both items are added into one population, tuned to location and colour."""

    embedding_dims = MappingProxyType(
        {
            "probe_projection": ("probe_input", "preferred"),
            "report_projection": ("report_input", "preferred"),
        }
    )

    def __init__(self, settings: FeatureCuedSettings) -> None:
        super().__init__(settings)
        self.settings = settings
        self.random = settings.projections == "random"
        # A projection adds up 16 tuning curves, so small changes are large. A random one starts
        # with larger inputs, and has further to go.
        self.input_gains = (2.5 if self.random else 8.0,) * PROJECTED**2
        self.embedding_gain = 0.5 if self.random else 0.02
        near, far = swap_probability(settings, [settings.margin, math.pi])
        if near != far:
            self.hint_scores = self.swap_scores

    def embedding(self, generator: torch.Generator) -> Embedding:
        """Random, or else the first harmonics, scaled so that an item at its peak gives 1."""
        if self.random:
            return {
                name: RANDOM_REACH * (2 * torch.rand(PROJECTED, TUNED, generator=generator) - 1)
                for name in self.embedding_dims
            }
        x = colour_wheel.evenly_spaced(TUNED)
        even = torch.stack([(k * x).cos() for k in (0, 1, 1, 2, 2, 3)])
        harmonics = torch.stack([even[0], even[1], x.sin(), even[3], (2 * x).sin(), even[5]])
        scaled = harmonics / (even @ self._tuning(torch.zeros(1)))
        return {name: scaled.clone() for name in self.embedding_dims}

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        return {
            "report": colour_wheel.draw_pair(trials, self.settings.margin, generator),
            "probe": colour_wheel.draw_pair(trials, self.settings.margin, generator),
            "cued": torch.randint(2, (trials,), generator=generator),
        }

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        # An item's S is an outer product, so each factor can be projected by itself.
        onto_probe, onto_report = embedding["probe_projection"], embedding["report_projection"]
        places = onto_probe @ self._tuning(stimuli["probe"])
        colours = onto_report @ self._tuning(stimuli["report"])
        cue = onto_probe @ self._tuning(of_cued(stimuli, "probe"))
        items = (places[:, :, None] * colours[:, None]).sum(0)
        return torch.stack([items, cue[:, None] * onto_report.sum(1)[:, None]]).flatten(1, 2)

    def target(self, stimuli: Stimuli) -> GaussianMixture:
        gap = stimuli["probe"][0] - stimuli["probe"][1]
        swap = swap_probability(self.settings, gap, torch).float()
        recalled = torch.where(is_cued(stimuli), 1 - swap, swap)
        return colour_wheel.response_mixture(
            stimuli["report"], recalled, 0.0, None, self.settings.target_sd
        )

    def swap_scores(self, stimuli: Stimuli) -> Tensor:
        """Each trial's swap probability, in SDs about the mean over all distances.

        Left alone, the network keeps only the first harmonic of each location. Its log-odds of a
        swap are then a straight line in the cosine of the distance, whatever shape it is taught.
        """
        distances = torch.linspace(self.settings.margin, math.pi, DISTANCES)
        every = swap_probability(self.settings, distances, torch)
        chance = swap_probability(self.settings, stimuli["probe"][0] - stimuli["probe"][1], torch)
        return ((chance - every.mean()) / every.std()).float()

    def _tuning(self, angles: Tensor) -> Tensor:
        """(..., trial) angles as the rates of (..., preferred, trial)."""
        cosines = (angles.unsqueeze(-2) - colour_wheel.evenly_spaced(TUNED)[:, None]).cos()
        return (self.settings.tuning * (cosines - 1 if self.random else cosines)).exp()
