"""The planes that colours trace out in population activity, and how well two of them align.

The method is that of Panichello & Buschman (2021), as Radmard et al. use it for their Fig. 4.
"""

import logging

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, storage
from misrecall.analysis.overlap import code_overlap as code_overlap
from misrecall.analysis.subspaces import nullspace
from misrecall.errors import InputError
from misrecall.settings import PlaneSettings
from misrecall.trials import Array, require, response_errors, swapped

ACCURATE = np.pi / 3  # the monkeys were rewarded within 60° of the target
COMPONENTS = 3
RESAMPLING_SEED = 0


def plane_geometry(mean_activity: xr.DataArray) -> xr.Dataset:
    """Compare the planes in which two items' colours lie, from mean activity.

    Parameters
    ----------
    mean_activity
        A `DataArray` of (..., item, colour, unit): two items, and 3 or more colours and units.

    Returns
    -------
    xarray.Dataset
        `alignment` is the absolute cosine between the planes' normals: 0 for perpendicular planes,
        1 for parallel. It is taken in the first three principal components, where `points` lie and
        which have `explained` a share of the variance. Three components cannot hold two fully
        orthogonal planes, so `alignment_full` gives the same measure with every component kept:
        the product of the cosines of the principal angles.

    Examples
    --------
    Two rings of colours, one tilted by 60°:

    >>> import numpy as np
    >>> import xarray as xr
    >>> from misrecall.analysis.planes import plane_geometry
    >>> ring = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    >>> flat, tilted = [[1, 0, 0], [0, 1, 0]], [[1, 0, 0], [0, 0.5, 0.866]]
    >>> means = xr.DataArray([ring @ flat, ring @ tilted], dims=("item", "colour", "unit"))
    >>> round(plane_geometry(means)["alignment"].item(), 2)
    0.5
    """
    means = mean_activity.transpose(..., "item", "colour", "unit")
    *leading, items, colours, units = means.shape
    if items != 2 or colours < 3 or units < COMPONENTS or not np.isfinite(means).all():
        raise InputError(
            "Plane alignment needs finite means for two items, at least 3 colours and at least "
            f"{COMPONENTS} units; these have {items}, {colours} and {units}."
        )
    conditions = means.to_numpy().astype(float).reshape(*leading, -1, units)
    left, size, _ = np.linalg.svd(_centred(conditions), full_matrices=False)
    scores = (left * size[..., None, :]).reshape(*leading, items, colours, -1)
    with np.errstate(invalid="ignore"):
        explained = size[..., :COMPONENTS] ** 2 / (size**2).sum(-1, keepdims=True)
    dims = means.dims[:-3]
    return xr.Dataset(
        {
            "alignment": (dims, plane_cosine(scores[..., :COMPONENTS])),
            "alignment_full": (dims, plane_cosine(scores)),
            "points": ((*dims, "item", "colour", "component"), scores[..., :COMPONENTS]),
            "explained": ((*dims, "component"), explained),
        },
        coords=means.isel(unit=0, drop=True).coords,
    )


