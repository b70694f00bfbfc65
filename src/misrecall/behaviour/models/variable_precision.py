"""Precision varies at random between items and trials, and its mean falls with set size.

With n items stored, precision J is gamma distributed with mean `precision` × n^`power` and scale
`tau`. Motor noise is added to the response. The variants are named as in van den Berg, Awh & Ma
(2014). Precision is variable (vp), equal among the items (ep), fixed at every set size (fp), or
comes in slots that the items share (sa). All items are stored (a), a fixed number (f) or a Poisson
number (p). `nt` adds reports of non-targets.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from misrecall import circular
from misrecall.behaviour.models.base import NEVER, Fragment, Model, Parameter
from misrecall.behaviour.models.shared import cells, error_grid
from misrecall.behaviour.models.shared import precision as fisher
from misrecall.behaviour.models.shared.cells import UNIFORM, Cell
from misrecall.trials import Array

MOST_MOTOR = 1000  # the Fourier series is long enough for this κ
PRECISION = Parameter(
    "precision", "mean Fisher information of one item", "log", 4, (0.1, 2000), "normal(4, 1)"
)
POWER = Parameter(
    "power", "of set size, in mean precision", "identity", -1, (-4, 0.5), "normal(-1, 0.5)"
)
TAU = Parameter(
    "tau", "the scale of precision's variation", "log", 3, (0.05, 1000), "normal(3, 1.5)"
)
MOTOR = Parameter(
    "kappa_motor", "the concentration of motor noise", "log", 3.5, (1, MOST_MOTOR), "normal(3.5, 1)"
)
CAPACITY = Parameter(
    "capacity", "the mean number of items that fit", "log", 1.2, (0.05, 30), "normal(1.2, 0.5)"
)
SWAPS = Parameter(
    "swap_slope",
    "the chance of reporting each non-target",
    "log",
    -3.5,
    (1e-4, 1),
    "normal(-3.5, 1)",
    alone=NEVER,
)
SLOT = Parameter(
    "precision", "the Fisher information of one slot", "log", 2, (0.1, 2000), "normal(2, 1)"
)
SLOTS = Parameter(
    "capacity", "the mean number of slots", "log", 1.2, (0.05, 12), "normal(1.2, 0.5)"
)
MOST_SLOTS = 32  # a Poisson number with the greatest mean passes it once in two million trials

# The gamma distribution is summed over a fixed grid of log κ, whose Bessel terms are constant.
STEP = 0.1
KAPPAS = np.exp(np.arange(-8, 10, STEP))
INFORMATION = fisher.information(KAPPAS)
LOG_JACOBIAN = np.log(KAPPAS**2 * (1 - circular.resultant_length(KAPPAS) ** 2))

# Adding motor noise multiplies Fourier coefficients, which are the mean cosines of each multiple.
ORDERS = np.arange(1, 201)
MIDPOINTS = (np.arange(256) + 0.5) * np.pi / 256
MIDPOINT_WAVES = np.cos(np.outer(MIDPOINTS, ORDERS))
GRID_MOMENTS = special.ive(ORDERS, KAPPAS[:, None]) / special.i0e(KAPPAS[:, None])
ERRORS = error_grid.angles(640)
ERROR_COSINES, ERROR_WAVES = np.cos(ERRORS), np.cos(np.outer(ORDERS, ERRORS))
FLOOR = 1e-12  # rounding can make the series negative in a tail


def moments(kappa: float | Array) -> Array:
    """The Fourier coefficients of von Mises distributions, as (…, order)."""
    odds = np.exp(np.multiply.outer(kappa, np.cos(MIDPOINTS) - 1))
    return odds @ MIDPOINT_WAVES / odds.sum(-1, keepdims=True)


def gamma_moments(mean: Array, tau: float) -> Array:
    """The same, averaged over a gamma distribution of precision with each mean."""
    shape = mean[:, None] / tau
    log_weights = (shape - 1) * np.log(INFORMATION) - INFORMATION / tau + LOG_JACOBIAN
    # Below the grid the weights fall geometrically. Their sum counts as κ = 0.
    rest = log_weights[:, :1] - 2 * STEP * shape - np.log(-np.expm1(-2 * STEP * shape))
    return special.softmax(np.hstack([rest, log_weights]), axis=1)[:, 1:] @ GRID_MOMENTS


def level_chances(size: int, levels: int, slots: bool) -> Array:
    """The chance that the target is held at each level, given a capacity of 1, 2, … `levels`.

    A level is a number of items in store, or with `slots` the number of slots that an item has.
    """
    level, capacity = np.ogrid[1 : levels + 1, 1 : levels + 1]
    if slots:
        return np.maximum(1 - np.abs(capacity / size - level), 0)
    return (np.minimum(capacity, size) == level) * level / size


def capacity_chances(levels: int, capacity: float, poisson: bool) -> Array:
    """Of 1, 2, … and of `levels` or more. A fractional capacity mixes the two nearest."""
    fewer = np.arange(levels)
    at_least = special.pdtrc(fewer, capacity) if poisson else np.clip(capacity - fewer, 0, 1)
    return at_least - np.append(at_least[1:], 0)


def count_levels(cell: Cell, poisson: bool, slots: bool) -> int:
    if slots:
        return MOST_SLOTS if poisson else int(SLOTS.limits[1])
    return int(cell.set_size.max())


def item_chances(cell: Cell, swap_slope: float) -> Array:
    """That each item is the one that the subject tries to report."""
    others = cell.set_size - 1
    each = np.minimum(swap_slope, 1 / np.maximum(others, 1))
    chances = each[:, None] * np.isfinite(cell.items)
    chances[:, 0] = 1 - each * others
    return chances


def density(
    cell: Cell,
    precision: float,
    kappa_motor: float,
    power: float = 0,
    tau: float = 0,
    capacity: float = np.inf,
    swap_slope: float = 0,
    poisson: bool = False,
    slots: bool = False,
) -> Array:
    levels = count_levels(cell, poisson, slots)
    mean = precision * np.arange(1.0, levels + 1) ** (1 if slots else power)
    memory = gamma_moments(mean, tau) if tau else moments(fisher.concentration(mean))
    tables = (1 + 2 * (memory * moments(min(kappa_motor, MOST_MOTOR))) @ ERROR_WAVES) * UNIFORM

    kinds = np.zeros((len(cell), cell.items.shape[1] + 1))
    items = cell.items.shape[1] if swap_slope else 1
    for size, (rows, sized) in cell.by_set_size.items():
        held = level_chances(size, levels, slots) @ capacity_chances(levels, capacity, poisson)
        # The table goes below the floor, lest interpolation cut the corner there.
        table = np.log(np.maximum(held @ tables, FLOOR / 10))
        cosines = np.nan_to_num(sized.cosines[:, :items])
        kinds[rows, :items] = np.maximum(np.exp(np.interp(cosines, ERROR_COSINES, table)), FLOOR)
        kinds[rows, -1] = max(1 - held.sum(), 0) * UNIFORM
    if swap_slope:
        kinds[:, :-1] *= item_chances(cell, swap_slope)
    return kinds


def sample(
    cell: Cell,
    rng: np.random.Generator,
    precision: float,
    kappa_motor: float,
    power: float = 0,
    tau: float = 0,
    capacity: float = np.inf,
    swap_slope: float = 0,
    poisson: bool = False,
    slots: bool = False,
) -> Array:
    count = len(cell)
    room = rng.poisson(capacity, count) if poisson else np.floor(capacity + rng.random(count))
    stored = np.minimum(room, cell.set_size).astype(float)
    mean = precision * np.maximum(stored, 1) ** power
    information = rng.gamma(mean / tau, tau) if tau else mean
    held = rng.random(count) < stored / cell.set_size
    if slots:
        held = np.floor(room / cell.set_size + rng.random(count))
    item = cell.items[np.arange(count), cells.choose(item_chances(cell, swap_slope), rng)]
    remembered = item + rng.vonmises(0, fisher.concentration(information * held))
    return remembered + rng.vonmises(0, min(kappa_motor, MOST_MOTOR), count)


STAN_DATA = f"""
    {cells.SET_SIZE_DATA}
    {error_grid.STAN_DATA}
    {fisher.STAN_DATA}
    int<lower=1> most;                  // the highest level: of items in store, or of slots
    vector[most] stored;                // 1, 2, ... most
    matrix[most * sizes, most] to_held; // from the chances of a capacity of at least n
    matrix[most, most] up_to;           // a cumulative sum
    vector[{len(KAPPAS)}] information;
    vector[{len(KAPPAS)}] log_jacobian;
    matrix[{len(ORDERS)}, {len(KAPPAS) + 1}] grid_moments; // the first is for kappa = 0
    vector[{len(MIDPOINTS)}] to_midpoint;
    matrix[{len(ORDERS)}, {len(MIDPOINTS)}] midpoint_waves;
    matrix[nodes, {len(ORDERS)}] error_waves;
