"""Spikes carry both features of an item, and the one decoded nearest to the cue is reported.

This is the neural resource model with a noisy location too, so swaps need no parameter of their
own. An item's spikes serve both features: one that is poorly located is also poorly recalled.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from misrecall import circular
from misrecall.behaviour.models.base import Fragment, Model, Parameter
from misrecall.behaviour.models.shared import cells, precision, spike_counts
from misrecall.behaviour.models.shared.cells import Cell, Indices
from misrecall.errors import InputError
from misrecall.trials import Array, set_sizes

RADII, STAN_RADII = 360, 120  # bins of the distance between a decoded location and the cue
MOST_DISTANCES = 181  # beyond which they are rounded to whole degrees
MOST_STAN_LAYOUTS = 1000

KAPPA_CUE = Parameter(
    "kappa_cue", "likewise, for the location", "log", 1.5, (0.01, 100), "normal(1.5, 1)", alone=1.5
)
PARAMETERS = (spike_counts.GAIN, spike_counts.KAPPA, KAPPA_CUE)

PROGRAM = Fragment(
    name="binding",
    functions=spike_counts.STAN_FUNCTIONS,
    data=cells.SET_SIZE_DATA
    + spike_counts.STAN_DATA
    + """
    int<lower=1> radii;
    int<lower=1> distances;
    int<lower=1> layouts;
    int<lower=1> places;                     // a place is one item of one layout
    array[distances] row_vector[radii] near; // cos(radius - distance) - 1
    array[distances] row_vector[radii] far;  // cos(radius + distance) - 1
    matrix[radii, radii] beyond;             // sums the bins beyond each radius
    array[places] int<lower=1> place_size;
    array[places] int<lower=1> place_distance;
    matrix[places, sizes * distances] rivals; // counts the layout's other items
    matrix[layouts, places] members;
    array[trials] int<lower=1> layout_of;
    array[most_items, trials] int<lower=1> place_of;
    """,
    likelihood="""
    matrix[levels, sizes] chance = level_chances(own[1], set_size, counts, log_factorial, pooling);
    matrix[levels, 2] recall = decoded(exp(own[2]), spikes, series);
    matrix[levels, 2] cue = decoded(exp(own[3]), spikes, series);
    array[distances] matrix[levels, radii] landing;
    matrix[sizes * distances, radii] farther;
    for (d in 1:distances) {
      matrix[levels, radii] odds = exp(cue[:, 1] * near[d]) + exp(cue[:, 1] * far[d]);
      landing[d] = diag_pre_multiply(inv(odds * rep_vector(1, radii)), odds);
      farther[((d - 1) * sizes + 1):(d * sizes)] = chance' * landing[d] * beyond;
    }
    matrix[radii, places] unbeaten = exp(rivals * log(farther))';
    matrix[places, levels] chosen;
    for (p in 1:places) {
      chosen[p] = (chance[:, place_size[p]] .* (landing[place_distance[p]] * unbeaten[:, p]))';
    }
    vector[layouts] total = members * (chosen * rep_vector(1, levels));
    vector[count[s]] density = rep_vector(0, count[s]);
    for (j in 1:items_in[s]) {
      density += has_item[a:b, j]
                 .* ((chosen[place_of[j, a:b]] .* exp(to_items[a:b, j] * recall[:, 1]'))
                     * recall[:, 2]);
    }
    target += sum(log(density ./ total[layout_of[a:b]]));
    """,
)


@dataclass(frozen=True)
class Layouts:
    """Which item is reported depends only on the items' distances, and those often repeat."""

    distances: Array
    "Those that occur."
    layouts: Indices
    "(layout, place), as sorted indices into `distances`. One past the last means no item."
    layout_of: Indices
    place_of: Indices
    "(trial, item)"


@lru_cache(maxsize=16)  # a search asks for the same cells many times
def layouts_of(cell: Cell) -> Layouts:
    rounded = cell.distances.round(4)
    if len(np.unique(rounded)) > MOST_DISTANCES:
        rounded = np.radians(np.degrees(rounded).round())
    distances = np.unique(rounded[np.isfinite(rounded)])
    index = np.searchsorted(distances, rounded)
    layouts, layout_of = np.unique(np.sort(index), axis=0, return_inverse=True)
    return Layouts(distances, layouts, layout_of, index.argsort(stable=True).argsort())


def radii(count: int) -> Array:
    return (np.arange(count) + 0.5) * np.pi / count


def selection(found: Layouts, size: int, chance: Array, kappas: Array) -> Array:
    """The chance that an item is reported and had each count: (layout, place, count)."""
    layouts, radius = found.layouts[:, :size], radii(RADII)
    landing = np.zeros((len(found.distances), len(kappas), RADII))
    for side in (-1, 1):
        cosines = np.cos(radius + side * found.distances[:, None, None])
        landing += np.exp(kappas[:, None] * (cosines - 1))
    landing *= chance[:, None] / landing.sum(2, keepdims=True)

    at_radius = landing.sum(1)
    log_farther = np.log(at_radius[:, ::-1].cumsum(1)[:, ::-1] - at_radius / 2)[layouts]
    unbeaten = np.exp(log_farther.sum(1, keepdims=True) - log_farther)
    chosen = np.zeros((*layouts.shape, len(kappas)))
    for index, probability in enumerate(landing):
        chosen[layouts == index] = unbeaten[layouts == index] @ probability.T
    return chosen / chosen.sum((1, 2), keepdims=True)


def density(cell: Cell, gain: float, kappa: float, kappa_cue: float) -> Array:
    kinds = np.zeros((len(cell), cell.items.shape[1] + 1))
    for size, (rows, sized) in cell.by_set_size.items():
        counts, chance = spike_counts.distribution(gain / size)
        found = layouts_of(sized)
        chosen = chance[None, None]
        if size > 1:
            chosen = selection(found, size, chance, spike_counts.concentration(counts, kappa_cue))
        trial, item = np.nonzero(np.isfinite(sized.items))
        joint = chosen[found.layout_of[trial], found.place_of[trial, item]] * precision.von_mises(
            sized.cosines[trial, item, None], spike_counts.concentration(counts, kappa)
        )
        kinds[rows[trial], item] = joint[:, 1:].sum(1)
        kinds[rows, -1] = np.bincount(trial, joint[:, 0])  # the chosen item had no spikes
    return kinds


def sample(
    cell: Cell, rng: np.random.Generator, gain: float, kappa: float, kappa_cue: float
) -> Array:
    counts = rng.poisson(gain / cell.set_size[:, None], cell.items.shape)
    located = cell.distances + rng.vonmises(0, spike_counts.concentration(counts, kappa_cue))
    chosen = np.arange(len(cell)), np.nanargmin(np.abs(circular.wrap(located)), axis=1)
    return cell.items[chosen] + rng.vonmises(0, spike_counts.concentration(counts[chosen], kappa))


def stan_data(trials: xr.Dataset) -> dict[str, Any]:
    cell = Cell.of(trials, located=True)
    found, sizes = layouts_of(cell), np.unique(cell.set_size)
    if len(found.layouts) > MOST_STAN_LAYOUTS:
        raise InputError(
            f"These trials have {len(found.layouts)} different layouts, and the model binding can "
            f"be sampled with {MOST_STAN_LAYOUTS} at most. Use --method ml."
        )
    filled = found.layouts < len(found.distances)
    layout, distance = np.nonzero(filled)[0], found.layouts[filled]
    size = np.searchsorted(sizes, filled.sum(1))[layout]
    members = (np.arange(len(filled))[:, None] == layout).astype(float)
    itself = np.eye(len(sizes) * len(found.distances))[distance * len(sizes) + size]
    present, radius = np.isfinite(cell.items), radii(STAN_RADII)
    first_place = np.searchsorted(layout, found.layout_of)
    return {
        **cells.set_size_data(trials),
        **spike_counts.stan_data(),
        "radii": STAN_RADII,
        "distances": len(found.distances),
        "layouts": len(filled),
        "places": len(layout),
        "near": np.cos(radius - found.distances[:, None]) - 1,
        "far": np.cos(radius + found.distances[:, None]) - 1,
        "beyond": np.tri(STAN_RADII) - np.eye(STAN_RADII) / 2,
        "place_size": size + 1,
        "place_distance": distance + 1,
        "rivals": (members @ itself)[layout] - itself,
        "members": members,
        "layout_of": found.layout_of + 1,
        "place_of": 1 + first_place + (found.place_of * present).T[: cell.shown],
    }


def no_rivals(trials: xr.Dataset) -> str:
    if set_sizes(trials).max() > 1:
        return ""
    return "no trial has a non-target, so nothing informs kappa_cue. Use neural_resource"


MODEL = Model(
    citation="Schneegans & Bays (2017), in the form of Schneegans, Taylor & Bays (2020)",
    parameters=PARAMETERS,
    density=cells.over_cells(density, located=True),
    sample=cells.over_cells(sample, located=True),
    program=PROGRAM,
    stan_data=stan_data,
    cell_density=density,
    needs=("probe",),
    spans_set_sizes=True,
    objection=no_rivals,
    most_cells=200,
    cross_validated=False,
)
