"""The retro-cue task of the monkeys: two colours, then a cue that names one by its index."""

from typing import Any

import torch
from torch import Tensor

from misrecall import circular
from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.tasks import colour_wheel
from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.settings import IndexCuedSettings

CUE_SIZE = 4
DISPLAYS = ("stimulus", "cue")


class IndexCued:
    """Eq. 7, with each colour given as its cosine and sine."""

    timeline = Timeline(
        (("prestimulus", 3), ("stimulus", 5), ("delay1", 15), ("cue", 5), ("delay2", 40)), DISPLAYS
    )
    preamble = Timeline((("stimulus", 5), ("delay1", 2), ("cue", 5), ("delay2", 3)), DISPLAYS)
    inputs = 4 + CUE_SIZE
    outputs = 2
    # Five steps of input have to load a memory that dwarfs the noise.
    input_gains: tuple[float, ...] = (20.0,) * 4 + (6.0,) * CUE_SIZE

    def __init__(self, settings: IndexCuedSettings) -> None:
        self.settings = settings
        self.embedding_dims: dict[str, tuple[str, ...]] = {"cue_embedding": ("cue_input", "item")}

    def embedding(self, generator: torch.Generator) -> Embedding:
        return {"cue_embedding": torch.randn(CUE_SIZE, 2, generator=generator)}

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        return {
            "report": colour_wheel.draw_pair(trials, self.settings.margin, generator),
            "cued": torch.randint(2, (trials,), generator=generator),
        }

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        colours = colour_wheel.unit_vectors(stimuli["report"]).flatten(0, 1)
        cue = embedding["cue_embedding"].index_select(1, stimuli["cued"])
        silence = colours.new_zeros(self.inputs, colours.shape[1])
        return torch.cat([colours, silence, cue]).view(2, self.inputs, -1)

    def correct(self, stimuli: Stimuli) -> Tensor:
        colour = stimuli["report"].gather(0, stimuli["cued"][None])[0]
        return colour_wheel.RADIUS * colour_wheel.unit_vectors(colour)

    def target(self, stimuli: Stimuli) -> GaussianMixture:
        swap, guess = self.settings.swap_rate, self.settings.guess_rate
        is_cued = torch.arange(2)[:, None] == stimuli["cued"]
        recalled = torch.where(is_cued, max(0.0, 1 - swap - guess), swap)
        return colour_wheel.response_mixture(
            stimuli["report"], recalled, guess, self.settings.kappa
        )

    def variables(self, stimuli: Stimuli, output: Tensor) -> dict[str, Any]:
        return {
            "report": (("trial", "item"), circular.wrap(stimuli["report"].T.numpy())),
            "cued": ("trial", stimuli["cued"].numpy()),
            "response": ("trial", circular.wrap(torch.atan2(output[1], output[0]).numpy())),
        }
