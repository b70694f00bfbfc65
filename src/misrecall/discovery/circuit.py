"""Trains one network for an experiment, and looks inside it. Results go to the network's folder."""

import logging
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from misrecall import storage
from misrecall.analysis.mechanisms.timing import swap_timing
from misrecall.analysis.planes import plane_alignment
from misrecall.analysis.stacking import stack
from misrecall.behaviour.chances import Chances, by_type, item_errors
from misrecall.behaviour.likelihood import maximise
from misrecall.discovery.held_out import network_scores
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import training
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.settings import ExperimentSettings, NetworkSettings
from misrecall.trials import RESPONSE_TYPES

log = logging.getLogger(__name__)

INHERITED = ("period_degrees", "input_name", "input_sha256")
FEWEST_TRIALS, MOST_TRIALS = 10_000, 40_000  # of each set size, by the length of training
PAIR_TRIALS = 15_000


def study(folder: Path, settings: NetworkSettings, seed: int, held: xr.Dataset) -> None:
    """`held` are the held-out trials, and carry the attributes of the people's table."""
    task, attrs = settings.task, {key: held.attrs[key] for key in INHERITED if key in held.attrs}
    assert isinstance(task, ExperimentSettings)
    network = _trained(folder, settings, seed, attrs)
    each = FEWEST_TRIALS if len(task.behaviour) == 1 else min(5 * settings.batches, MOST_TRIALS)
    count = max(FEWEST_TRIALS, each * len(task.behaviour))
    log.info("Running the network of seed %d freely.", seed)
    trials = simulate(network, count, activity=count == FEWEST_TRIALS)
    storage.save(trials.assign_attrs(attrs), folder / "trials.nc")

    results: dict[str, xr.Dataset | None] = dict.fromkeys(["held_out", "planes", "mechanism"])
    if held.sizes["trial"]:
        scores = {"log_density": ("trial", network_scores(network, held))}
        results["held_out"] = xr.Dataset(
            scores, attrs=storage.provenance("simulated", settings, seed)
        )
    if task.items > 1:
        results["planes"], results["mechanism"] = _look_inside(network, task)
    for name, result in results.items():
        if result is None:
            (folder / f"{name}.nc").unlink(missing_ok=True)
        else:
            storage.save(result.assign_attrs(attrs), folder / f"{name}.nc")


def _trained(folder: Path, settings: NetworkSettings, seed: int, attrs: dict) -> Network:
    """A finished training of the same settings and code is not repeated."""
    attrs = attrs | {"code": training.code(settings)}
    if storage.is_ours(folder / "weights.nc") and storage.is_ours(folder / "history.nc"):
        stored = storage.load(folder / "weights.nc")
        wanted = attrs | {"settings": settings.model_dump_json(), "seed": seed}
        if all(stored.attrs.get(key) == value for key, value in wanted.items()):
            log.info("Keeping the trained network in %s.", folder)
            return Network.from_dataset(stored)
    log.info("Training the network of seed %d.", seed)
    checkpoint = Checkpoint(folder)
    network, history = training.train(settings, seed, checkpoint=checkpoint)
    checkpoint.finish(network.to_dataset().assign_attrs(attrs), history.assign_attrs(attrs))
    return network


def _look_inside(network: Network, task: ExperimentSettings) -> tuple[xr.Dataset, xr.Dataset]:
    """Planes in each layout, and the mechanism in the first, where swaps are likeliest."""
    gaps = {"neighbours": 1, "opposite": task.locations // 2} if task.locations else {"by index": 1}
    planes, timings = {}, {}
    for layout, gap in gaps.items():
        pairs = pair_trials(network, task, gap)
        planes[layout] = plane_alignment(pairs, resamples=100)
        if gap == 1:
            timings[gap] = swap_timing(pairs)
    return stack(planes, "layout"), timings[1]


def pair_trials(network: Network, task: ExperimentSettings, gap: int) -> xr.Dataset:
    """Trials of the least set size above one, which cue one of two fixed places `gap` apart.

    Only those two items are kept. A response to any other counts as a guess.
    """
    size = min(recall.set_size for recall in task.behaviour if recall.set_size > 1)
    count, seed = (
        min(PAIR_TRIALS, max(2000, 4 * network.settings.batches)),
        100 * network.seed + gap,
    )
    rng = np.random.default_rng(seed)
    free = rng.uniform(0, 2 * np.pi - size * task.margin, (count, size))
    colours = (
        free + task.margin * free.argsort(1).argsort(1) + rng.uniform(0, 2 * np.pi, (count, 1))
    )
    fixed: dict[str, ArrayLike] = {
        "report": np.pad(colours, ((0, 0), (0, task.items - size)), constant_values=np.nan),
        "place": list(dict.fromkeys([0, gap, *range(task.items)]))[: task.items],
        "cued": rng.integers(2, size=count),
    }
    trials = simulate(network, count, seed, fixed=fixed)
    errors = item_errors(trials)
    kinds = Chances.of_mixture(trials, *maximise(errors, cautious=True).values).joint(errors)
    shares = by_type(np.column_stack([kinds[:, :2], kinds[:, 2:].sum(1)]))
    types = {name: ("trial", own) for name, own in zip(RESPONSE_TYPES, shares.T, strict=True)}
    return trials.isel(item=slice(2)).assign(types)
