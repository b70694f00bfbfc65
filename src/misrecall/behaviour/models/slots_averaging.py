"""Slots are shared out among the items, and an item with several is recalled more precisely.

An item with m slots has concentration mκ, as in the R package mixtur. With none it is guessed.
"""

import numpy as np
import xarray as xr

from misrecall.behaviour.models import slots
from misrecall.behaviour.models.base import Fragment, Model
from misrecall.behaviour.models.shared import cells, precision
from misrecall.behaviour.models.shared.cells import Cell
from misrecall.trials import Array

PROGRAM = Fragment(
    name="slots_averaging",
    data=cells.SET_SIZE_DATA,
    likelihood="""
    vector[sizes] each = exp(own[1]) ./ set_size;
    vector[sizes] extra = each - floor(each);
    // The Bessel function has no gradient at exactly 0.
    vector[sizes] fewer = floor(each) * exp(own[2]) + 1e-9;
    vector[sizes] more = fewer + exp(own[2]);
    vector[sizes] peak_fewer;
    vector[sizes] peak_more;
    for (n in 1:sizes) {
      peak_fewer[n] = (1 - extra[n]) * exp(fewer[n] - log_modified_bessel_first_kind(0, fewer[n]));
      peak_more[n] = extra[n] * exp(more[n] - log_modified_bessel_first_kind(0, more[n]));
    }
    target += sum(log(peak_fewer[size_of[a:b]] .* exp(fewer[size_of[a:b]] .* to_items[a:b, 1])
                      + peak_more[size_of[a:b]] .* exp(more[size_of[a:b]] .* to_items[a:b, 1])));
    """,
)


def density(cell: Cell, capacity: float, kappa: float) -> Array:
    kinds = np.zeros((len(cell), 2))
    for size, (rows, sized) in cell.by_set_size.items():
        whole, extra = divmod(capacity / size, 1)
        kinds[rows, 0] = extra * precision.von_mises(sized.cosines[:, 0], (whole + 1) * kappa)
        kind = 0 if whole else 1
        kinds[rows, kind] += (1 - extra) * precision.von_mises(sized.cosines[:, 0], whole * kappa)
    return kinds


def sample(cell: Cell, rng: np.random.Generator, capacity: float, kappa: float) -> Array:
    held = np.floor(capacity / cell.set_size + rng.random(len(cell)))
    return cell.items[:, 0] + rng.vonmises(0, held * kappa)


def pieces(trials: xr.Dataset) -> tuple[str, Array]:
    """The likelihood has a kink wherever the slots divide evenly among the items."""
    least, most = slots.CAPACITY.limits
    kinks = [np.arange(size, most, size) for size in np.unique(cells.items_shown(trials))]
    return "capacity", np.unique(np.concatenate([[least, most], *kinks]))


MODEL = Model(
    citation="Zhang & Luck (2008), Nature 453:233",
    parameters=(slots.CAPACITY, slots.KAPPA),
    density=cells.over_cells(density),
    sample=cells.over_cells(sample),
    program=PROGRAM,
    stan_data=cells.set_size_data,
    cell_density=density,
    target_only=True,
    spans_set_sizes=True,
    objection=cells.one_set_size,
    pieces=pieces,
    concentration="kappa",
    cross_validated=False,
)
