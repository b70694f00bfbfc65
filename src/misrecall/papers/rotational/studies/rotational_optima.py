"""Ritter & Chadwick, Fig. 3: larger optimised networks against hand-built ones."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.rotational import families, moments, responses, schur
from misrecall.networks.rotational.moments import Linear
from misrecall.networks.rotational.optimisation import optimise
from misrecall.papers.rotational.models import PULSE, SIZES, contrast, turns

SHOWN = 6  # the size of the examples
LAGS = np.linspace(-100, 50, 301)
MAKES = ["rotational3"]


def reads(results: Results) -> Reads:
    return {"study": results.settings.rotational.model_dump(include={"starts", "steps", "seed"})}


def run(study: RotationalStudy) -> Figures:
    search = partial(optimise, PULSE, starts=study.starts, steps=study.steps, seed=study.seed)
    found = {size: search(size) for size in SIZES}
    examples = {"optimised": schur.in_modes(found[SHOWN][0])} | hand_built()
    described = {
        kind: xr.Dataset(
            {
                "weights": (("mode", "source"), network.weights.numpy()),
                "response": contrast(network, PULSE, np.linspace(0, 100, 201)),
                "filter": input_filter(network),
            }
        )
        for kind, network in examples.items()
    }
    largest = found[SIZES[-1]][0]
    parts: dict[str, xr.Dataset | xr.DataArray] = {
        "example": stack(described, "kind"),
        "rivals": rivals(SIZES),
        "ceiling": xr.DataArray(
            [families.ceiling(size, PULSE.decision) for size in SIZES], {"size": SIZES}
        ),
        "optimised": scores(found),
        "largest": xr.DataArray(
            [largest.weights.numpy(), schur.in_modes(largest).weights.numpy()],
            dims=("basis", "to", "source"),
        ),
    }
    return {"rotational3": together(parts)}


def hand_built() -> dict[str, Linear]:
    tau, _ = families.best_legendre(SHOWN, PULSE)
    return {
        "Legendre": families.legendre(SHOWN, tau),
        "feedforward": families.from_modes(families.feedforward(SHOWN, 6.25, 0.5)),
        "attractor": families.from_modes(families.attractor(SHOWN)),
    }


def rivals(sizes: Sequence[int]) -> xr.DataArray:
    """The best SNR of each hand-built kind, as (kind, size)."""
    chains = [partial(families.chain_limit, size, time=PULSE.decision) for size in sizes]
    snr = {
        "Legendre": [families.best_legendre(size, PULSE)[1] for size in sizes],
        "feedforward": [families.best_time_constant(chain, PULSE.decision)[1] for chain in chains],
        "attractor": [
            moments.snr(families.from_modes(families.attractor(n)), PULSE) for n in sizes
        ],
    }
    return xr.DataArray(list(snr.values()), {"kind": list(snr), "size": list(sizes)})


def scores(networks: Mapping[int, Sequence[Linear]]) -> xr.Dataset:
    """By size and start, the SNR and the turn of the mode that turns least; and the filters."""
    snr = [[moments.snr(start, PULSE) for start in starts] for starts in networks.values()]
    turn = [
        [turns(start.weights.numpy(), PULSE).min() for start in starts]
        for starts in networks.values()
    ]
    return xr.Dataset(
        {
            "snr": (("size", "start"), snr),
            "turn": (("size", "start"), turn),
            "filter": xr.concat([input_filter(network) for network in networks[SHOWN]], "start"),
        },
        coords={"size": list(networks)},
    )


def input_filter(network: Linear) -> xr.DataArray:
    return xr.DataArray(responses.input_filter(network, PULSE, LAGS), {"lag": LAGS})
