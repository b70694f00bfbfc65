"""Whether a population's code rotates, and whether the memories in it drift. Both build on TDR."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from misrecall import circular, storage
from misrecall.analysis.tdr import COMPONENTS, Factors, Population, plane_alignment

RELIABLE = 0.5  # the agreement between two halves of the trials
ORTHOGONAL, STABLE = 0.3, 0.8  # alignments of two times' planes
FEWEST_DIMENSIONS = 3  # a fast mode that feeds an attractor has two
VISIBLE = 0.02  # a component's singular value, over the first's


def rotation(trials: xr.Dataset, *, splits: int = 10, seed: int = 0) -> xr.Dataset:
    """The three marks of a rotating code in Ritter & Chadwick (2025), Figs. 5G and S10B.

    `early` is the least alignment of a plane in the first fifth of the trial with those in its last
    tenth. `late` is that of its middle tenth with its last. Both are corrected for noise, and are
    NaN if the halves of the trials disagree on the planes. `dimensions` counts the components of a
    factor's weights that are visible and that both halves share, up to six.
    """
    population, alignments, spectra = Population(trials), [], []
    for halves in population.splits(2, splits, seed):
        first, second = (population.fit(half) for half in halves)
        alignments.append(plane_alignment(first, second))
        spectra.append(_spectrum(first, second))
    raw = np.mean(alignments, 0)
    lengths = np.sqrt(np.where(np.diag(raw) > RELIABLE, np.diag(raw), np.nan))
    alignment = xr.DataArray(
        (raw + raw.T) / 2 / lengths / lengths[:, None], dims=("time", "other_time")
    )
    early, middle, end = windows(trials["time"])
    with_the_end = alignment.isel(other_time=end).mean("other_time")

    fitted, shared = np.mean(spectra, 0)
    sizes = np.sqrt(shared.clip(0) / fitted[0])
    counted = (shared > RELIABLE * fitted) & (sizes > VISIBLE * sizes[0])
    return xr.Dataset(
        {
            "early": with_the_end[early].min(),
            "late": with_the_end[middle].mean(),
            "dimensions": counted.sum(),
            "spectrum": ("rank", sizes),
        },
        coords={"rank": np.arange(1, COMPONENTS + 1)},
        attrs=storage.derived_from(trials, seed=seed),
    )


def windows(times: ArrayLike) -> tuple[NDArray[np.bool_], ...]:
    """The first fifth, the middle tenth and the last tenth. None is empty."""
    times = np.asarray(times)
    position = (times - times[0]) / (np.ptp(times) or 1)
    off_centre = abs(position - 0.5)
    middle = off_centre <= max(0.05, off_centre.min()) + 1e-9
    return position <= 0.2, middle, position >= 0.9 * position[-1]


def settles_elsewhere(found: xr.Dataset) -> xr.DataArray:
    """The late code is orthogonal to the early one, and stable, which a chain's is not."""
    return (found["early"] < ORTHOGONAL) & (found["late"] > STABLE)


def rotates(found: xr.Dataset) -> xr.DataArray:
    """Whether a result of `rotation` has all three marks."""
    return settles_elsewhere(found) & (found["dimensions"] >= FEWEST_DIMENSIONS)


def _spectrum(first: Factors, second: Factors) -> NDArray:
    """Each component's sum of squares in the first half, and its product with the second."""
    left, sizes, right = np.linalg.svd(first.weights.astype(float), full_matrices=False)
    left, sizes, right = left[..., :COMPONENTS], sizes[:, :COMPONENTS], right[:, :COMPONENTS]
    again = np.einsum("ptk,ptu,pku->pk", left, second.weights, right, optimize=True)
    found = np.array([sizes**2, sizes * again]).sum(1)
    return np.pad(found, [(0, 0), (0, COMPONENTS - found.shape[1])])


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
