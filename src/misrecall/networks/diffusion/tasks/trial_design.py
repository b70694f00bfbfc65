"""The trial of a lab's own experiment: its epochs, and which cell of the design a trial is in.

The epoch `cue` is the probe, which names the item to report. An earlier cue points at an item in
the epoch `precue` or `retrocue`. No input says whether it was valid.
"""

import torch
from torch import Tensor

from misrecall.networks.diffusion.tasks.base import Stimuli
from misrecall.networks.diffusion.timeline import Duration, Timeline
from misrecall.settings import VALIDITIES, ExperimentSettings

ITEM_STEPS = 3  # for each item, if they are shown in turn
LONGEST_DELAY = 30  # steps
EARLY_CUES = {"before": "precue", "after": "retrocue"}


def delay_steps(task: ExperimentSettings) -> dict[float, int]:
    """By each delay's seconds: in proportion, but no two the same."""
    steps, last = {}, -1
    for seconds in task.delays:
        steps[seconds] = last = max(round(LONGEST_DELAY * seconds / task.delays[-1]), last + 1)
    return steps


def item_epochs(task: ExperimentSettings) -> list[str]:
    later = range(2, task.items + 1) if task.in_turn else ()
    return ["stimulus", *(f"stimulus{position}" for position in later)]


def timeline(
    task: ExperimentSettings, delay: Duration, response: int, selection: bool, whole: bool = True
) -> Timeline:
    """A trial that is not `whole` is a preamble's. Rivals have a moment for `selection`."""
    epochs: list[tuple[str, Duration]] = [("prestimulus", 3)] if whole else []
    if task.cue_time == "before":
        epochs.append(("precue", 5))
    epochs += [(name, ITEM_STEPS if task.in_turn else 5) for name in item_epochs(task)]
    epochs.append(("delay1", delay))
    if task.cue_time == "after":
        epochs += [("retrocue", 5), ("wait", 4)]
    epochs += [("cue", 5), *[("selection", 3)] * selection, ("delay2", response)]
    blank = ("prestimulus", "delay1", "wait", "delay2")
    return Timeline(tuple(epochs), tuple(name for name, _ in epochs if name not in blank))


def conditions(task: ExperimentSettings) -> list[tuple[int, int, int, int]]:
    """Each cell's set size, validity, position and context."""
    return [
        (
            cell.set_size,
            VALIDITIES.index(cell.validity or "neutral"),
            cell.position or 0,
            task.contexts.index(cell.context),
        )
        for cell in task.behaviour
    ]


def draw_conditions(task: ExperimentSettings, trials: int, generator: torch.Generator) -> Tensor:
    """Random `conditions`, as (those four, trial). The timeline draws the delay."""
    each = torch.tensor(list(dict.fromkeys(conditions(task)))).T
    return each[:, torch.randint(each.shape[1], (trials,), generator=generator)]


def cues(task: ExperimentSettings, drawn: Tensor, chance: Tensor) -> Stimuli:
    """For `drawn` conditions. `chance` is uniform, and chooses the items that are named."""
    size, validity, position, context = drawn
    first, second = chance, (chance * size).frac()
    cued = position - 1 if task.in_turn else (first * size).long().minimum(size - 1)
    stimuli = {"cued": cued}
    if task.cue_time:
        other = (cued + 1 + (second * (size - 1)).long().minimum(size - 2)) % size
        by_validity = torch.stack([cued, torch.full_like(cued, -1), other])
        stimuli["pointed"] = by_validity.gather(0, validity[None])[0]
    if len(task.contexts) > 1:
        stimuli["context"] = context
    return stimuli


def nearest_cell(task: ExperimentSettings, stimuli: Stimuli) -> tuple[Tensor, Tensor]:
    """Each trial's cell, and whether it is just that. A design need not have every combination."""
    cued = stimuli["cued"]
    pointed = stimuli.get("pointed", torch.full_like(cued, -1))
    found = torch.stack(
        [
            stimuli["report"].isfinite().sum(0),
            (pointed != cued) * (1 + (pointed >= 0)),
            (cued + 1) * task.in_turn,
            stimuli.get("context", torch.zeros_like(cued)),
        ]
    )
    differs = torch.tensor(conditions(task)).T[..., None] != found[:, None]
    distance = 10**6 * differs[0] + 10**3 * differs[1:].sum(0)
    if task.delays and "delay1" in stimuli:
        by_seconds = delay_steps(task)
        steps = torch.tensor([by_seconds[cell.delay or 0] for cell in task.behaviour])
        distance += (steps[:, None] - stimuli["delay1"]).abs()
    least, cell = distance.min(0)
    return cell, least == 0
