"""An experiment in which the chance behind a swap arrives at a time that we choose.

Chance is an input from outside the circuit, such as attention, that is there during one epoch only.
It marks places, and the teacher then recalls another item than the cued one. The network finds
what to do with the mark. Precision and guesses stay with the diffusion.
"""

import torch
from torch import Tensor

from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli
from misrecall.networks.diffusion.tasks.experiment import CUE_GAIN, Experiment
from misrecall.networks.diffusion.tasks.trial_design import item_epochs
from misrecall.settings import RivalSettings

ARRIVES = {"misbinding": "stimulus", "misread_cue": "cue", "misselection": "selection"}
# The response to a mark does not depend on how often it comes, so training shows it often.
TRAINING_SWAPS, MOST_MARKED = 1 / 3, 0.8


class RivalTask(Experiment):
    """Its stimuli also hold `chance`, which is uniform from 0 to 1 and decides the marks.

    With the items, two places are marked, and their items are exchanged. Later, one is marked, and
    its item is recalled. With only two places a mark needs to name none, so it is one signal.
    `late` has no marks, and leaves its swaps to the diffusion too.
    """

    settings: RivalSettings
    selection, short_steps = True, (4, 4)

    def __init__(self, settings: RivalSettings) -> None:
        self.arrives = ARRIVES.get(settings.rival)
        self.arrivals = {"chance": self.arrives} if self.arrives else {}
        super().__init__(settings)
        self.channels = 0
        if self.arrives:
            self.channels = 1 if self.places == 2 else self.places
        self.input_gains += (CUE_GAIN,) * self.channels

    def pooled_gain(self) -> float:
        """The pooled colours serve swaps that the diffusion decides, and disturb the others."""
        return 0.0 if self.arrives else super().pooled_gain()

    def calibrated(self, taught: str) -> RivalSettings:
        """The corrected rate of swaps is that at which the marks arrive."""
        return RivalSettings.model_validate_json(taught)

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        return super().draw(trials, generator) | {"chance": torch.rand(trials, generator=generator)}

    def draw_for_training(self, trials: int, generator: torch.Generator) -> Stimuli:
        stimuli = self.draw(trials, generator)
        if self.arrives:
            stimuli["marked"] = self._marked(stimuli, often=True)
        return stimuli

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        sensory = super().sensory(stimuli, embedding)
        if self.arrives:
            marked = self.marked(stimuli)
            if self.channels == 1:
                marks = marked.any(0, keepdim=True)
            else:
                at = stimuli["place"][:, None] == torch.arange(self.places)[:, None]
                marks = (at & marked[:, None]).any(0)
            epochs = item_epochs(self.settings) if self.arrives == "stimulus" else [self.arrives]
            for epoch in epochs:
                sensory[self.timeline.displays.index(epoch), -self.channels :] = marks.float()
        return sensory

    def correct(self, stimuli: Stimuli) -> Tensor:
        """The preamble teaches the same rule."""
        if self.settings.factors:
            return super().correct(stimuli)
        return super().correct(stimuli | {"cued": self.recalled(stimuli)})

    def odds(self, stimuli: Stimuli) -> Tensor:
        odds = super().odds(stimuli)
        if not self.arrives:
            return odds
        return odds.sum(0) * (torch.arange(len(odds))[:, None] == self.recalled(stimuli))

    def recalled(self, stimuli: Stimuli) -> Tensor:
        """The item that the marks make the teacher recall on each trial."""
        if not self.arrives:
            return stimuli["cued"]
        marked = self.marked(stimuli)
        is_cued = torch.arange(len(marked))[:, None] == stimuli["cued"]
        other = marked & ~is_cued
        swaps = (marked & is_cued).any(0) if self.arrives == "stimulus" else other.any(0)
        return torch.where(swaps, other.float().argmax(0), stimuli["cued"])

    def marked(self, stimuli: Stimuli) -> Tensor:
        """Whether each (item, trial) is marked."""
        return stimuli["marked"] if "marked" in stimuli else self._marked(stimuli, often=False)

    def _marked(self, stimuli: Stimuli, often: bool) -> Tensor:
        present, place = stimuli["report"].isfinite(), stimuli["place"]
        items, (target, swap) = torch.arange(len(place)), self.shares(stimuli)
        if self.arrives == "stimulus":
            # An exchange cannot know the cue, so a pair takes the mean of its two items' rates.
            near = self.nearness(place[:, None] - place) * (present[:, None] & present)
            recall = target + swap * near.sum(1)
            first, second = torch.triu_indices(len(items), len(items), 1)
            near, recall = near[first, second], (recall[first] + recall[second]) / 2
            involves = (items[:, None] == first) | (items[:, None] == second)
            often_share = (TRAINING_SWAPS * present.sum(0) / 2).clamp(max=MOST_MARKED)
        else:
            near = self.intrusion(stimuli)
            recall = target + swap * near.sum(0)
            involves, often_share = items[:, None] == items, torch.tensor(TRAINING_SWAPS)
        if often:
            chances = often_share * near / near.sum(0).clamp(min=1e-9)
        else:
            chances = swap * near / recall
            chances = chances / chances.sum(0).clamp(min=1)
        ends = chances.cumsum(0)
        chosen = (ends - chances <= stimuli["chance"]) & (stimuli["chance"] < ends)
        return involves.float() @ chosen.float() > 0
