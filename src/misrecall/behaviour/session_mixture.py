"""Alleman et al.'s behavioural model (eqs. 4-7), hierarchical over one animal's sessions."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import optimize, special, stats

from misrecall import circular, storage
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics, engines
from misrecall.trials import RESPONSE_TYPES, Array, require, response_errors

PROGRAM = engines.PROGRAMS / "session_mixture.stan"
EDGES = np.linspace(-np.pi, np.pi, 38)
DRAWS_USED = 200  # for what is computed trial by trial


def fit_sessions(
    trials: xr.Dataset, sampler: SamplerSettings | None = None, threads: int = 1
) -> xr.DataTree:
    """Fit two-item trials, with parameters for each value of `session`.

    Beside the posterior, the group `trials` has each trial's probability of each response type,
    and `predictive` has histograms of the errors, observed and replicated.
    """
    sampler = sampler or SamplerSettings()
    require(trials, "session", "response", purpose="the behavioural model")
    to_target, to_others = response_errors(trials)
    if to_others.shape[1] != 1 or np.isnan(to_others).any():
        raise InputError(
            f"{storage.origin(trials)}: this model takes two-item trials. Select those."
        )
    names, session = np.unique(trials["session"], return_inverse=True)
    errors = np.stack([to_target, to_others[:, 0]])

    rng, pooled = np.random.default_rng(sampler.seed), 3 * (len(names) > 1)
    starts = [
        {
            "spread": rng.uniform(0.5, 1.5, pooled) * [0.3, 0.3, 0.02][:pooled],
            "centre_score": rng.uniform(-1, 1, pooled),
            "own_score": rng.uniform(-1, 1, (3, len(names))),
        }
        for _ in range(sampler.chains)
    ]
    data = stan_data(errors, session)
    # Two sessions leave the spreads to their priors, whose tails need small steps.
    acceptance = 0.995 if len(names) == 2 else 0.95
    draws = engines.sample(
        PROGRAM, data, starts, sampler, threads, acceptance, derived=("centre", "of_session")
    )
    by_session = _natural(np.moveaxis(draws.parameters["of_session"], 2, 0))
    typical = _natural(np.moveaxis(draws.parameters["centre"], 2, 0))
    posterior = xr.Dataset(
        {name: (("chain", "draw"), values) for name, values in typical.items()}
        | {f"session_{name}": (("chain", "draw", "session"), v) for name, v in by_session.items()},
        coords={"session": names},
    )

    flat = np.stack(list(by_session.values())).reshape(4, -1, len(names))
    some = flat[:, np.linspace(0, flat.shape[1] - 1, DRAWS_USED).astype(int)][..., session]
    joint = _joint_densities(errors, some[:3], some[3])
    chances = (joint / joint.sum(0)).mean(1)
    attrs = storage.derived_from(trials, sampler) | {"engine": draws.engine, "seed": sampler.seed}
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=attrs),
            "posterior": posterior,
            "trials": xr.Dataset(
                {kind: ("trial", p) for kind, p in zip(RESPONSE_TYPES, chances, strict=True)}
            ),
            "predictive": _predictive(errors, some[:3], some[3], rng),
        }
        | diagnostics.groups(draws, "the behavioural model")
    )


def stan_data(errors: Array, session: NDArray[np.int64]) -> dict[str, Any]:
    """The data block of `session_mixture.stan`, from (target and other, trial) errors."""
    count, ordered = np.bincount(session), errors[:, np.argsort(session, kind="stable")]
    rough = [_rough_fit(errors[:, session == index]) for index in range(len(count))]
    estimate, error = np.transpose(rough, (1, 2, 0))
    return {
        "trials": len(session),
        "sessions": len(count),
        "first": 1 + np.cumsum(count) - count,
        "count": count,
        "to_target": -(ordered[0] ** 2) / 2,
        "to_other": -(ordered[1] ** 2) / 2,
        "rough": estimate,
        "rough_error": error,
    }


def _natural(parameters: Array) -> dict[str, Array]:
    """From the log-odds of a swap and of a guess, and the SD (eq. 5)."""
    shares = special.softmax(np.stack([0 * parameters[0], parameters[0], parameters[1]]), 0)
    return dict(zip(RESPONSE_TYPES, shares, strict=True)) | {"sd": parameters[2]}


def _joint_densities(errors: Array, shares: Array, sd: Array) -> Array:
    """The numerators of eq. 7, as (type, ..., trial)."""
    correct, swap = (stats.norm.pdf(error, 0, sd) for error in errors)
    return np.stack([shares[0] * correct, shares[1] * swap, shares[2] / (2 * np.pi) + 0 * swap])


def _rough_fit(errors: Array) -> tuple[Array, Array]:
    """One session's parameters under a weak prior, and their standard errors."""

    def log_densities(parameters: Array) -> Array:
        *shares, sd = _natural(parameters).values()
        return np.log(_joint_densities(errors, np.array(shares), sd).sum(0))

    best = optimize.minimize(
        lambda p: -log_densities(p).sum() + np.square(p[:2] + 2).sum() / 4,
        [-2, -2, 0.4],
        bounds=[(-12, 5), (-12, 5), (0.01, 2)],
    ).x
    scores = optimize.approx_fprime(best, log_densities, 1e-6)
    return best, np.sqrt(np.linalg.inv(scores.T @ scores + np.diag([0.5, 0.5, 4])).diagonal())


def _predictive(errors: Array, shares: Array, sd: Array, rng: np.random.Generator) -> xr.Dataset:
    """Eq. 6, for the same stimuli, once for each draw."""
    kind = (rng.random(sd.shape) > shares.cumsum(0)[:2]).sum(0)
    gap, noise = errors[0] - errors[1], rng.normal(0, sd)
    replica = np.choose(kind, [noise, gap + noise, rng.uniform(-np.pi, np.pi, sd.shape)])

    def densities(to_target: Array) -> list[Array]:
        both = circular.wrap([to_target, to_target - gap])
        return [np.histogram(values, EDGES, density=True)[0] for values in both]

    lower, mean, upper = np.quantile([densities(r) for r in replica], [0.025, 0.5, 0.975], axis=0)
    curves = {"observed": densities(errors[0]), "lower": lower, "median": mean, "upper": upper}
    return xr.Dataset(
        {name: (("about", "error"), np.array(values)) for name, values in curves.items()},
        coords={"about": ["target", "distractor"], "error": (EDGES[1:] + EDGES[:-1]) / 2},
    )
