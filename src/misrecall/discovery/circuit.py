"""Tests one trained network, and looks inside it. Results go to the network's folder."""

import logging
from pathlib import Path

import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.analysis.mechanisms.timing import swap_timing
from misrecall.analysis.planes import plane_alignment
from misrecall.analysis.stacking import stack
from misrecall.behaviour.fitting import fit
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.behaviour.targets import bias, match
from misrecall.discovery import predictions, probes, transplants
from misrecall.discovery.description import describe
from misrecall.discovery.design import by_cell
from misrecall.discovery.held_out import network_scores
from misrecall.discovery.plan import Plan
from misrecall.discovery.training import inherited
from misrecall.explanation import circuit
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.settings import RivalSettings

log = logging.getLogger(__name__)

FEWEST_TRIALS, MOST_TRIALS = 10_000, 20_000  # of each cell, by the length of training
MOST_IN_ALL = 160_000
TRIALS_FOR_SWAP_FUNCTION = 30_000
RESULTS = (
    "match",
    "held_out",
    "planes",
    "mechanism",
    "commitment",
    "predictions",
    "circuit",
    "transplants",
)


def study(folder: Path, network: Network, plan: Plan) -> None:
    """Write `trials.nc`, and those of `RESULTS` that apply."""
    settings, task, attrs = network.settings, plan.task, inherited(plan.trials)
    each = FEWEST_TRIALS if len(task.behaviour) == 1 else min(5 * settings.batches, MOST_TRIALS)
    count = min(max(FEWEST_TRIALS, each * len(task.behaviour)), MOST_IN_ALL)
    log.info("Running the %s network of seed %d freely.", folder.parent.name, network.seed)
    trials = simulate(network, count, activity=count == FEWEST_TRIALS)
    storage.save(trials.assign_attrs(attrs), folder / "trials.nc")

    results = {"match": _judge(trials.drop_vars("activity", errors="ignore"), plan)}
    if plan.held.sizes["trial"]:
        scores = network_scores(network, plan.held)
        results["held_out"] = xr.Dataset({"log_density": ("trial", scores)})
    if task.items > 1:
        results |= _look_inside(network, plan)
    elif not results["match"].attrs["missed"]:
        results["circuit"] = circuit.study(network)
    # A rival's marks come at each cell's rate, so its effects on swaps need no explaining.
    if not network.task.arrivals and (found := transplants.study(network, plan.wanted)):
        results["transplants"] = found
    attrs |= storage.provenance("simulated", settings, network.seed)
    for name in RESULTS:
        if name in results:
            storage.save(
                results[name].assign_attrs(attrs | results[name].attrs), folder / f"{name}.nc"
            )
        else:
            (folder / f"{name}.nc").unlink(missing_ok=True)


def _judge(trials: xr.Dataset, plan: Plan) -> xr.Dataset:
    """On fresh trials, which played no part in training or in choosing the weights."""
    trials = trials.isel(trial=match.cells_of(trials, plan.task) >= 0)
    cells, shape = match.cells_of(trials, plan.task), None
    if "probe" in trials:
        some = trials.isel(trial=slice(TRIALS_FOR_SWAP_FUNCTION))
        shape = fit_swap_function(some, approximate=True, sampler=plan.sampler)
    with bias.unwarned():
        fits = fit(trials.assign(group=("trial", cells)), method="ml", by="group").summary
        groups = pd.DataFrame({"group": range(len(plan.task.behaviour))})
        described = describe(trials, plan.task, by_cell(fits, groups), shape)
    found = match.measure(trials, plan.wanted)
    return described.assign_attrs(
        missed="; ".join(match.misses(found, plan.wanted, plan.counts)), steepness=found.steepness
    )


def _look_inside(network: Network, plan: Plan) -> dict[str, xr.Dataset]:
    """Planes in each layout, and the rest on neighbours, whose swaps are likeliest."""
    task = plan.task
    pairs = probes.pair_trials(network, task, 1)
    planes = {"neighbours" if task.locations else "by index": plane_alignment(pairs, resamples=100)}
    if task.locations:
        opposite = probes.pair_trials(network, task, task.locations // 2)
        planes["opposite"] = plane_alignment(opposite, resamples=100)
    results = {
        "planes": stack(planes, "layout"),
        "mechanism": swap_timing(pairs),
        "commitment": probes.commitment(network, task),
    }
    if isinstance(network.settings.task, RivalSettings):
        results["predictions"] = predictions.of_network(
            pairs, probes.two_reports(network), network.seed
        )
    return results