def plane_alignment(
    trials: xr.Dataset, settings: PlaneSettings | None = None, *, resamples: int = 200
) -> xr.Dataset:
    """`plane_geometry` at each time, between trials that cue item 0 and trials that cue item 1.

    Accurate trials are averaged in bins of the cued colour. Where there is a `readout`, only its
    nullspace counts, since the output plane is shared by construction. Noise pulls these planes
    apart, so compare a recording with a network by `code_overlap`.

    Parameters
    ----------
    trials
        Two-item trials with `activity`, `report`, `cued` and `response`.
    settings
        `PlaneSettings`: the number of colour bins.
    resamples
        The size of a bootstrap over trials, or 0 for none.

    Returns
    -------
    xarray.Dataset
        The variables of `plane_geometry` over `time`, and the number of `trials` in each bin.
        `alignment_lower` and `alignment_upper` bound the central 95% of the bootstrap. The planes
        are NaN if a bin has no accurate trial.

    Examples
    --------
    These units hold the items apart in delay 1, and in one plane in delay 2.

    >>> from misrecall import example_trials
    >>> from misrecall.analysis.planes import plane_alignment
    >>> plane_alignment(example_trials(2000, units=100))["alignment_full"].to_numpy().round(1)
    array([0., 1.])
    """
    settings = settings or PlaneSettings()
    require(trials, "activity", "report", "cued", "response", purpose="plane alignment")
    if trials.sizes["item"] != 2:
        raise InputError(
            f"{storage.origin(trials)} has {trials.sizes['item']} items, and plane alignment "
            "compares two. Select two-item trials."
        )
    activity = nullspace(trials)
    cells = _cells(trials, settings.colour_bins)

    rng = np.random.default_rng(RESAMPLING_SEED)
    means = []
    for cell in cells:
        counts = np.ones((1 + resamples, len(cell)))
        if len(cell):
            counts[1:] = rng.multinomial(len(cell), counts[0] / len(cell), resamples)
        means.append(np.tensordot(counts / max(len(cell), 1), activity[cell], 1))
    centres = (np.arange(settings.colour_bins) + 0.5) * 2 * np.pi / settings.colour_bins - np.pi
    geometry = plane_geometry(
        xr.DataArray(
            np.reshape(means, (2, settings.colour_bins, *means[0].shape)),
            dims=("item", "colour", "resample", "time", "unit"),
            coords={"colour": centres}
            | {name: trials[name] for name in ("time", "epoch") if name in trials},
        )
    )
    if empty := sum(not len(cell) for cell in cells):
        logging.getLogger(__name__).warning(
            "%s: %d of %d colour bins have no accurate trial, so the planes are left as NaN. Use "
            "more trials or fewer colour_bins, or train the network for longer.",
            *(storage.origin(trials), empty, len(cells)),
        )
        geometry = geometry.where(False)
    counted = np.reshape([len(cell) for cell in cells], (2, -1))
    result = geometry.isel(resample=0).assign(trials=(("item", "colour"), counted))
    if resamples:
        lower, upper = np.quantile(geometry["alignment"][1:], [0.025, 0.975], axis=0)
        result = result.assign(alignment_lower=("time", lower), alignment_upper=("time", upper))
    result.attrs = storage.derived_from(trials, settings) | {"seed": RESAMPLING_SEED}
    return result


def _cells(trials: xr.Dataset, bins: int) -> list[NDArray[np.intp]]:
    """The accurate trials of each cued item and colour bin."""
    accurate = (np.abs(response_errors(trials)[0]) <= ACCURATE) & ~swapped(trials)
    cued = trials["cued"].to_numpy()
    colour = circular.wrap(trials["report"].isel(item=trials["cued"]))
    colour_bin = np.minimum(((colour + np.pi) / (2 * np.pi) * bins).astype(int), bins - 1)
    return [
        np.flatnonzero(accurate & (cued == item) & (colour_bin == index))
        for item, index in np.ndindex(2, bins)
    ]


def _centred(points: Array) -> Array:
    return points - points.mean(-2, keepdims=True)


def plane_cosine(points: Array) -> Array:
    """|det(A'B)| of the two best planes through (..., item, colour, axis); NaN if one is a line."""
    _, size, axes = np.linalg.svd(_centred(points), full_matrices=False)
    first, second = axes[..., 0, :2, :], axes[..., 1, :2, :]
    flat = size[..., 1].min(-1) <= 1e-9 * size[..., 0].max(-1)
    return np.where(flat, np.nan, np.abs(np.linalg.det(first @ second.mT)))


def last_step(data: xr.Dataset, epoch: str) -> xr.Dataset:
    """A dataset at the end of one of its epochs."""
    return data.isel(time=np.flatnonzero(data["epoch"] == epoch)[-1])
