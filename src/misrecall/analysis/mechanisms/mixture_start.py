"""Where the neural mixture's chains start. `data` is the data block of `neural_mixture.stan`."""

from typing import Any

import numpy as np

from misrecall.stan.engines import Arrays
from misrecall.trials import Array

TYPICAL_SPREAD, LEAST_SCALE = 0.22, 0.01
WIDE_VARIANCE = 100.0


def regression(data: dict[str, Any]) -> tuple[Array, Array, Array]:
    """The contrasts without the swaps, their sampling variance, and the noise's variances."""
    full = np.zeros((data["trials"], data["weight_rows"]))
    for first, count, row, width in zip(
        data["first"] - 1, data["count"], data["first_row"] - 1, data["width"], strict=True
    ):
        in_task = slice(first, first + count)
        full[in_task, row : row + width] = data["design"][0, in_task, :width]
    full = full @ data["rotation"]
    trusted = full.T * (1 - data["p_swap"])
    prior_variance = np.full(data["weight_rows"], WIDE_VARIANCE)
    if data["spreads"]:
        prior_variance = data["loading"] @ [1, *[TYPICAL_SPREAD**2] * data["spreads"]]
    covariance = np.linalg.inv(trusted @ full + np.diag(1 / prior_variance))
    mean = covariance @ trusted @ data["activity"]
    residuals = data["activity"] - full @ mean
    variances = np.average(residuals**2, 0, 1 - data["p_swap"]) + 1e-3
    return mean, np.outer(covariance.diagonal(), variances), variances


def start(data: dict[str, Any], rng: np.random.Generator) -> tuple[Arrays, Arrays]:
    """One chain's start, and rough SDs. The shares start anywhere, so that R-hat tests them."""
    mean, variance, variances = regression(data)
    sd, variance_sd = np.sqrt(variance), np.sqrt(2 / data["trials"])
    scale, scale_sd = np.empty((2, 0))
    if data["scales"]:
        scale, scale_sd = _likely_scales(data["loading"], mean, variance)
        # The program then counts the contrasts in SDs from the regression's.
        mean, sd = np.zeros_like(mean), np.ones_like(sd)
    tasks, spreads = data["tasks"], (data["spreads"], data["dimensions"])
    both = {
        "contrasts": (rng.normal(mean, sd), sd),
        "weight_scale": (rng.lognormal(np.log(scale), scale_sd), scale_sd),
        "spread": (TYPICAL_SPREAD * rng.lognormal(0, 0.35, spreads), 0.35),
        "variances": (rng.lognormal(np.log(variances), variance_sd), variance_sd),
        "freedom": (rng.uniform(10, 20, data["student"]), 0.1),
        "alternative": (rng.uniform(0.05, 0.95, tasks), 0.7),
        "split": (rng.uniform(0.05, 0.95, tasks * data["after_cue"]), 1.5),
        "response": (rng.uniform(0.05, 0.95, tasks), 0.7),
    }
    return (
        {name: value for name, (value, _) in both.items()},
        {name: sd + 0 * value for name, (value, sd) in both.items()},
    )


def _likely_scales(loading: Array, estimate: Array, error: Array) -> tuple[Array, Array]:
    """The scales that best explain the estimates' spread, and the rough SDs of their logarithms."""
    fixed, loading = loading[:, 0], loading[:, 1:]
    squares = np.full(loading.shape[1], 0.1)
    for _ in range(50):  # a fixed-point search for the maximum likelihood
        total = (fixed + loading @ squares)[:, None] + error
        seen, expected = (estimate**2 / total**2).sum(1), (1 / total).sum(1)
        squares = np.maximum(squares * (seen @ loading) / (expected @ loading), LEAST_SCALE**2)
    information = 2 * (1 / total**2).sum(1) @ (loading * squares) ** 2
    return np.sqrt(squares), (information + 4) ** -0.5
