"""Ritter & Chadwick, Fig. 2: how two neurons come to rotate, by two ways of learning."""

import numpy as np
import xarray as xr

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.results import Reads, Results
from misrecall.networks.rotational import moments, optimisation, responses, schur
from misrecall.networks.rotational.moments import Linear, Task
from misrecall.papers.rotational.settings import RotationalStudy

PULSE = Task()
BPTT_RATE = 0.01
NORMAL = 0.1  # the non-normality up to which a network counts as an attractor
POINTS = 200
MAKES = ["rotational2"]


def reads(results: Results) -> Reads:
    return {"study": results.settings.rotational.model_dump(include={"descent_steps"})}


def run(study: RotationalStudy) -> Figures:
    first = optimisation.start(2)
    paths = {
        "SNR": optimisation.descend(
            optimisation.snr_loss(PULSE), first, optimisation.SNR_RATE, study.descent_steps
        ),
        "BPTT": optimisation.descend(
            optimisation.squared_error(PULSE), first, BPTT_RATE, study.descent_steps // 2
        ),
    }
    courses = {name: _course(path, first) for name, path in paths.items()}
    path = paths["SNR"]
    uneven = np.array([schur.non_normality(weights) > NORMAL for weights in path])
    turning = (np.linalg.eigvals(path).imag != 0).sum(1) > 0
    before = [int(own.argmax()) - 1 if own.any() else len(path) - 1 for own in (uneven, turning)]
    steps = dict(
        zip(("start", "attractor", "feedforward", "end"), (0, *before, len(path) - 1), strict=True)
    )
    stages = {
        name: _stage(Linear.of(path[step], first.inputs)).assign(step=step)
        for name, step in steps.items()
    }

    # How far each BPTT matrix lies from the other path, against the distance that both travel.
    gaps = [
        np.linalg.norm(path - own, axis=(1, 2)).min()
        for own in courses["BPTT"]["weights"].to_numpy()
    ]
    reached = courses["BPTT"]["snr"].to_numpy() <= courses["SNR"]["snr"].max().item()
    parts = {"stage": stack(stages, "name"), "course": stack(courses, "rule")}
    gap = np.max(np.array(gaps)[reached]) / np.linalg.norm(path[-1] - path[0])
    return {"rotational2": together(parts, path_gap=gap, rotates=bool(turning[-1]))}


def _course(path: np.ndarray, first: Linear) -> xr.Dataset:
    steps = np.geomspace(1, len(path), POINTS).round().astype(int) - 1
    return xr.Dataset(
        {
            "step": ("point", steps),
            "weights": (("point", "to", "source"), path[steps]),
            "snr": (
                "point",
                [moments.snr(Linear.of(own, first.inputs), PULSE) for own in path[steps]],
            ),
        }
    )


def _stage(network: Linear) -> xr.Dataset:
    times, some = np.linspace(0, 200, 201), np.linspace(0, 100, 41)
    return xr.Dataset(
        {
            "weights": (("unit", "source"), network.weights.numpy()),
            "mean": (("time", "unit", "stimulus"), responses.mean_responses(network, PULSE, times)),
            "covariance": (
                ("unit", "source"),
                moments.covariance(network, PULSE, PULSE.decision).numpy(),
            ),
            "accuracy": (
                ("trained", "tested"),
                responses.cross_temporal_accuracy(network, PULSE, some),
            ),
            "snr": moments.snr(network, PULSE),
        },
        coords={"time": times, "trained": some, "tested": some},
    )