"""
STAN_MEMORY = {
    "vp": f"""
    for (n in 1:most) {{
      real shape = mean_precision[n] / tau;
      vector[{len(KAPPAS)}] log_weight
        = (shape - 1) * log(information) - information / tau + log_jacobian;
      real rest = log_weight[1] - {2 * STEP} * shape - log1m_exp(-{2 * STEP} * shape);
      memory[:, n] = grid_moments * softmax(append_row(rest, log_weight));
    }}
    """,
    "ep": """
    matrix[most, 2] recall = kappa_and_peak(mean_precision, series);
    for (n in 1:most) {
      memory[:, n] = midpoint_waves * softmax(recall[n, 1] * to_midpoint);
    }
    """,
}
STAN_AT_LEAST = {
    "a": "rep_vector(1, most)",
    "f": "fmin(fmax(capacity - stored + 1, 0), 1)",
    "p": "1 - up_to * exp((stored - 1) * log(capacity) - capacity - lgamma(stored))",
}


def stan_total(swaps: bool, shifted: bool) -> str:
    """With a bias, a series of the density itself is floored afterwards, so it meets no kink.

    Motor noise keeps the peak wide enough for that.
    """

    def floored(density: str) -> str:
        return f"log(fmax({density}, {FLOOR / UNIFORM}))"

    def log_density(item: str) -> str:
        reading = error_grid.stan_reading(item, shifted)
        return floored(reading) if shifted else reading

    table = f"vector[nodes * sizes] table = {'at_nodes' if shifted else floored('at_nodes')};"
    if not swaps:
        return f"{table} target += sum({log_density('1')});"
    return f"""{table}
        vector[sizes] of_size = fmin(swap_slope, inv(fmax(set_size - 1, 1)));
        vector[count[s]] each = of_size[size_of[a:b]];
        vector[count[s]] density
          = (1 - each .* (set_size[size_of[a:b]] - 1)) .* exp({log_density("1")});
        for (j in 2:items_in[s]) {{
          density += each .* has_item[a:b, j] .* exp({log_density("j")});
        }}
        target += sum(log(density));"""


def program(parameters: list[Parameter], spread: str, limit: str, shifted: bool) -> Fragment:
    """Fixed precision and slots are equal precision with a known power, of items or of slots."""
    named = [] if POWER in parameters else [f"real power = {int(spread == 'sa')};"]
    for index, parameter in enumerate(parameters, 1):
        value = f"exp(own[{index}])" if parameter.link == "log" else f"own[{index}]"
        named.append(f"real {parameter.name} = {value};")
    return Fragment(
        name="variable_precision",
        functions=fisher.STAN_FUNCTIONS + error_grid.STAN_FUNCTIONS,
        data=STAN_DATA,
        likelihood=f"""
        {" ".join(named)}
        vector[most] mean_precision = precision * exp(power * log(stored));
        matrix[{len(ORDERS)}, most] memory;
        {STAN_MEMORY["vp" if spread == "vp" else "ep"]}
        vector[{len(ORDERS)}] motor
          = midpoint_waves * softmax(fmin(kappa_motor, {MOST_MOTOR}) * to_midpoint);
        vector[most] at_least = {STAN_AT_LEAST[limit]};
        matrix[most, sizes] held = to_matrix(to_held * at_least, most, sizes);
        vector[nodes * sizes] at_nodes
          = 1 + 2 * to_vector(error_waves * diag_pre_multiply(motor, memory * held));
        {stan_total(SWAPS in parameters, shifted)}
        """,
        shifted=None if shifted else program(parameters, spread, limit, shifted=True),
    )


def stan_data(trials: xr.Dataset, poisson: bool, slots: bool, swaps: bool) -> dict[str, Any]:
    cell = Cell.of(trials)
    most, sizes = count_levels(cell, poisson, slots), np.unique(cell.set_size)
    exactly = np.eye(most) - np.eye(most, k=1)  # from the chances of "at least n" to those of n
    return {
        **cells.set_size_data(trials),
        **error_grid.stan_data(cell.cosines[:, : cell.shown if swaps else 1], cell.set_size),
        **fisher.stan_data(),
        "most": most,
        "stored": np.arange(1.0, most + 1),
        "to_held": np.vstack([level_chances(n, most, slots) for n in sizes]) @ exactly,
        "up_to": np.tri(most),
        "information": INFORMATION,
        "log_jacobian": LOG_JACOBIAN,
        "grid_moments": np.column_stack([np.zeros(len(ORDERS)), GRID_MOMENTS.T]),
        "to_midpoint": np.cos(MIDPOINTS) - 1,
        "midpoint_waves": MIDPOINT_WAVES.T,
        "error_waves": np.cos(np.outer(error_grid.angles(error_grid.STAN_NODES), ORDERS)),
    }


def whole_capacities(trials: xr.Dataset, slots: bool) -> tuple[str, Array]:
    """A fixed capacity has a kink at each whole number. Only slots gain from more than N."""
    most = count_levels(Cell.of(trials), poisson=False, slots=slots)
    return "capacity", np.array([CAPACITY.limits[0], *range(1, most + 1)])


def variant(spread: str, limit: str, swaps: bool) -> Model:
    poisson, slots = limit == "p", spread == "sa"
    parameters = [SLOT if slots else PRECISION]
    if spread in ("vp", "ep"):
        parameters.append(POWER)
    if spread == "vp":
        parameters.append(TAU)
    parameters.append(MOTOR)
    if limit != "a":
        parameters.append(SLOTS if slots else CAPACITY)
    if swaps:
        parameters.append(SWAPS)
    cell_density = partial(density, poisson=poisson, slots=slots)
    return Model(
        citation="van den Berg et al. (2012), PNAS 109:8780; van den Berg, Awh & Ma (2014)",
        parameters=tuple(parameters),
        density=cells.over_cells(cell_density),
        sample=cells.over_cells(partial(sample, poisson=poisson, slots=slots)),
        program=program(parameters, spread, limit, shifted=False),
        stan_data=partial(stan_data, poisson=poisson, slots=slots, swaps=swaps),
        cell_density=cell_density,
        target_only=not swaps,
        spans_set_sizes=True,
        objection=cells.one_set_size if (spread, limit) != ("fp", "a") else None,
        pieces=partial(whole_capacities, slots=slots) if limit == "f" else None,
        most_cells=500,
        cross_validated=False,
    )


VARIANTS = {
    f"{spread}_{limit}{ending}": variant(spread, limit, swaps=bool(ending))
    for spread, limit, ending in product(["vp", "ep", "fp", "sa"], STAN_AT_LEAST, ["", "_nt"])
    if (spread, limit) != ("sa", "a")  # slots are a limit
}
MODEL = VARIANTS["vp_a"]
