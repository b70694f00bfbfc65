"""What a linear network does over time: its means, its decoders, and noisy trials."""

import numpy as np
import torch
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from misrecall import circular, storage
from misrecall.networks.rotational import moments
from misrecall.networks.rotational.families import stimuli
from misrecall.networks.rotational.moments import Linear, Task
from misrecall.trials import Array


def mean_responses(network: Linear, task: Task, times: ArrayLike) -> Array:
    """(time, unit, stimulus)."""
    return np.array([moments.means(network, task, time).numpy() for time in np.ravel(times)])


def decoder(network: Linear, task: Task, time: float) -> Array:
    """Σ⁻¹Δμ, which tells the second stimulus from the first."""
    mean, spread = moments.means(network, task, time), moments.covariance(network, task, time)
    root = moments.whiten(spread, torch.eye(len(mean)).double())
    return (root.T @ root @ (mean[:, 1] - mean[:, 0])).numpy()


def cross_temporal_accuracy(network: Linear, task: Task, times: Array) -> Array:
    """P(correct) of each time's best decoder at every time, as (trained, tested)."""
    mean = mean_responses(network, task, times)
    spread = np.array([moments.covariance(network, task, time).numpy() for time in times])
    weights = np.array([decoder(network, task, time) for time in times])
    threshold = np.einsum("au,au->a", weights, mean.mean(2))
    margins = np.einsum("au,bus->sab", weights, mean) - threshold[:, None]
    sd = np.sqrt(np.einsum("au,buv,av->ab", weights, spread, weights))
    return (special.ndtr(-margins[0] / sd) + special.ndtr(margins[1] / sd)) / 2


def input_filter(network: Linear, task: Task, times: Array) -> Array:
    """How much the input at each time weighs in the decision, scaled to 1 at the cue's onset."""
    pulse, weights = Task(task.decision), decoder(network, task, task.decision)
    lags = task.decision - np.r_[0, times]
    effect = np.diff(mean_responses(network, pulse, lags))[..., 0] @ weights
    return effect[1:] / effect[0]


def simulate(
    network: Linear, task: Task, times: ArrayLike, repeats: int, seed: int = 0, noise: float = 1.0
) -> xr.Dataset:
    """The trials dataset at rising `times` above 0, by the exact transitions between them.

    The response is the likeliest stimulus at the last time. `noise` scales the noise.
    """
    rng, times, count = np.random.default_rng(seed), np.ravel(times), network.inputs.shape[1]
    shown, mean = np.tile(np.arange(count), repeats), mean_responses(network, task, times)

    def draw(spread: torch.Tensor) -> Array:
        scale = np.sqrt(spread.diagonal().numpy())  # a chain's variances span many decades
        values, axes = np.linalg.eigh(spread.numpy() / scale / scale[:, None])
        return rng.normal(size=(len(shown), len(scale))) * np.sqrt(values.clip(0)) @ axes.T * scale

    states = [draw(moments.covariance(network, task, times[0]))]
    for gap in np.diff(times):
        flow = torch.matrix_exp(network.weights * gap).numpy()
        states.append(
            states[-1] @ flow.T
            + draw(moments.gramian(network.weights, network.noise_covariance, gap))
        )
    activity = mean[:, :, shown].transpose(2, 0, 1) + noise * np.stack(states, 1)

    last = torch.from_numpy(np.hstack([mean[-1], activity[:, -1].T]))
    white = moments.whiten(moments.covariance(network, task, times[-1]), last).numpy().T
    chosen = np.square(white[count:, None] - white[:count]).sum(2).argmin(1)
    angles = circular.wrap(stimuli(count))
    return xr.Dataset(
        {
            "report": (("trial", "item"), angles[shown, None]),
            "cued": ("trial", 0 * shown),
            "response": ("trial", angles[chosen]),
            "activity": (("trial", "time", "unit"), activity),
        },
        coords={"time": times, "epoch": ("time", np.where(times <= task.cue, "stimulus", "delay"))},
        attrs=storage.provenance("simulated", seed=seed)
        | {"period_degrees": 360, "noise_scale": noise},
    )
