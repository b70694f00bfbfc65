"""Dong, Figs. 3.6 to 4.7: the behaviour and the activity of the Dale's-law networks."""

from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.decomposition import PCA

from misrecall import storage
from misrecall.analysis.errors import error_moments
from misrecall.analysis.fixed_points import fixed_points
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.analysis.tuning import normalisation_weights, selectivity
from misrecall.jobs.results import Reads, Results
from misrecall.networks.capacity.network import SLOTS, STEP, CapacityNetwork
from misrecall.networks.capacity.simulation import simulate
from misrecall.readers.tables import read_table
from misrecall.trials import set_sizes

MAIN = ("euclidean", "angular")
# Bays (2014), as the thesis's author summarised it: means over people, and their standard errors.
BAYS_2014 = {
    "variance": [0.117, 0.258, 0.728, 1.800],
    "variance_se": [0.018, 0.057, 0.187, 0.415],
    "kurtosis": [4.39, 3.98, 2.61, 1.04],
    "kurtosis_se": [1.29, 1.09, 0.47, 0.45],
}
PAIRS, ANGLES = 100, 16
MAKES = ["capacity1", "capacity2", "capacity3", "capacity4", "capacity5", "capacity6"]


def reads(results: Results) -> Reads:
    study = results.settings.capacity
    runs = [f"capacity/{name}/seed{study.seed}" for name in study.networks]
    return {
        "weights": results.paths(f"{run}/weights.nc" for run in runs),
        "trials": results.paths(f"{run}/trials.nc" for run in runs),
        "people": results.public("bays2009/bays2009_full.rda"),
    }


def run(weights: list[str], trials: list[str], people: list[str]) -> Figures:
    behaviour, inside = {}, {}
    for stored, simulated in zip(weights, trials, strict=True):
        name = Path(stored).parents[1].name
        network, own = CapacityNetwork.from_dataset(storage.load(stored)), storage.load(simulated)
        behaviour[name] = _behaviour(network, own)
        if name in MAIN:
            inside[name] = (network, own)
    every = stack(behaviour, "network")
    humans = {
        "bays2014": xr.Dataset(
            {k: ("set_size", v) for k, v in BAYS_2014.items()}, {"set_size": [1, 2, 4, 8]}
        )
    }
    for path in people:
        humans["bays2009"] = error_moments(read_table(path, unit="radians"))
    main = every.sel(network=list(MAIN))
    return {
        "capacity1": every.drop_dims("error"),
        "capacity2": together({"model": main, **humans}),
        "capacity3": together({name: _units(*own) for name, own in inside.items()}),
        "capacity4": together({name: _dynamics(own[0]) for name, own in inside.items()}),
        "capacity5": main[["rate", "input"]].assign(
            stack({n: _pairs(o[0]) for n, o in inside.items()}, "network")
        ),
        "capacity6": together(
            {name: selectivity(own[1], "decoding") for name, own in inside.items()}
        ),
    }


def _behaviour(network: CapacityNetwork, trials: xr.Dataset) -> xr.Dataset:
    settings, sizes = (
        network.settings,
        xr.DataArray(set_sizes(trials), dims="trial", name="set_size"),
    )
    means = xr.Dataset(
        {
            "rate": trials["activity"].mean(["time", "unit"]),
            "input": ("trial", _external(network, trials).mean(1)),
        }
    )
    late = trials["activity"].isel(time=trials["epoch"] == "decoding").mean()
    return (
        error_moments(trials)
        .assign(means.groupby(sizes).mean())
        .assign(
            late_rate=late,
            neurons=settings.neurons,
            noise=settings.noise,
            loss=settings.loss,
            fastest=settings.time_constants[0],
            slowest=settings.time_constants[1],
            batches=settings.batches,
            recipe=settings.recipe,
        )
    )


def _external(network: CapacityNetwork, trials: xr.Dataset) -> np.ndarray:
    return network.external_input(trials["report"].to_numpy())


def _units(network: CapacityNetwork, trials: xr.Dataset) -> xr.Dataset:
    """Each unit's mean and SD at set size 5: its input, and its delay current and rate."""
    trials = trials.isel(trial=set_sizes(trials) == 5)
    rates = (
        trials["activity"][:, trials["epoch"] == "delay"]
        .to_numpy()
        .reshape(-1, trials.sizes["unit"])
    )
    values = {
        "external": _external(network, trials),
        "recurrent": rates @ network.recurrent.numpy().T,
        "rate": rates,
    }
    dims = ("quantity", "unit")
    moments = {
        "mean": (dims, [v.mean(0) for v in values.values()]),
        "sd": (dims, [v.std(0) for v in values.values()]),
    }
    return xr.Dataset(moments, {"quantity": list(values)}).assign(
        sign=("unit", network.sign.numpy())
    )


def _in_slots(*angles: np.ndarray) -> np.ndarray:
    report = np.full((len(angles[0]), SLOTS), np.nan)
    report[:, : len(angles)] = np.transpose(angles)
    return report


def _dynamics(network: CapacityNetwork) -> xr.Dataset:
    """One item in the first slot, with the noise averaged over 20 trials."""
    angles = 2 * np.pi * np.arange(ANGLES) / ANGLES - np.pi
    trials = simulate(network, report=_in_slots(np.repeat(angles, 20)))
    rates = trials["activity"].to_numpy().reshape(ANGLES, 20, *trials["activity"].shape[1:]).mean(1)
    found = fixed_points(network.velocity, rates[:, -1], STEP)
    pca = PCA(3, svd_solver="full").fit(rates.reshape(-1, rates.shape[-1]))
    signal = np.linalg.norm(rates - rates.mean(0), axis=(0, 2))
    return xr.Dataset(
        {
            "rates": (("time", "unit"), rates[ANGLES // 2]),
            "output": (("angle", "time", "axis"), rates @ network.decoder[:2].numpy().T),
            "scores": (("angle", "time", "component"), (rates - pca.mean_) @ pca.components_.T),
            "points": (
                ("fixed", "component"),
                (found["point"].to_numpy() - pca.mean_) @ pca.components_.T,
            ),
            "growth": found["growth"],
            "speed": found["late_speed"],
            "persistence": signal[-1] / signal[trials["epoch"] == "stimulus"][-1],
        },
        coords={"angle": angles, "time": trials["time"].to_numpy()},
    )


def _pairs(network: CapacityNetwork) -> xr.Dataset:
    first, second = np.random.default_rng(network.seed).uniform(-np.pi, np.pi, (2, PAIRS))
    empty, rates = np.full(PAIRS, np.nan), []
    for seed, items in enumerate([(first, empty), (empty, second), (first, second)]):
        trials = simulate(network, seed=100 * network.seed + seed, report=_in_slots(*items))
        rates.append(trials["activity"][:, trials["epoch"] == "decoding"].mean("time"))
    return xr.Dataset({"weights": normalisation_weights(*rates)})
