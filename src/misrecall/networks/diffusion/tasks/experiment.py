"""A lab's own experiment: the cells of its design, with items named by location or by index."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import torch
import xarray as xr
from torch import Tensor

from misrecall import circular
from misrecall.behaviour.targets import error_shape
from misrecall.behaviour.targets.swap_shapes import nearness
from misrecall.networks.diffusion.closed_loop import Practise
from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.tasks import colour_wheel, trial_design
from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli
from misrecall.networks.diffusion.tasks.retro_cue import RetroCue, of_cued
from misrecall.networks.learning import Learner
from misrecall.settings import ExperimentSettings, Recall

HARMONICS = 4  # of the colours, summed over the display
FEW_PLACES, DELAY_STEPS, HOLDING_STEPS = 4, 15, 25
# A cue that is weak against the colours is slow to learn to gate them.
COLOUR_GAIN, POOLED_GAIN, COUNT_GAIN, CUE_GAIN = 10.0, 6.0, 2.0, 20.0


class Experiment(RetroCue):
    """Items stand in distinct `place`s: the locations on a ring, or else their indices.

    The input is a fixed projection of eq. 8's population: each place's colour as a cosine and a
    sine, the harmonics of all colours together, and the cued place. `report` is NaN beyond the
    set size. A design adds the place that an early cue has `pointed` at, and the `context`.
    """

    # With many places, a network that answered through its output would not learn the cue again.
    forced_preamble = True
    selection = False  # whether the trial has that epoch
    short_steps = 2, 3  # the preamble's delay and response

    def __init__(self, settings: ExperimentSettings) -> None:
        self.settings = settings
        self.places = settings.locations or settings.items
        trial = partial(trial_design.timeline, settings, selection=self.selection)
        delays = list(trial_design.delay_steps(settings).values())
        self.timeline = trial(delays or DELAY_STEPS, 40)
        self.preamble = trial(delays or self.short_steps[0], self.short_steps[1], whole=False)
        if self.places > FEW_PLACES:
            # The preamble's memory fades, and the diffusion loss is too noisy to teach it to last.
            self.holding = trial(delays or DELAY_STEPS, HOLDING_STEPS, whole=False)
        if settings.locations and settings.items > 2 and not self.arrivals:
            self.even_share = 0.3  # or it would seldom see the target among so many
        self.levels = _context_inputs(settings)
        self.input_gains = (COLOUR_GAIN,) * 2 * self.places + (self.pooled_gain(),) * 2 * HARMONICS
        self.input_gains += (COUNT_GAIN,) + (CUE_GAIN,) * self.places
        self.input_gains += (CUE_GAIN,) * self.places * bool(settings.cue_time)
        self.input_gains += (COLOUR_GAIN,) * len(self.levels[0])

    def pooled_gain(self) -> float:
        return POOLED_GAIN

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        items, margin = self.settings.items, self.settings.margin
        conditions = trial_design.draw_conditions(self.settings, trials, generator)
        size = conditions[0]
        absent = torch.arange(items)[:, None] >= size

        # Uniform colours a margin apart: spread them over what the margins leave, in random order.
        chance = torch.rand(items + 2, trials, generator=generator)
        free = chance[:items].masked_fill(absent, 2)
        colours = free * (2 * math.pi - size * margin) + free.argsort(0).argsort(0) * margin
        colours = (colours + 2 * math.pi * chance[items]).remainder(2 * math.pi) - math.pi

        place = torch.arange(items)[:, None].expand(-1, trials)
        if self.settings.locations:
            place = torch.rand(self.places, trials, generator=generator).argsort(0)[:items]
        cues = trial_design.cues(self.settings, conditions, chance[items + 1])
        return {"report": colours.masked_fill(absent, math.nan), "place": place} | cues

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        present, colours = stimuli["report"].isfinite(), stimuli["report"].nan_to_num()
        places, displays = torch.arange(self.places)[:, None], self.timeline.displays
        where = ((stimuli["place"][:, None] == places) & present[:, None]).float()
        bound = where[:, :, None] * colour_wheel.unit_vectors(colours)[:, None]
        pooled = _harmonics(colours, HARMONICS) * present[:, None]
        items = torch.cat([bound.flatten(1, 2), pooled, present[:, None]], 1)
        shown = items if self.settings.in_turn else items.sum(0, keepdim=True)

        sensory = colours.new_zeros(len(displays), self.inputs, colours.shape[1])
        first, row = displays.index("stimulus"), items.shape[1]
        sensory[first : first + len(shown), :row] = shown
        cues = {"cued": "cue"}
        if self.settings.cue_time:
            cues["pointed"] = trial_design.EARLY_CUES[self.settings.cue_time]
        for name, epoch in cues.items():
            is_named = torch.arange(len(where))[:, None, None] == stimuli[name]
            sensory[displays.index(epoch), row : row + self.places] = (where * is_named).sum(0)
            row += self.places
        if "context" in stimuli:
            levels = torch.tensor(self.levels)[stimuli["context"]].T
            sensory[:, row : row + len(levels)] = levels
        return sensory

    def target(self, stimuli: Stimuli) -> GaussianMixture:
        behaviour, cell = self.settings.behaviour, self.cell(stimuli)
        colours, odds = stimuli["report"].nan_to_num(), self.odds(stimuli)
        padded = [
            (*recall.bias, *[0.0] * (2 * HARMONICS + 1 - len(recall.bias))) for recall in behaviour
        ]
        bias = torch.tensor(padded)[cell].T
        colours = colours + bias[0] + (bias[1:] * _harmonics(colours, HARMONICS)).sum(1)
        kappas = [colour_wheel.ring_kappa(_kappa_without_bias(recall)) for recall in behaviour]
        guess = self.of_cell(stimuli, "p_guess")
        mixture = colour_wheel.on_ring(colours, odds, guess, torch.tensor(kappas)[cell])
        weights = mixture.weights
        for index, recall in enumerate(behaviour):
            if recall.shape:
                shown = slice(recall.set_size)
                weights = torch.where(
                    cell == index, _shaped(recall, colours[shown], odds[shown]), weights
                )
        return replace(mixture, weights=weights / weights.sum(0))

    def correct(self, stimuli: Stimuli) -> Tensor:
        """In a design, the mean response. The right answer would teach it to ignore the design."""
        if not self.settings.factors:
            return super().correct(stimuli)
        odds, guess = self.odds(stimuli), self.of_cell(stimuli, "p_guess")
        vectors = colour_wheel.RADIUS * colour_wheel.unit_vectors(stimuli["report"].nan_to_num())
        return (odds[:, None] * vectors).sum(0) / (odds.sum(0) + guess)

    def cell(self, stimuli: Stimuli) -> Tensor:
        return trial_design.nearest_cell(self.settings, stimuli)[0]

    def of_cell(self, stimuli: Stimuli, name: str) -> Tensor:
        """One number of each trial's `Recall`."""
        values = torch.tensor([getattr(recall, name) for recall in self.settings.behaviour])
        return values[self.cell(stimuli)]

    def odds(self, stimuli: Stimuli) -> Tensor:
        """Of recalling each (item, trial), against `p_guess`.

        As in the swap function, close non-targets take from guesses too.
        """
        is_cued = torch.arange(len(stimuli["report"]))[:, None] == stimuli["cued"]
        target, swap = self.shares(stimuli)
        return target * is_cued + swap * self.intrusion(stimuli)

    def shares(self, stimuli: Stimuli) -> tuple[Tensor, Tensor]:
        """In each trial's cell, the share of the target, and that of one average non-target."""
        others = (self.of_cell(stimuli, "set_size") - 1).clamp(min=1)
        return self.of_cell(stimuli, "p_target"), self.of_cell(stimuli, "p_swap") / others

    def intrusion(self, stimuli: Stimuli) -> Tensor:
        """The odds of swapping in each (item, trial), against an average non-target."""
        present = stimuli["report"].isfinite()
        near = self.nearness(stimuli["place"] - of_cued(stimuli, "place")) * present
        if "pointed" not in stimuli:
            return near
        is_pointed = torch.arange(len(near))[:, None] == stimuli["pointed"]
        pull, others = self.of_cell(stimuli, "pull"), (present.sum(0) - 1).clamp(min=1)
        return near * torch.where(is_pointed, pull, 1.0) * others / (others - 1 + pull)

    def nearness(self, offset: Tensor) -> Tensor:
        """The odds of swapping in an item so many places away, against the average. 0 at 0."""
        return torch.tensor(nearness(self.settings))[offset.remainder(self.places)]

    def closed_loop(self, practise: Practise) -> Callable[..., Learner]:
        from misrecall.networks.diffusion.matching import Matcher  # its fits are slow to import

        easy_start = not self.arrivals  # a rival's marks need none
        return partial(Matcher, self, easy_start, practise)

    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        trials = super().trials(stimuli, output)
        if self.settings.locations:
            probe = circular.wrap(2 * math.pi / self.places * stimuli["place"].T.numpy())
            trials["probe"] = trials["report"].copy(data=probe).where(trials["report"].notnull())
        if self.settings.factors:
            cell, exact = trial_design.nearest_cell(self.settings, stimuli)
            trials["cell"] = "trial", torch.where(exact, cell, -1).numpy()
            for name in sorted(stimuli.keys() & {"pointed", "context", "delay1"}):
                trials[name] = "trial", stimuli[name].numpy()
        return trials


