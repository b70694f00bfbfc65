"""Ritter & Chadwick, Fig. 2: how two neurons come to rotate, by two ways of learning."""

import numpy as np
import xarray as xr

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.rotational import descent, families, moments, responses, schur
from misrecall.networks.rotational.moments import Linear
from misrecall.papers.rotational.models import PULSE, turns

BPTT_RATE = 0.01
NORMAL = 0.1  # the non-normality up to which a network counts as an attractor
POINTS = 200
INPUTS = families.cosine_inputs(2)
MAKES = ["rotational2"]


def reads(results: Results) -> Reads:
    wanted = {"starts", "descent_steps", "seed"}
    return {"study": results.settings.rotational.model_dump(include=wanted)}


def run(study: RotationalStudy) -> Figures:
    steps, time, paths = study.descent_steps, PULSE.decision, []
    for first in descent.starts(2, 2, study.starts, study.seed):
        by_snr = descent.descend(descent.inverse_snr, first, time, descent.SNR_RATE, steps)
        by_error = descent.descend(descent.squared_error, first, time, BPTT_RATE, steps // 2)
        paths.append((by_snr, by_error))
    parts = {
        "stage": stack({start: stages(path[0]) for start, path in enumerate(paths)}, "start"),
        "bptt": stack({start: compare(*path) for start, path in enumerate(paths)}, "start"),
        "course": stack({"SNR": _course(paths[0][0]), "BPTT": _course(paths[0][1])}, "rule"),
    }
    return {"rotational2": together(parts, decision=PULSE.decision)}


def stages(path: np.ndarray) -> xr.Dataset:
    """The start, the last step that is normal, the last with real eigenvalues, and the end."""
    uneven = np.array([schur.non_normality(weights) > NORMAL for weights in path])
    turning = turns(path, PULSE).max(1) > 0
    attractor, feedforward = (
        max(int(network.argmax()) - 1, 0) if network.any() else len(path) - 1
        for network in (uneven, turning)
    )
    steps = {"start": 0, "attractor": attractor, "feedforward": feedforward, "end": len(path) - 1}
    return stack(
        {name: _stage(path[values]).assign(step=values) for name, values in steps.items()}, "name"
    )


def compare(path: np.ndarray, other: np.ndarray) -> xr.Dataset:
    """How far `other` strays from `path`, over the distance travelled, and how its end turns."""
    course = _course(other)
    reached = course["snr"].to_numpy() <= _course(path)["snr"].max().item()
    gaps = [
        np.linalg.norm(path - weights, axis=(1, 2)).min()
        for weights in course["weights"].to_numpy()
    ]
    gap = np.max(np.array(gaps)[reached]) / np.linalg.norm(path[-1] - path[0])
    return xr.Dataset({"gap": gap, "turn": turns(other[-1], PULSE).min()})


def _course(path: np.ndarray) -> xr.Dataset:
    steps = np.geomspace(1, len(path), POINTS).round().astype(int) - 1
    snr = {step: moments.snr(Linear.of(path[step], INPUTS), PULSE) for step in set(steps)}
    return xr.Dataset(
        {
            "step": ("point", steps),
            "weights": (("point", "to", "source"), path[steps]),
            "snr": ("point", [snr[step] for step in steps]),
        }
    )


def _stage(weights: np.ndarray) -> xr.Dataset:
    network = Linear.of(weights, INPUTS)
    times, some = np.linspace(0, 200, 101), np.linspace(0, 100, 21)
    spread = moments.covariance(network, PULSE, PULSE.decision).numpy()
    return xr.Dataset(
        {
            "weights": (("unit", "source"), weights),
            "mean": (("time", "unit", "stimulus"), responses.mean_responses(network, PULSE, times)),
            "covariance": (("unit", "source"), spread),
            "accuracy": (
                ("trained", "tested"),
                responses.cross_temporal_accuracy(network, PULSE, some),
            ),
            "snr": moments.snr(network, PULSE),
            "time_constant": -1 / np.linalg.eigvals(weights).real.max(),
            "turn": turns(weights, PULSE).min(),
        },
        coords={"time": times, "trained": some, "tested": some},
    )
