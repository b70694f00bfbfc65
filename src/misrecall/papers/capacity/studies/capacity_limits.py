"""Dong, Figs. 3.6 to 4.7: the behaviour and the activity of the Dale's-law networks."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis.errors import error_moments
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.paper_settings.capacity import MAIN
from misrecall.jobs.results import Reads, Results
from misrecall.networks.capacity.network import CapacityNetwork
from misrecall.papers.capacity import activity, measures
from misrecall.papers.capacity.people import BAYS_2014
from misrecall.readers.tables import read_table
from misrecall.trials import set_sizes

MAKES = ["capacity1", "capacity2", "capacity3", "capacity4", "capacity5", "capacity6", "activity"]


def reads(results: Results) -> Reads:
    study = results.settings.capacity
    folders = {name: study.folder(name) for name in [*MAIN, *study.sweeps]}
    runs = [
        f"capacity/{folder}/seed{study.seed + k}"
        for folder in dict.fromkeys(folders.values())
        # No claim rests on the similarity loss, so one seed of it is drawn.
        for k in ([0] if folder == "similarity" else results.seeds)
    ]
    return {
        "folders": folders,
        "weights": results.paths(f"{run}/weights.nc" for run in runs),
        "trials": results.paths(f"{run}/trials.nc" for run in runs),
        "people": results.public("bays2009/bays2009_full.rda"),
    }


def run(
    folders: dict[str, str], weights: list[str], trials: list[str], people: list[str]
) -> Figures:
    behaviour: dict[str, dict[int, xr.Dataset]] = {}
    described, inside = {}, {}
    for stored, simulated in zip(weights, trials, strict=True):
        folder = Path(stored).parents[1].name
        network, responses = (
            CapacityNetwork.from_dataset(storage.load(stored)),
            storage.load(simulated),
        )
        behaviour.setdefault(folder, {})[network.seed] = _behaviour(network, responses)
        described[folder] = _description(network)
        if folder in MAIN:
            inside[folder, network.seed] = _inside(network, responses)

    seeds = list(behaviour["euclidean"])
    every = stack(
        {
            name: _over_seeds(behaviour[folder]).reindex(seed=seeds).assign(described[folder])
            for name, folder in folders.items()
        },
        "network",
    )
    main = every.sel(network=list(MAIN))
    humans = {"bays2014": BAYS_2014}
    for path in people:
        humans["bays2009"] = error_moments(read_table(path, unit="radians"))

    def of_main(name: str) -> dict[str, xr.Dataset]:
        return {n: _over_seeds({k: inside[folders[n], k][name] for k in seeds}) for n in MAIN}

    return {
        "capacity1": every.drop_dims("error"),
        "capacity2": together({"model": main, **humans}),
        "capacity3": together(of_main("units")),
        "capacity4": together(of_main("dynamics")),
        "capacity5": main[["rate", "input"]].assign(stack(of_main("pairs"), "network")),
        "capacity6": together(of_main("tuning")),
        "activity": stack(of_main("summary"), "network"),
    }


def _over_seeds(parts: Mapping[int, xr.Dataset]) -> xr.Dataset:
    """Seeds with fewer fixed points than others are padded."""
    joined = xr.concat(list(parts.values()), "seed", data_vars="all", join="outer")
    return joined.assign_coords(seed=list(parts))


def _behaviour(network: CapacityNetwork, trials: xr.Dataset) -> xr.Dataset:
    sizes = xr.DataArray(set_sizes(trials), dims="trial", name="set_size")
    means = xr.Dataset(
        {
            "rate": trials["activity"].mean(["time", "unit"]),
            "input": ("trial", network.external_input(trials["report"].to_numpy()).mean(1)),
        }
    )
    late = trials["activity"].isel(time=trials["epoch"] == "decoding").mean()
    return measures.errors(trials).assign(means.groupby(sizes).mean()).assign(late_rate=late)


def _description(network: CapacityNetwork) -> dict[str, float | str]:
    settings = network.settings
    fastest, slowest = settings.time_constants
    named = settings.model_dump(include={"neurons", "noise", "loss", "batches", "recipe"})
    return named | {"fastest": fastest, "slowest": slowest}


def _inside(network: CapacityNetwork, trials: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each figure's numbers for one network, and a `summary` for the claims."""
    untrained = CapacityNetwork(network.settings, network.seed).requires_grad_(False)
    before, rng = activity.before_training(untrained, trials), np.random.default_rng(network.seed)
    units, dynamics = activity.units(network, trials), activity.dynamics(network)
    weights, tuning = activity.pairs(network, untrained), measures.tuning(trials, rng)
    paired = measures.pair_statistics(weights)
    summary = xr.merge(
        [
            units[["inhibited", "recurrent", "exponent"]],
            dynamics[["stable", "persistence", "held", "clumping"]],
            paired.sel(condition="trained", drop=True),
        ]
    ).assign(
        normalised_untrained=paired["normalised"].sel(condition="untrained", drop=True),
        normalised_summed=paired["normalised"].sel(condition="summed", drop=True),
        rate_growth=activity.rate_growth(trials),
        rate_growth_untrained=activity.rate_growth(before),
        mixed=tuning["mixed"],
        mixed_untrained=measures.tuning(before, rng)["mixed"],
    )
    return {
        "units": units,
        "dynamics": dynamics,
        "pairs": xr.Dataset({"weights": weights.sel(condition="trained", drop=True)}),
        "tuning": tuning,
        "summary": summary,
    }