def _context_inputs(task: ExperimentSettings) -> list[list[float]]:
    """For each context, one input for each level of each condition."""
    levels = sorted({level for context in task.contexts for level in enumerate(context)})
    return [[float(context[n] == level) for n, level in levels] for context in task.contexts]


def _shaped(recall: Recall, colours: Tensor, odds: Tensor) -> Tensor:
    """The weight of each (point of the ring, trial), as `targets/error_shape.py` has it."""
    errors = colour_wheel.evenly_spaced(colour_wheel.POINTS)[:, None] - colours[:, None]
    table = errors.new_tensor(
        error_shape.sharpened(recall, colour_wheel.MODE_SD / colour_wheel.RADIUS)
    )
    bumps = table[((errors + math.pi) * len(table) / (2 * math.pi)).floor().long() % len(table)]
    return (odds[:, None] * bumps / bumps.sum(1, keepdim=True)).sum(0)


def _kappa_without_bias(recall: Recall) -> float:
    """A mixture fit takes the spread of the bias for noise, so less noise has to be added."""
    variance = 1 / recall.kappa - sum(wave**2 for wave in recall.bias[1:]) / 2
    return 1 / max(variance, 0.25 / recall.kappa)


def _harmonics(angles: Tensor, count: int) -> Tensor:
    """(item, trial) angles as (item, 2 × count, trial): sin x, cos x, sin 2x, cos 2x and so on."""
    multiples = angles[:, None] * torch.arange(1, count + 1)[:, None]
    return torch.stack([multiples.sin(), multiples.cos()], 2).flatten(1, 2)
