"""From people's trials and their fit to the task that a network is trained on."""

import logging
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from misrecall import circular, storage
from misrecall.behaviour.targets.bias import fit_bias
from misrecall.behaviour.targets.match import cells_of
from misrecall.discovery.design import Cells
from misrecall.errors import InputError
from misrecall.networks.diffusion.tasks.trial_design import delay_steps
from misrecall.settings import ExperimentSettings, NetworkSettings, Recall, RivalSettings
from misrecall.trials import cued_and_others, probe_distances, set_sizes

DISCOVERED = "discovered"  # the network of plain `discover`
MOST_LOCATIONS, ROUNDED_LOCATIONS = 16, 12
MOST_HELD_OUT = 1000
MIXTURE = ("kappa", "p_swap", "p_guess")
PULLS = np.geomspace(1 / 32, 32, 41)
LEAST_RECALLED = 0.05  # the share of responses near their target


def select(trials: xr.Dataset, sizes: Sequence[int] | None) -> xr.Dataset:
    """The trials of some set sizes, or an error that says why they will not do."""
    every, name = set_sizes(trials), storage.origin(trials)
    present = np.unique(every).tolist()
    for size in sizes or ():
        if size not in present:
            raise InputError(
                f"{name} has no trials of set size {size}, only of {', '.join(map(str, present))}. "
                "Correct --set-size, or check --non-targets."
            )
    chosen = trials.isel(trial=np.isin(every, sizes or present))
    chosen = chosen.isel(
        item=slice(int(np.flatnonzero(chosen["report"].notnull().any("trial"))[-1]) + 1)
    )
    return chosen.assign(set_size=("trial", set_sizes(chosen)))


def hold_out(trials: xr.Dataset, share: float, seed: int) -> NDArray[np.bool_]:
    """Which trials the target never sees: the same share of each cell."""
    if not 0 <= share <= 0.5:
        raise InputError(f"The share of held-out trials is {share}. It must be from 0 to 0.5.")
    cells, rng = trials["cell"].to_numpy(), np.random.default_rng(seed)
    held, share = np.zeros(len(cells), bool), min(share, MOST_HELD_OUT / len(cells))
    for cell in np.unique(cells):
        rows = np.flatnonzero(cells == cell)
        held[rng.choice(rows, round(share * len(rows)), replace=False)] = True
    return held


def blank_recalls(trials: xr.Dataset, cells: Cells) -> list[Recall]:
    """Each cell's levels, before any fit. Only a design needs its number of trials."""
    counts = np.bincount(trials["cell"]) * (len(cells.columns) > 1)
    each = zip(cells.levels, counts.tolist(), strict=True)
    return [Recall(**levels, trials=count, kappa=1) for levels, count in each]


def recalls(trials: xr.Dataset, blank: list[Recall], fits: pd.DataFrame) -> tuple[Recall, ...]:
    """The mixture of each cell of `fits`, with the bias and the pull that `trials` support."""
    found = []
    for cell, recall in enumerate(blank):
        fit = fits[fits["cell"] == cell].set_index("parameter")["mean"]
        if fit["p_target"] < LEAST_RECALLED:
            raise InputError(
                f"At {recall.label}, hardly a response in {storage.origin(trials)} is near its "
                "target. Check the table's options, or leave that out with --set-size or --where."
            )
        some, values = trials.isel(trial=trials["cell"] == cell), fit[list(MIXTURE)].to_dict()
        # Unbiased people are a target too. Only errors alone say nothing of bias.
        if np.ptp(cued_and_others(some, "report")[0]) > 0:
            values["bias"] = tuple(fit_bias(some))
        if recall.validity == "invalid" and recall.set_size > 2:
            values["pull"] = _pull(some, *(values[name] for name in MIXTURE))
        found.append(Recall.model_validate(recall.model_dump() | values))
    return tuple(found)


