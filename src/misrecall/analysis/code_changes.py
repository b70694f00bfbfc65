"""Whether a population's code rotates, and whether the memories in it drift. Both build on TDR."""

import numpy as np
import xarray as xr
from scipy import stats

from misrecall import circular, storage
from misrecall.analysis.tdr import Population

RELIABLE = 0.5  # the cosine between two halves' codes at one time
REVERSED = -0.2


def rotation(trials: xr.Dataset, *, splits: int = 10, seed: int = 0) -> xr.Dataset:
    """The signed cosine between the codes of two times, without the bias that noise gives.

    An attractor keeps this `similarity` at 1, and a feedforward chain lets it fall to 0. Only a
    rotation takes it below, so its `least` value is the test. Unreliable times are NaN.
    """
    population, products, norms = Population(trials), [], []
    for halves in population.splits(2, splits, seed):
        first, second = (population.fit(half).weights for half in halves)
        products.append(np.einsum("ptu,psu->ts", first, second, optimize=True))
        norms.append(np.sqrt(np.square(first).sum((0, 2)) * np.square(second).sum((0, 2))))
    product = np.mean(products, 0)
    size = np.sqrt(
        np.where(np.diag(product) > RELIABLE * np.mean(norms, 0), np.diag(product), np.nan)
    )
    times = trials["time"].to_numpy()
    similarity = xr.DataArray(
        (product + product.T) / 2 / size / size[:, None], {"time": times, "other_time": times}
    )
    return xr.Dataset(
        {"similarity": similarity, "least": similarity.min()},
        attrs=storage.derived_from(trials, seed=seed),
    )


def drift(trials: xr.Dataset, *, splits: int = 10, seed: int = 0) -> xr.Dataset:
    """How far the stimuli move round their ring from first to last time, with a 95% interval.

    It is a root mean square over stimuli, in degrees of the full circle. Each time is read in its
    own plane, so a code that merely turns gives 0. That plane also takes up about half of a real
    drift towards two attractors. Separate trials give the planes and the positions, twice over,
    and the two measures are multiplied so that noise adds nothing.
    """
    population, products = Population(trials.isel(time=[0, -1])), []
    for parts in population.splits(4, splits, seed):
        moves = []
        for known, tested in (parts[:2], parts[2:]):
            means = population.means(tested)
            axes = np.linalg.pinv(population.fit(known).weights.transpose(1, 0, 2))
            x, y = np.einsum("stu,tup->pts", means - means.mean(0), axes)
            moves.append(np.degrees(circular.wrap(np.diff(np.arctan2(y, x), axis=0)[0])))
        products.append(moves[0] * moves[1])
    each = np.mean(products, 0)
    reach = stats.t.ppf(0.975, len(each) - 1) * stats.sem(each)
    values = np.sqrt(np.clip(each.mean() + np.array([0, -reach, reach]), 0, None))
    return xr.Dataset(
        dict(zip(("drift", "lower", "upper"), values, strict=True)),
        attrs=storage.derived_from(trials, seed=seed),
    )
