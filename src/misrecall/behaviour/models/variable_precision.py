"""Precision varies at random between items and trials, and its mean falls with set size.

With n items stored, precision J is gamma distributed with mean `precision` × n^`power` and scale
`tau`. Motor noise is added to the response. The variants are named as in van den Berg, Awh & Ma
(2014): precision is variable (vp) or equal (ep); all items are stored (a), a fixed number (f) or
a Poisson number (p); and `nt` adds reports of non-targets.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from misrecall import circular
from misrecall.behaviour import cells, error_grid, posteriors
from misrecall.behaviour import precision as fisher
from misrecall.behaviour.cells import UNIFORM, Cell
from misrecall.behaviour.model import Array, Model, Parameter
from misrecall.stan.engines import Program
from misrecall.trials import set_sizes

MOST_MOTOR = 1000  # the Fourier series is long enough for this κ
PRECISION = Parameter("precision", "mean Fisher information of one item", "log", 4, (0.1, 2000))
POWER = Parameter("power", "of set size, in mean precision", "identity", -1, (-4, 0.5))
TAU = Parameter("tau", "the scale of precision's variation", "log", 3, (0.05, 1000))
MOTOR = Parameter("kappa_motor", "the concentration of motor noise", "log", 3.5, (1, MOST_MOTOR))
CAPACITY = Parameter("capacity", "the mean number of items that fit", "log", 1.2, (0.05, 30))
SWAPS = Parameter("swap_slope", "the chance of reporting each non-target", "log", -3.5, (1e-4, 1))
PRIOR_SD = {PRECISION: 1, POWER: 0.5, TAU: 1.5, MOTOR: 1, CAPACITY: 0.5, SWAPS: 1}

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


def stored_chances(size: int, capacity: float, poisson: bool) -> Array:
    """That 1, 2, … `size` items are stored. A fractional capacity mixes the two nearest."""
    fewer = np.arange(size)
    at_least = special.pdtrc(fewer, capacity) if poisson else np.clip(capacity - fewer, 0, 1)
    return at_least - np.append(at_least[1:], 0)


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
    power: float,
    kappa_motor: float,
    tau: float = 0,
    capacity: float = np.inf,
    swap_slope: float = 0,
    poisson: bool = False,
) -> Array:
    stored = np.arange(1, cell.set_size.max() + 1)
    mean = precision * stored.astype(float) ** power
    memory = gamma_moments(mean, tau) if tau else moments(fisher.concentration(mean))
    tables = (1 + 2 * (memory * moments(min(kappa_motor, MOST_MOTOR))) @ ERROR_WAVES) * UNIFORM

    kinds = np.zeros((len(cell), cell.items.shape[1] + 1))
    items = cell.items.shape[1] if swap_slope else 1
    for size, (rows, own) in cell.by_set_size.items():
        held = stored_chances(size, capacity, poisson) * stored[:size] / size
        table = np.log(np.maximum(held @ tables[:size], FLOOR))
        cosines = np.nan_to_num(own.cosines[:, :items])
        kinds[rows, :items] = np.exp(np.interp(cosines, ERROR_COSINES, table))
        kinds[rows, -1] = max(1 - held.sum(), 0) * UNIFORM
    if swap_slope:
        kinds[:, :-1] *= item_chances(cell, swap_slope)
    return kinds


def sample(
    cell: Cell,
    rng: np.random.Generator,
    precision: float,
    power: float,
    kappa_motor: float,
    tau: float = 0,
    capacity: float = np.inf,
    swap_slope: float = 0,
    poisson: bool = False,
) -> Array:
    count = len(cell)
    room = rng.poisson(capacity, count) if poisson else np.floor(capacity + rng.random(count))
    stored = np.minimum(room, cell.set_size).astype(float)
    mean = precision * np.maximum(stored, 1) ** power
    information = rng.gamma(mean / tau, tau) if tau else mean
    held = rng.random(count) < stored / cell.set_size
    item = cell.items[np.arange(count), cells.choose(item_chances(cell, swap_slope), rng)]
    remembered = item + rng.vonmises(0, fisher.concentration(information * held))
    return remembered + rng.vonmises(0, min(kappa_motor, MOST_MOTOR), count)


STAN_DATA = f"""
    {cells.SET_SIZE_DATA}
    {error_grid.STAN_DATA}
    {fisher.STAN_DATA}
    int<lower=1> most;                   // the largest set size
    vector[most] stored;                 // 1, 2, ... most
    matrix[most, sizes] possible;        // 1 where that many items can be stored
    matrix[most, most] exactly;          // from the chances of "at least n" to those of n
    matrix[most, most] up_to;            // a cumulative sum
    vector[{len(KAPPAS)}] information;
    vector[{len(KAPPAS)}] log_jacobian;
    matrix[{len(ORDERS)}, {len(KAPPAS) + 1}] grid_moments; // the first is for kappa = 0
    vector[{len(MIDPOINTS)}] to_midpoint;
    matrix[{len(ORDERS)}, {len(MIDPOINTS)}] midpoint_waves;
    matrix[nodes, {len(ORDERS)}] error_waves;
    array[items] vector[trials] present;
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
STAN_TARGET_ONLY = "target += sum(read_off(table, below[1, a:b], above[1, a:b], share[1, a:b]));"
STAN_SWAPS = """
    vector[sizes] of_size = fmin(swap_slope, inv(fmax(set_size - 1, 1)));
    vector[count[s]] each = of_size[size_of[a:b]];
    vector[count[s]] density = (1 - each .* (set_size[size_of[a:b]] - 1))
                               .* exp(read_off(table, below[1, a:b], above[1, a:b], share[1, a:b]));
    for (j in 2:items) {
      density += each .* present[j, a:b]
                 .* exp(read_off(table, below[j, a:b], above[j, a:b], share[j, a:b]));
    }
    target += sum(log(density));
"""


