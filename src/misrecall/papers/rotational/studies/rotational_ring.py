"""Ritter & Chadwick, Fig. 4: four neurons hold a ring of eight stimuli."""

import numpy as np
import xarray as xr

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.rotational import descent, moments, responses
from misrecall.networks.rotational.moments import Linear
from misrecall.networks.rotational.optimisation import optimise
from misrecall.papers.rotational.models import PULSE, turns

TIMES, STIMULI = np.linspace(0, PULSE.decision, 51), 45.0 * np.arange(8)
RATE = descent.SNR_RATE / 42  # each plane's loss, summed over 28 pairs, is 42 times one pair's
MAKES = ["rotational4"]


def reads(results: Results) -> Reads:
    wanted = {"starts", "steps", "descent_steps", "seed"}
    return {"study": results.settings.rotational.model_dump(include=wanted)}


def run(study: RotationalStudy) -> Figures:
    """By the paper's descent, and by BFGS, which goes on to optima that descent does not reach."""
    descended = []
    for first in descent.starts(4, 8, study.starts, study.seed):
        path = descent.descend(
            descent.inverse_snr, first, PULSE.decision, RATE, study.descent_steps
        )
        descended.append(Linear.of(path[-1], first.inputs))
    searched = optimise(PULSE, 4, 8, starts=study.starts, steps=study.steps, seed=study.seed)
    parts = {"descent": describe(descended), "bfgs": describe(searched)[["overlap", "snr"]]}
    return {"rotational4": together(parts)}


def describe(networks: list[Linear]) -> xr.Dataset:
    return stack(dict(enumerate(map(_describe, networks))), "start")


def _describe(network: Linear) -> xr.Dataset:
    weights, means = network.weights.numpy(), responses.mean_responses(network, PULSE, TIMES)
    directions = means / np.linalg.norm(means, axis=1, keepdims=True)
    # The planes that hold most of the responses to 0° and to 90°, as (unit, axis).
    planes = [np.linalg.svd(directions[..., stimulus])[2][:2].T for stimulus in (0, 2)]
    basis = np.hstack(planes)
    distances = np.array([moments.pairwise_snr(network, PULSE, time).numpy() for time in TIMES])
    return xr.Dataset(
        {
            "response": (("time", "unit", "stimulus"), means),
            "in_planes": (("time", "mode", "stimulus"), basis.T @ means),
            "modes": (("mode", "source"), basis.T @ weights @ basis),
            "overlap": np.linalg.norm(planes[0].T @ planes[1], 2),
            "turn": ("plane", [turns(plane.T @ weights @ plane, PULSE).min() for plane in planes]),
            "snr": ("plane", distances[-1, [0, 2], [4, 6]]),
            "similarity": (
                ("time", "other_time"),
                np.einsum("aus,bus->ab", directions, directions) / len(STIMULI),
            ),
            "distance": (("time", "stimulus", "other_stimulus"), distances),
        },
        coords={"time": TIMES, "other_time": TIMES, "stimulus": STIMULI, "other_stimulus": STIMULI},
    )
