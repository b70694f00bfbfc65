"""Ritter & Chadwick, Fig. 5: the four models for eight stimuli, which `across` uses too."""

import numpy as np
import xarray as xr

from misrecall.analysis.parts import Figures, together
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.rotational import families, responses
from misrecall.networks.rotational.moments import Linear
from misrecall.networks.rotational.optimisation import optimise
from misrecall.papers.rotational.models import BRIEF_CUE

UNITS = [6, 12]  # the paper gives no size for the optimised model, so it has each of the others'
STIMULI = 8
TIMES = np.arange(1, 51) / 5
MAKES = ["models"]


def reads(results: Results) -> Reads:
    return {"study": results.settings.rotational.model_dump(include={"starts", "steps", "seed"})}


def run(study: RotationalStudy) -> Figures:
    weights = {}
    for units in UNITS:
        found = optimise(
            BRIEF_CUE, units, STIMULI, starts=study.starts, steps=study.steps, seed=study.seed
        )
        weights[f"weights{units}"] = xr.DataArray(
            [network.weights.numpy() for network in found], dims=("start", "unit", "source")
        )
    return {"models": together(weights)}


def hand_built() -> dict[str, Linear]:
    return {
        "attractor": families.from_modes(families.attractor(3), STIMULI),
        "feedforward": families.from_modes(families.feedforward(6, 5, 0.5), STIMULI),
        "hybrid": families.from_modes(families.hybrid(3), STIMULI),
    }


def networks(stored: xr.Dataset) -> dict[str, Linear]:
    """The hand-built models, and the optimised one of each size from each start."""
    found = hand_built()
    for units in UNITS:
        inputs = families.cosine_inputs(units, STIMULI)
        for start, weights in enumerate(stored[f"weights{units}"].to_numpy()):
            found[f"optimised, {units} neurons, start {start}"] = Linear.of(weights, inputs)
    return found


def noise_free_trials(network: Linear) -> xr.Dataset:
    """The paper analyses the models' mean responses."""
    return responses.simulate(network, BRIEF_CUE, TIMES, repeats=4, noise=0)
