"""Dong, Figs. 4.2 to 4.7: experiments on the activity of one network."""

import numpy as np
import xarray as xr
from sklearn.decomposition import PCA

from misrecall.analysis.fixed_points import fixed_points
from misrecall.analysis.stacking import stack
from misrecall.analysis.tuning import normalisation_weights
from misrecall.networks.capacity.network import SLOTS, STEP, CapacityNetwork
from misrecall.networks.capacity.simulation import simulate
from misrecall.papers.capacity import measures
from misrecall.papers.capacity.measures import ANGLES
from misrecall.trials import set_sizes

PAIRS, TRIALS_IN_A_BIN = 100, 20


def units(network: CapacityNetwork, trials: xr.Dataset) -> xr.Dataset:
    """Each unit's mean and SD at set size 5: its input, and its delay current and rate."""
    trials = trials.isel(trial=set_sizes(trials) == 5, time=trials["epoch"] == "delay")
    rates = trials["activity"].to_numpy().reshape(-1, trials.sizes["unit"]).astype(float)
    recurrent = rates @ network.recurrent.numpy().T
    values = {
        "external": network.external_input(trials["report"].to_numpy()),
        "recurrent": recurrent,
        "rate": rates,
    }
    return measures.unit_statistics(recurrent, rates).assign(
        mean=(("quantity", "unit"), [value.mean(0) for value in values.values()]),
        sd=(("quantity", "unit"), [value.std(0) for value in values.values()]),
        sign=("unit", network.sign.numpy()),
        quantity=list(values),
    )


def dynamics(network: CapacityNetwork) -> xr.Dataset:
    """One item in the first slot. The paths are means over the trials of a bin of angles."""
    angles = np.linspace(-np.pi, np.pi, ANGLES * TRIALS_IN_A_BIN, endpoint=False)
    trials = simulate(network, report=_in_slots(angles))
    activity, readout = trials["activity"].to_numpy().astype(float), network.decoder[:2].numpy()
    offset = np.flatnonzero(trials["epoch"] == "stimulus")[-1]
    paths = activity.reshape(ANGLES, TRIALS_IN_A_BIN, *activity.shape[1:]).mean(1)
    found = fixed_points(network.velocity, paths[:, -1], STEP)
    pca = PCA(3, svd_solver="full").fit(paths.reshape(-1, paths.shape[-1]))
    points = (found["point"].to_numpy() - pca.mean_) @ pca.components_.T
    x, y = readout @ activity[:, -1].T
    return (
        measures.holding(angles, activity[:, offset], activity[:, -1], readout)
        .assign(
            rates=(("time", "unit"), paths[ANGLES // 2]),
            output=(("angle", "time", "axis"), paths @ readout.T),
            scores=(("angle", "time", "component"), (paths - pca.mean_) @ pca.components_.T),
            points=(("fixed", "component"), points),
            decoded=("shown", np.arctan2(y, x)),
            growth=found["growth"],
            stable=(found["growth"] < 0).sum(),
            speed=found["late_speed"],
        )
        .assign_coords(
            angle=angles.reshape(ANGLES, -1).mean(1),
            shown=angles,
            time=trials["time"].to_numpy(),
            fixed=np.arange(len(points)),
        )
    )


def pairs(network: CapacityNetwork, untrained: CapacityNetwork) -> xr.DataArray:
    """The weights of eq. 4.4, for the network, for its start, and for a sum of single responses.

    The sum is of fresh trials, so it shows how far noise alone shrinks the weights.
    """
    first, second = np.random.default_rng(network.seed).uniform(-np.pi, np.pi, (2, PAIRS))
    empty = np.full(PAIRS, np.nan)
    displays = [_in_slots(first), _in_slots(empty, second), _in_slots(first, second)]

    def responses(variant: CapacityNetwork, shown: list[np.ndarray]) -> list[xr.DataArray]:
        trials = simulate(variant, report=np.concatenate(shown))
        rates = trials["activity"][:, trials["epoch"] == "decoding"].mean("time")
        return [rates[start : start + PAIRS] for start in range(0, len(rates), PAIRS)]

    one, other, both, one_again, other_again = responses(network, displays + displays[:2])
    weights = {
        "trained": normalisation_weights(one, other, both),
        "untrained": normalisation_weights(*responses(untrained, displays)),
        "summed": normalisation_weights(one, other, one_again + other_again),
    }
    each = {name: matrix.to_dataset(name="weights") for name, matrix in weights.items()}
    return stack(each, "condition")["weights"]


def before_training(untrained: CapacityNetwork, trials: xr.Dataset) -> xr.Dataset:
    """The untrained network on the single items of `trials`, and on some of their full displays."""
    report, sizes = trials["report"].to_numpy(), set_sizes(trials)
    shown = np.concatenate([report[sizes == 1], report[sizes == SLOTS][:100]])
    return simulate(untrained, report=shown)


def rate_growth(trials: xr.Dataset) -> float:
    """The mean rate with all slots filled, over that with one."""
    rates, sizes = trials["activity"].to_numpy(), set_sizes(trials)
    return float(rates[sizes == SLOTS].mean() / rates[sizes == 1].mean())


def _in_slots(*angles: np.ndarray) -> np.ndarray:
    report = np.full((len(angles[0]), SLOTS), np.nan)
    report[:, : len(angles)] = np.transpose(angles)
    return report