def _pull(trials: xr.Dataset, kappa: float, swap: float, guess: float) -> float:
    """Of an invalid cue's item, if the Bayesian information criterion supports any."""
    report, rows = (
        trials["report"].transpose("trial", "item").to_numpy(),
        np.arange(len(trials["cued"])),
    )
    near = circular.von_mises_density(trials["response"].to_numpy()[:, None] - report, kappa)
    probed, pointed = (near[rows, trials[name].to_numpy()] for name in ("cued", "pointed"))
    rest, others = np.nansum(near, 1) - probed - pointed, set_sizes(trials) - 2
    swapped = (PULLS[:, None] * pointed + rest) / (PULLS[:, None] + others)
    logs = np.log((1 - swap - guess) * probed + swap * swapped + max(guess, 1e-3) / (2 * np.pi))
    gains = logs.sum(1) - logs[len(PULLS) // 2].sum()
    return float(PULLS[gains.argmax()]) if 2 * gains.max() > np.log(len(rows)) else 1.0


def experiment(
    trials: xr.Dataset,
    behaviour: tuple[Recall, ...],
    swap_function: xr.DataTree | None,
    cue_time: Literal["before", "after"] | None = None,
) -> ExperimentSettings:
    """Cued by location if there is a `swap_function`. Colours come as close as the people's did."""
    report = trials["report"].transpose("trial", "item").to_numpy()
    first, second = np.triu_indices(report.shape[1], 1)
    gaps = np.abs(circular.wrap(report[:, first] - report[:, second]))
    items = max(recall.set_size for recall in behaviour)
    margin = min(float(np.nanmin(gaps)), 0.9 * 2 * np.pi / items) if items > 1 else 0.0
    if swap_function is None:
        return ExperimentSettings(behaviour=behaviour, margin=margin, cue_time=cue_time)
    locations = ring_size(trials, items)
    odds = swap_function["posterior"]["swap_odds"].mean(["chain", "draw"]).isel(set_size=0)
    # Beyond the distances that were seen, the function would be the prior's alone.
    seen = [swap_function.attrs[f"{end}_distance"] for end in ("least", "greatest")]
    steps = np.clip(2 * np.pi / locations * np.arange(1, locations // 2 + 1), *seen)
    profile = np.interp(steps, odds["distance"], odds)
    return ExperimentSettings(
        behaviour=behaviour,
        margin=margin,
        cue_time=cue_time,
        locations=locations,
        swap_profile=tuple(profile / profile.mean()),
    )


def network_for(
    task: ExperimentSettings, name: str, neurons: int | None, batches: int | None
) -> NetworkSettings:
    """`DISCOVERED` or a rival.

    Each place needs two dimensions of memory, and the rest serve the output, the swaps and any
    early cue.
    """
    places, crowded = task.locations or task.items, {}
    if name in (DISCOVERED, "late"):
        # The diffusion has to learn the swaps, which takes longer and larger trees.
        least, most = 6000 if task.factors else 3000, 10_000 if task.items > 5 else 8000
        batches = batches or min(max(2000 * task.items, least), most)
        preamble, branching = 500 + 100 * places, (10, 4)
        if task.locations and task.items > 2:
            # Precision is lost where neighbouring places blur. Only the preamble parts them well,
            # and the usual penalty's noise would blur them again.
            preamble, crowded = 400 + 200 * places, {"offset_penalty": 0.02}
    else:
        # The preamble teaches what to do with a mark.
        batches = batches or min(max(1000 + 1000 * task.items + 150 * places, 3000), 5000)
        preamble, branching = 500 + 200 * places, (8, 4)
        if name == "misselection":  # its mark leaves only three steps to act in
            preamble = max(preamble, 2500)
    if name != DISCOVERED:
        task = RivalSettings.model_validate(task.model_dump() | {"kind": "rival", "rival": name})
    return NetworkSettings.model_validate(
        {
            "task": task,
            "neurons": neurons or 2 * places + 14 + 4 * bool(task.cue_time),
            "branching": branching,
            "batches": batches,
            "preamble_batches": min(batches, preamble),
            "batch_size": 128,
            "learning_rate": 0.02 if places <= 4 else 0.014,  # larger networks turn unstable
        }
        | crowded
    )


def as_stimuli(trials: xr.Dataset, task: ExperimentSettings) -> dict[str, NDArray]:
    """Real trials as the network's stimuli, with the target first, or at its serial position."""
    report = np.column_stack(cued_and_others(trials, "report"))
    order = np.isnan(report).argsort(1, stable=True)[:, : task.items]
    report = np.take_along_axis(report, order, 1)
    place = np.broadcast_to(np.arange(task.items), report.shape).copy()
    if task.locations:
        probe = np.take_along_axis(np.column_stack(cued_and_others(trials, "probe")), order, 1)
        ring = 2 * np.pi / task.locations * np.arange(task.locations)
        for row, angles in zip(place, probe, strict=True):
            distances = np.abs(circular.wrap(angles[np.isfinite(angles), None] - ring))
            row[: len(distances)] = linear_sum_assignment(distances**2)[1]
    stimuli = {"report": report, "place": place, "cued": np.zeros(len(report), int)}
    cells = [task.behaviour[cell] for cell in cells_of(trials, task)]
    if task.cue_time:
        pointed, cued = trials["pointed"].to_numpy(), trials["cued"].to_numpy()
        moved = np.where(pointed == cued, 0, pointed + (pointed < cued))
        stimuli["pointed"] = np.where(pointed < 0, -1, (order == moved[:, None]).argmax(1))
    if task.in_turn:  # the others keep the table's order
        stimuli["cued"] = np.array([(cell.position or 1) - 1 for cell in cells])
        index, at = np.arange(task.items), stimuli["cued"][:, None]
        source = np.where(index == at, 0, index + (index < at))
        stimuli["report"] = np.take_along_axis(report, source, 1)
        if task.cue_time:
            found = (source == stimuli["pointed"][:, None]).argmax(1)
            stimuli["pointed"] = np.where(stimuli["pointed"] < 0, -1, found)
    if steps := delay_steps(task):
        stimuli["delay1"] = np.array([steps[cell.delay or 0] for cell in cells])
    if len(contexts := task.contexts) > 1:
        stimuli["context"] = np.array([contexts.index(cell.context) for cell in cells])
    return stimuli


def ring_size(trials: xr.Dataset, items: int) -> int:
    """The fewest evenly spaced locations that give every distance in the table."""
    distances = probe_distances(trials)
    distances = distances[np.isfinite(distances)]
    for count in range(items, MOST_LOCATIONS + 1):
        steps = distances * count / (2 * np.pi)
        if np.abs(steps - steps.round()).max() < 0.03:
            return count
    count = max(ROUNDED_LOCATIONS, items)
    logging.getLogger(__name__).warning(
        "The locations in %s lie on no ring of up to %d slots, so the network has %d.",
        *(storage.origin(trials), MOST_LOCATIONS, count),
    )
    return count
