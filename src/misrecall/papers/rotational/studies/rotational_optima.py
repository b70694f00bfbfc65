"""Ritter & Chadwick, Figs. 1, 3 and 4: optimised networks against hand-built ones."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.errors import InputError
from misrecall.jobs.results import Reads, Results
from misrecall.networks.rotational import families, moments, responses, schur
from misrecall.networks.rotational.moments import Linear, Task
from misrecall.networks.rotational.optimisation import SNR_RATE, descend, optimise, snr_loss, start
from misrecall.papers.rotational.settings import RotationalStudy

PULSE, SHORT = Task(), Task(decision=10, cue=1, stationary=False)
SIZES = [2, 4, 6, 8, 10]
Optimiser = Callable[..., list[Linear]]
MAKES = ["rotational1", "rotational3", "rotational4"]


def reads(results: Results) -> Reads:
    return {
        "study": results.settings.rotational.model_dump(
            include={"starts", "steps", "descent_steps", "seed"}
        )
    }


def run(study: RotationalStudy) -> Figures:
    best = partial(optimise, starts=study.starts, steps=study.steps, seed=study.seed)
    return {
        "rotational1": _three_kinds(best),
        "rotational3": _larger(best),
        "rotational4": _ring(best, study.descent_steps),
    }


def in_modes(network: Linear) -> Linear:
    """The same network in its standard Schur basis."""
    inputs = network.inputs.numpy()
    modes, basis = schur.standard_schur(network.weights.numpy(), inputs[:, 1] - inputs[:, 0])
    return Linear.of(modes, basis.T @ inputs)


def _contrast(network: Linear, task: Task, times: np.ndarray) -> xr.DataArray:
    """Each mode's mean response to the second stimulus, less that to the first."""
    return xr.DataArray(
        np.diff(responses.mean_responses(network, task, times))[..., 0],
        {"time": times},
        ("time", "mode"),
    )


def _three_kinds(best: Optimiser) -> xr.Dataset:
    times = np.linspace(0.2, 15, 75)
    makers: dict[str, Callable[[int], Linear]] = {
        "attractor": lambda n: _same_input(families.attractor(n, slow=1e4)),
        # The paper chooses τ for the best SNR, which in fact keeps rising with it.
        "feedforward": lambda n: _same_input(families.feedforward(n, 1000, 5)),
        "optimised": lambda n: in_modes(best(SHORT, n, energy_cost=1e-6)[0]),
    }
    kinds = {}
    for name, make in makers.items():
        networks = [make(size) for size in SIZES]
        kinds[name] = xr.Dataset(
            {
                "response": _contrast(networks[-1], SHORT, times),
                "course": ("time", [_snr_if_known(networks[-1], time) for time in times]),
                "snr": ("size", [moments.snr(own, SHORT) for own in networks]),
                "energy": ("size", [float(moments.energy(own, SHORT)) for own in networks]),
            },
            coords={"size": SIZES},
        )
    return stack(kinds, "kind").assign(ideal=families.ideal_observer(SHORT))


def _same_input(modes: np.ndarray) -> Linear:
    """With the optimised networks' inputs, shared part and all, so that energies compare."""
    inputs = families.cosine_inputs(len(modes))
    basis = np.linalg.qr(
        np.column_stack([inputs[:, 1] - inputs[:, 0], np.eye(len(modes))]), "complete"
    ).Q
    return Linear.of(modes, basis.T @ inputs)


def _snr_if_known(network: Linear, time: float) -> float:
    """Far from its decision time, a network's covariance may be too ill-conditioned to plot."""
    try:
        return moments.snr(network, SHORT, time)
    except InputError:
        return np.nan


