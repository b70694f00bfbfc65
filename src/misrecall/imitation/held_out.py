"""The likelihood of held-out responses under a network, which can only be sampled.

So the target is scored from its samples too, with the same kernel: the one that suits the target.
"""

import numpy as np
import torch
import xarray as xr
from scipy.special import logsumexp

from misrecall import circular
from misrecall.analysis.coding import Code
from misrecall.explanation.match import scaled_down
from misrecall.imitation.target import Target
from misrecall.networks import seeds
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import final_output
from misrecall.trials import Array

RUNS, MOST_DRAWS = 300_000, 3000
WIDTHS = (0.02, 0.035, 0.06, 0.1, 0.17, 0.3)  # in SDs, or radians
FLOOR = 0.01  # the baseline's share of the density, for a response that no draw is near
TOLERANCE = 0.03  # nats a trial


def scores(network: Network, target: Target) -> xr.Dataset:
    """Each trial's log density under `baseline`, `target`, `target_sampled` and `network`."""
    held, task = target.held, network.task
    # NaN is not equal to itself, and would make every trial with a blank a kind of its own.
    _, first, kind = np.unique(
        np.nan_to_num(held["stimuli"].to_numpy(), nan=np.inf), True, True, axis=1
    )
    draws = int(np.clip(scaled_down(RUNS, network) // len(first), 2, MOST_DRAWS))
    stimuli = target.table_task.stimuli(held["stimuli"].to_numpy()[:, first])
    generator = seeds.stream(network.seed, "held_out")
    copies = {name: values.tile(draws) for name, values in stimuli.items()}
    outputs = {
        "target_sampled": task.respond_often(stimuli, draws, torch.Generator().manual_seed(0)),
        "network": final_output(network, copies, generator).unflatten(1, (draws, -1)),
    }
    code, answers, baseline = (
        task.response_code,
        held["answers"].to_numpy(),
        held["baseline"].to_numpy(),
    )
    each = {
        name: sampled_density(code, code.decode(output)[..., kind], answers, baseline)
        for name, output in outputs.items()
    }
    best = each["target_sampled"].mean(1).argmax()
    found = {name: ("trial", density[best]) for name, density in each.items()}
    return held[["baseline", "target"]].drop_attrs().assign(found).assign_attrs(draws=draws)


def sampled_density(code: Code, draws: Array, answers: Array, baseline: Array) -> Array:
    """Of (part, trial) answers from (part, draw, trial) draws, as (width, trial) logarithms."""
    squared, same = np.zeros(draws.shape[1:]), np.ones(draws.shape[1:], bool)
    measured, stretch = np.zeros(answers.shape[1]), np.zeros(answers.shape[1])
    for part, drawn, given in zip(code.parts, draws, answers, strict=True):
        same &= np.isnan(drawn) == np.isnan(given)
        gaps = np.nan_to_num(part.standard(drawn) - part.standard(given))
        if part.kind == "category":
            same &= gaps == 0
        else:
            squared += np.square(circular.wrap(gaps) if part.kind == "angle" else gaps)
            measured, stretch = measured + np.isfinite(given), stretch + part.log_stretch(given)
    densities = []
    for width in WIDTHS:
        near = logsumexp(np.where(same, -squared / (2 * width**2), -np.inf), 0) - np.log(len(same))
        near += stretch - measured * np.log(width * np.sqrt(2 * np.pi))
        densities.append(np.logaddexp(near + np.log(1 - FLOOR), baseline + np.log(FLOOR)))
    return np.array(densities)


def difference(one: xr.DataArray, other: xr.DataArray) -> tuple[float, float]:
    """The mean over trials, and its standard error."""
    gaps = (one - other).to_numpy()
    return gaps.mean(), gaps.std(ddof=1) / np.sqrt(len(gaps))


def missed(scored: xr.Dataset) -> str:
    gap, error = difference(scored["target_sampled"], scored["network"])
    if gap <= max(TOLERANCE, 2 * error):
        return ""
    return f"its held-out log-likelihood is {gap:.3f} nats a trial below its target's"