def program(parameters: tuple[Parameter, ...], spread: str, limit: str) -> Program:
    priors, named = [], []
    for index, own in enumerate(parameters, 1):
        priors.append(f"centre[{index}] ~ normal({own.start}, {PRIOR_SD[own]});")
        value = f"exp(own[{index}])" if own.link == "log" else f"own[{index}]"
        named.append(f"real {own.name} = {value};")
    return posteriors.program(
        "variable_precision",
        functions=fisher.STAN_FUNCTIONS + error_grid.STAN_FUNCTIONS,
        data=STAN_DATA,
        priors="\n".join(priors),
        likelihood=f"""
        {" ".join(named)}
        vector[most] mean_precision = precision * exp(power * log(stored));
        matrix[{len(ORDERS)}, most] memory;
        {STAN_MEMORY[spread]}
        vector[{len(ORDERS)}] motor
          = midpoint_waves * softmax(fmin(kappa_motor, {MOST_MOTOR}) * to_midpoint);
        vector[most] at_least = {STAN_AT_LEAST[limit]};
        // The chance that n items are stored, with the target among them.
        matrix[most, sizes] held
          = (exactly * diag_pre_multiply(at_least, possible)) .* (stored * inv(set_size'));
        vector[nodes * sizes] table = log(fmax(
          1 + 2 * to_vector(error_waves * diag_pre_multiply(motor, memory * held)),
          {FLOOR / UNIFORM}));
        {STAN_SWAPS if SWAPS in parameters else STAN_TARGET_ONLY}
        """,
    )


def stan_data(trials: xr.Dataset) -> dict[str, Any]:
    cell = Cell.of(trials)
    most = int(cell.set_size.max())
    stored = np.arange(1.0, most + 1)
    return {
        **cell.set_size_data(),
        **error_grid.stan_data(cell.cosines, cell.set_size),
        **fisher.stan_data(),
        "most": most,
        "stored": stored,
        "possible": (stored[:, None] <= np.unique(cell.set_size)).astype(float),
        "exactly": np.eye(most) - np.eye(most, k=1),
        "up_to": np.tri(most),
        "information": INFORMATION,
        "log_jacobian": LOG_JACOBIAN,
        "grid_moments": np.column_stack([np.zeros(len(ORDERS)), GRID_MOMENTS.T]),
        "to_midpoint": np.cos(MIDPOINTS) - 1,
        "midpoint_waves": MIDPOINT_WAVES.T,
        "error_waves": np.cos(np.outer(error_grid.angles(error_grid.STAN_NODES), ORDERS)),
        "present": np.isfinite(cell.items.T).astype(float),
    }


def whole_capacities(trials: xr.Dataset) -> tuple[str, Array]:
    """A fixed capacity has a kink at each whole number, and is flat above the largest set size."""
    return "capacity", np.array([CAPACITY.limits[0], *range(1, set_sizes(trials).max() + 1)])


def variant(spread: str, limit: str, swaps: bool) -> Model:
    optional = {TAU: spread == "vp", CAPACITY: limit != "a", SWAPS: swaps}
    parameters = tuple(own for own in PRIOR_SD if optional.get(own, True))
    cell_density = partial(density, poisson=limit == "p")
    return Model(
        citation="van den Berg et al. (2012), PNAS 109:8780; van den Berg, Awh & Ma (2014)",
        parameters=parameters,
        density=cells.over_cells(cell_density),
        sample=cells.over_cells(partial(sample, poisson=limit == "p")),
        program=program(parameters, spread, limit),
        stan_data=stan_data,
        cell_density=cell_density,
        spans_set_sizes=True,
        objection=cells.one_set_size,
        pieces=whole_capacities if limit == "f" else None,
        cross_validated=False,
    )


VARIANTS = {
    f"{spread}_{limit}{ending}": variant(spread, limit, swaps=bool(ending))
    for spread, limit, ending in product(STAN_MEMORY, STAN_AT_LEAST, ["", "_nt"])
}
MODEL = VARIANTS["vp_a"]