def _larger(best: Optimiser) -> xr.Dataset:
    found = {size: best(PULSE, size) for size in SIZES}
    lmu = {size: families.best_legendre(size, PULSE) for size in SIZES}
    chain = [
        families.best_time_constant(partial(families.chain_limit, n, time=50), 50) for n in SIZES
    ]
    attractor = families.from_modes(families.attractor(6))
    scores = {
        "attractor": [moments.snr(attractor, PULSE)] * len(SIZES),
        "feedforward": [score for _, score in chain],
        "Legendre": [score for _, score in lmu.values()],
        "optimised": [moments.snr(own[0], PULSE) for own in found.values()],
        "ceiling": [families.ceiling(size, PULSE.decision) for size in SIZES],
    }
    examples = {
        "optimised": in_modes(found[6][0]),
        "Legendre": families.legendre(6, lmu[6][0]),
        "feedforward": families.from_modes(families.feedforward(6, 6.25, 0.5)),
        "attractor": attractor,
    }
    times, lags = np.linspace(0, 100, 201), np.linspace(-100, 50, 301)
    described = {
        name: xr.Dataset(
            {
                "weights": (("mode", "source"), own.weights.numpy()),
                "response": _contrast(own, PULSE, times),
                "filter": xr.DataArray(responses.input_filter(own, PULSE, lags), {"lag": lags}),
            }
        )
        for name, own in examples.items()
    }
    every = [
        [np.linalg.eigvals(own.weights.numpy()) for own in starts] for starts in found.values()
    ]
    return together(
        {
            "example": stack(described, "kind"),
            "snr": xr.DataArray(list(scores.values()), {"kind": list(scores), "size": SIZES}),
            "largest": xr.DataArray(
                [found[10][0].weights.numpy(), in_modes(found[10][0]).weights.numpy()],
                dims=("basis", "to", "source"),
            ),
        },
        starts=(
            ("size", "start"),
            [[moments.snr(own, PULSE) for own in starts] for starts in found.values()],
        ),
        rotating=(
            ("size", "start"),
            [[(values.imag != 0).mean() for values in own] for own in every],
        ),
    )


def _ring(best: Optimiser, steps: int) -> xr.Dataset:
    """By the paper's descent, which keeps the symmetry of its start. BFGS would not."""
    first, times = start(4, 8), np.linspace(0, 60, 121)
    # Each plane's loss, summed over 28 pairs, is 42 times that of two stimuli.
    weights = descend(snr_loss(PULSE), first, SNR_RATE / 42, steps)[-1]
    network = Linear.of(weights, first.inputs)
    every = [network, *best(PULSE, 4, 8)]
    means = responses.mean_responses(network, PULSE, times)
    directions = [_directions(own, times) for own in every]
    planes = [_planes(own) for own in directions]
    basis = np.hstack(planes[0])
    moments_shown = [5.0, 25.0, 50.0]
    distances = np.array([moments.pairwise_snr(network, PULSE, t).numpy() for t in moments_shown])
    return xr.Dataset(
        {
            "response": (("time", "unit", "stimulus"), means),
            "in_planes": (("time", "mode", "stimulus"), np.linalg.solve(basis, means)),
            "modes": (("mode", "source"), np.linalg.solve(basis, network.weights.numpy() @ basis)),
            "overlap": ("run", [np.linalg.norm(a.T @ b, 2) for a, b in planes]),
            "snr": ("run", [moments.snr(own, PULSE) for own in every]),
            "similarity": (
                ("time", "other_time"),
                np.einsum("aus,bus->ab", directions[0], directions[0]) / 8,
            ),
            "distance": (("moment", "stimulus", "other_stimulus"), distances),
        },
        coords={"time": times, "other_time": times, "moment": moments_shown}
        | {"run": ["descent", *(f"BFGS {index}" for index in range(1, len(every)))]}
        | dict.fromkeys(["stimulus", "other_stimulus"], 45.0 * np.arange(8)),
    )


def _directions(network: Linear, times: np.ndarray) -> np.ndarray:
    means = responses.mean_responses(network, PULSE, times)
    return means / np.linalg.norm(means, axis=1, keepdims=True)


def _planes(directions: np.ndarray) -> list[np.ndarray]:
    """Those that hold most of the responses to 0° and to 90°, as (unit, axis)."""
    return [np.linalg.svd(directions[..., stimulus])[2][:2].T for stimulus in (0, 2)]
