"""Ritter & Chadwick, Fig. 1: the SNR of three kinds of memory, and the energy that it costs."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.errors import InputError
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.rotational import families, moments, schur
from misrecall.networks.rotational.moments import Linear
from misrecall.networks.rotational.optimisation import optimise
from misrecall.papers.rotational.models import FROM_REST, SIZES, contrast

ENERGY_COSTS = [1e-6, 1e-5, 2e-5, 1e-4, 1e-3]  # β. The first is the paper's.
MAKES = ["rotational1"]


def reads(results: Results) -> Reads:
    return {"study": results.settings.rotational.model_dump(include={"starts", "steps", "seed"})}


def run(study: RotationalStudy) -> Figures:
    search = partial(optimise, FROM_REST, starts=study.starts, steps=study.steps, seed=study.seed)
    by_size = {size: search(size, energy_cost=ENERGY_COSTS[0]) for size in SIZES}
    by_cost = {ENERGY_COSTS[0]: by_size[SIZES[-1]]}
    by_cost |= {cost: search(SIZES[-1], energy_cost=cost) for cost in ENERGY_COSTS[1:]}
    examples = {
        "attractor": attractor(SIZES[-1]),
        "feedforward": feedforward(SIZES[-1]),
        "optimised": schur.in_modes(by_size[SIZES[-1]][0]),
    }
    parts = {
        "example": stack({kind: _over_time(network) for kind, network in examples.items()}, "kind"),
        "attractor": scores({size: [attractor(size)] for size in SIZES}, "size"),
        "feedforward": scores({size: [feedforward(size)] for size in SIZES}, "size"),
        "optimised": scores(by_size, "size"),
        "frontier": scores(by_cost, "cost"),
        "attractors": _frontier([attractor(SIZES[-1], tau) for tau in np.geomspace(3, 1e4, 20)]),
        "chains": _frontier(
            [
                feedforward(SIZES[-1], tau, weight)
                for tau in np.geomspace(0.3, 1000, 40)
                for weight in np.geomspace(0.3, 5, 20)
            ]
        ),
    }
    return {"rotational1": together(parts, ideal=families.ideal_observer(FROM_REST))}


def attractor(size: int, tau: float = 1e4) -> Linear:
    return _same_input(families.attractor(size, slow=tau))


def feedforward(size: int, tau: float = 1000, weight: float = 5) -> Linear:
    """The paper chooses τ for the best SNR, which in fact keeps rising with it."""
    return _same_input(families.feedforward(size, tau, weight))


def scores(networks: Mapping[Any, Sequence[Linear]], dim: str) -> xr.Dataset:
    """The SNR and the energy, as (dim, start). A hand-built network has one start."""
    snr = [[moments.snr(start, FROM_REST) for start in starts] for starts in networks.values()]
    energy = [
        [float(moments.energy(start, FROM_REST)) for start in starts]
        for starts in networks.values()
    ]
    dims = (dim, "start")
    return xr.Dataset({"snr": (dims, snr), "energy": (dims, energy)}, {dim: list(networks)})


def _frontier(networks: list[Linear]) -> xr.Dataset:
    """The scores of those that no cheaper one matches in SNR."""
    found = scores({0: networks}, "family").squeeze("family", drop=True).sortby("energy")
    snr = found["snr"].to_numpy()
    return found.isel(start=snr == np.maximum.accumulate(snr)).rename(start="network")


def _same_input(modes: np.ndarray) -> Linear:
    """With the optimised networks' inputs, shared part and all, so that energies compare."""
    inputs = families.cosine_inputs(len(modes))
    basis = np.linalg.qr(
        np.column_stack([inputs[:, 1] - inputs[:, 0], np.eye(len(modes))]), "complete"
    ).Q
    return Linear.of(modes, basis.T @ inputs)


def _over_time(network: Linear) -> xr.Dataset:
    times = np.linspace(0.2, 15, 75)
    return xr.Dataset(
        {
            "response": contrast(network, FROM_REST, times),
            "snr": ("time", [_snr_if_known(network, time) for time in times]),
        }
    )


def _snr_if_known(network: Linear, time: float) -> float:
    """Far from its decision time, a network's covariance may be too ill-conditioned to plot."""
    try:
        return moments.snr(network, FROM_REST, time)
    except InputError:
        return np.nan
