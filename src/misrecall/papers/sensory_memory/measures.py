"""What the studies measure for the claims, and the controls measure in the same way."""

from collections.abc import Callable, Iterable

import numpy as np
import xarray as xr

from misrecall import circular, storage
from misrecall.analysis.errors import errors_by_orientation
from misrecall.analysis.stacking import stack
from misrecall.analysis.tuning import fisher_information
from misrecall.networks.sensory_memory.ring import LABELS, Ring
from misrecall.papers.sensory_memory.ring_networks import NEIGHBOUR

COMPARED, BLOCKS, RECALL_CUES = [0, 22.5, 45], 10, np.linspace(0, 180, 48, endpoint=False)


def over_seeds(paths: Iterable[str], measure: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """A measure of each file of trials, labelled by the seed that made it."""
    repeats = map(storage.load, paths)
    return stack({int(trials.attrs["seed"]): measure(trials) for trials in repeats}, "seed")


def compared_errors(trials: xr.Dataset) -> xr.Dataset:
    return errors_by_orientation(trials).sel(target=COMPARED)


def information(trials: xr.Dataset) -> xr.Dataset:
    """Fisher `information` just past 0° and 45°, and its standard error by a block jackknife."""

    def near(some: xr.Dataset) -> xr.DataArray:
        found = fisher_information(some).sel(target=np.array([0, 45]) + NEIGHBOUR / 2)
        return found.rename(target="near").assign_coords(near=[0, 45]).reset_coords(drop=True)

    block = np.arange(trials.sizes["trial"]) * BLOCKS // trials.sizes["trial"]
    without = xr.concat(
        [near(trials.isel(trial=block != left_out)) for left_out in range(BLOCKS)], "block"
    )
    se = without.std("block") * np.sqrt(BLOCKS - 1)
    return xr.Dataset({"information": near(trials), "information_se": se})


def recall(sensory: Ring, memory: Ring, seeds: Iterable[int]) -> xr.Dataset:
    """The mean absolute `error` of the cue decoded from each module, 4 s into a noisy delay.

    It is in degrees, and chance is 45°.
    """
    seeds, errors = list(seeds), []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        rates = [
            sensory.snapshots(RECALL_CUES, 4.0, rng)[0, 0],
            memory.snapshots(RECALL_CUES, 4.0, rng)[0, -1],
        ]
        missed = np.angle(np.array(rates) @ np.exp(1j * LABELS)) - 2 * np.radians(RECALL_CUES)
        errors.append(np.degrees(np.abs(circular.wrap(missed))).mean(1) / 2)
    return xr.Dataset(
        {"error": (("seed", "module"), errors)}, {"seed": seeds, "module": ["sensory", "memory"]}
    )
