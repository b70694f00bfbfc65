"""A regression's posterior, from Stan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg

from misrecall.behaviour import centring, limits, posteriors
from misrecall.behaviour.effects import contrasts, stan_program
from misrecall.behaviour.effects.building import varies_within
from misrecall.behaviour.effects.contrasts import Grid
from misrecall.behaviour.effects.regression import Coefficients, Regression
from misrecall.behaviour.effects.results import Result, effect_row
from misrecall.behaviour.effects.stan_program import Block
from misrecall.behaviour.formulas import GroupTerm
from misrecall.behaviour.model import Array, Request, Values
from misrecall.behaviour.posteriors import central
from misrecall.behaviour.priors import Priors, as_normal
from misrecall.stan import diagnostics, engines


def fit(
    regression: Regression,
    written: tuple[engines.Program, dict[str, Any]],
    priors: Priors,
    request: Request,
    name: str,
) -> Result:
    """`written` is from `stan_program.write`."""
    blocks, sampler = stan_program.blocks_of(regression), request.sampler
    rng = np.random.default_rng(sampler.seed)
    starts = [_start(regression, blocks, rng) for _ in range(sampler.chains)]
    (program, data), guides = written, guides_of(regression, blocks, priors)
    for g, guide in enumerate(guides):
        data = data | guide.stan_data(str(g))
    draws = engines.sample(
        program,
        data,
        [as_sampled(regression, guides, own) for own in starts],
        sampler,
        request.threads,
        acceptance=0.95 if blocks else 0.9,
        scales=_scales(regression, blocks),
        derived=[f"z{b}" for b in range(len(blocks))],
    )
    flat = {key: own.reshape(-1, *own.shape[2:]) for key, own in draws.parameters.items()}
    coefficients = _coefficients(regression, blocks, flat)
    variation = _variation(regression, blocks, flat)

    # A Cholesky factor has constant entries, so its correlations are checked in its place.
    checked = {key: own for key, own in draws.parameters.items() if not key.startswith("L")}
    for index, own in enumerate(variation.values()):
        checked[f"variation{index}"] = own.reshape(sampler.chains, -1)
    stored = diagnostics.groups(replace(draws, parameters=checked), f"THE FIT ({name})")
    stored["diagnostics"]["trials"] = regression.trials.sizes["trial"]
    warning = "; ".join(diagnostics.problems(stored["diagnostics"]))

    grid = Grid.of(regression, regression.factors)
    values = grid.values(regression, coefficients)
    tables = {"summary": _summary(grid, values, warning)}
    if request.subjects:
        subject = regression.trials["subject"].to_numpy()
        groups = [n for n, (_, own) in regression.groups.items() if not varies_within(own, subject)]
        each = Grid.of(regression, regression.subject_factors, subjects=True)
        of_each = each.values(regression, coefficients, groups)
        tables["summary_by_subject"] = _summary(each, of_each, warning)
    limits.mark_bounds(regression.model, regression.trials, name, list(tables.values()), {})
    used = {part.parameter: priors.of(part.parameter) for part in regression.parts}
    limits.mark_ridges(used, name, tables["summary"], {})
    doubts = tables["summary"].groupby("parameter")["warning"].agg(lambda own: max(own, key=len))
    tables["effects"] = pd.DataFrame(
        effect_row(own, central(own.own), central(own.linked), doubts[own.parameter])
        for own in contrasts.contrasts(regression, coefficients)
    )
    columns = ["parameter", "group", "term", "statistic", "mean", "lower", "upper", "sd"]
    rows = [(*key, *central(own)) for key, own in variation.items()]
    tables["variation"] = pd.DataFrame(rows, columns=columns)

    posterior = _posterior(regression, grid, values, coefficients, variation, sampler.chains)
    for key in stan_program.lines_of(regression).shared:
        posterior[key] = ("chain", "draw", f"{key}_index"), draws.parameters[key]
    stored["posterior"] = posterior.assign_coords(stored["sample_stats"].coords)
    stored["/"] = xr.Dataset(attrs={"engine": draws.engine})

    def on_trials(count: int) -> Iterator[Values]:
        for draw in posteriors.spaced(sampler.chains * sampler.draws, count):
            linked = regression.on_trials.linked(coefficients.take(slice(draw, draw + 1)))
            yield regression.values(linked[:, 0])

    fitted = np.arange(regression.trials.sizes["trial"])
    return Result(tables, xr.DataTree.from_dict(stored), fitted, on_trials)


def guides_of(regression: Regression, blocks: list[Block], priors: Priors) -> list[centring.Guide]:
    """One for each group."""
    if not blocks:
        return []
    rows, count = regression.on_trials, regression.trials.sizes["trial"]

    def columns(matrices: list[tuple[int, Array]], level: np.ndarray) -> centring.Columns:
        parts = np.concatenate([np.full(own.shape[1], index) for index, own in matrices])
        return centring.Columns(np.hstack([own for _, own in matrices]), parts, level)

    groups = []
    for places in stan_program.by_group(blocks):
        keys = [key for b in places for key in blocks[b].members]
        _, level = rows.varying[keys[0]]
        groups.append(columns([(key[0], rows.varying[key][0]) for key in keys], level))
    prior = []
    for part in regression.parts:
        for column, start in zip(part.fixed, part.at(part.parameter.start), strict=True):
            text = priors.of(part.parameter, "" if column.is_mean else "effects")
            prior.append(as_normal(text, start, part.parameter.scale))
    log_density = regression.log_density(np.arange(count))
    return centring.guides(
        lambda linked: log_density(regression.values(linked)),
        regression.scales,
        np.array(rows.offsets),
        columns(list(enumerate(rows.fixed)), np.zeros(count, int)),
        np.array(prior),
        groups,
    )


def as_sampled(
    regression: Regression, guides: list[centring.Guide], point: engines.Arrays
) -> engines.Arrays:
    """The same point, with each group's `raw` in place of its blocks' z."""
    point, groups = dict(point), stan_program.by_group(stan_program.blocks_of(regression))
    beta = np.concatenate([point[f"beta{k}"] for k in range(len(regression.parts))])
    for g, (places, guide) in enumerate(zip(groups, guides, strict=True)):
        roots = []
        for b in places:
            root = np.diag(point[f"sd{b}"])
            roots.append(root @ point[f"L{b}"] if f"L{b}" in point else root)
        z = np.hstack([point.pop(f"z{b}") for b in places])
        point[f"raw{g}"] = guide.raw(z.T, linalg.block_diag(*roots), beta)
    return point


def _sizes(regression: Regression, block: Block) -> Array:
    """The `scale` of each of the block's coefficients."""
    sizes = np.zeros(block.size)
    for (index, _), place in block.members.items():
        sizes[place] = regression.parts[index].parameter.scale
    return sizes


def _start(regression: Regression, blocks: list[Block], rng: np.random.Generator) -> engines.Arrays:
    start = {}
    for b, block in enumerate(blocks):
        start[f"sd{b}"] = rng.uniform(0.1, 0.4, block.size) * _sizes(regression, block)
        start[f"z{b}"] = rng.normal(0, 0.5, (len(regression.groups[block.group][0]), block.size))
        if block.has_correlations:
            start[f"L{b}"] = np.eye(block.size)
    for k, part in enumerate(regression.parts):
        spread = [(0.4 if own.is_mean else 0.1) * part.parameter.scale for own in part.fixed]
        start[f"beta{k}"] = rng.normal(part.at(part.parameter.start), spread)
    for name, size in stan_program.lines_of(regression).shared.items():
        start[name] = rng.normal(0, 0.3, size)
    return start


def _scales(regression: Regression, blocks: list[Block]) -> engines.Arrays:
    """Rough posterior SDs, in the order of declaration. A bias is far narrower than the rest."""
    scales = {}
    for b, block in enumerate(blocks):
        scales[f"sd{b}"] = np.full(block.size, 0.3)
        if block.has_correlations:
            scales[f"L{b}"] = np.full(block.size * (block.size - 1) // 2, 0.4)
    for k, part in enumerate(regression.parts):
        scales[f"beta{k}"] = np.full(len(part.fixed), 0.1 * part.parameter.scale)
    for g, places in enumerate(stan_program.by_group(blocks)):
        levels, _ = regression.groups[blocks[min(places)].group]
        scales[f"raw{g}"] = np.ones(len(levels) * sum(blocks[b].size for b in places))
    for name, size in stan_program.lines_of(regression).shared.items():
        scales[name] = np.ones(size)
    return scales


def _coefficients(
    regression: Regression, blocks: list[Block], flat: engines.Arrays
) -> Coefficients:
    varying: dict[tuple[int, GroupTerm], Array] = {}
    for b, block in enumerate(blocks):
        deviations = flat[f"z{b}"]
        if block.has_correlations:
            deviations = deviations @ flat[f"L{b}"].transpose(0, 2, 1)
        deviations = deviations * flat[f"sd{b}"][:, None]
        varying |= {key: deviations[..., place] for key, place in block.members.items()}
    return Coefficients([flat[f"beta{k}"] for k in range(len(regression.parts))], varying)


def _variation(
    regression: Regression, blocks: list[Block], flat: engines.Arrays
) -> dict[tuple[str, str, str, str], Array]:
    """The draws of each SD and correlation, by its parameter, group, term and statistic."""
    found = {}
    for b, block in enumerate(blocks):
        names = [
            (regression.parts[index].parameter.name, column.name)
            for index, term in block.members
            for column in regression.parts[index].varying[term]
        ]
        for i, (parameter, term) in enumerate(names):
            found[parameter, block.group, term, "sd"] = flat[f"sd{b}"][:, i]
            for j, (other, other_term) in enumerate(names[:i] if block.has_correlations else []):
                key = (parameter, block.group, f"{term} with {other} {other_term}", "correlation")
                found[key] = (flat[f"L{b}"][:, i] * flat[f"L{b}"][:, j]).sum(1)
    return found


def _summary(grid: Grid, values: Values, warning: str) -> pd.DataFrame:
    return pd.DataFrame(
        posteriors.summary_row(dict(labels), name, own[:, row], len(grid.members[row]), warning)
        for row, (_, labels) in enumerate(grid.labels.iterrows())
        for name, own in values.items()
    )


def _posterior(
    regression: Regression,
    grid: Grid,
    values: Values,
    coefficients: Coefficients,
    variation: dict[tuple[str, str, str, str], Array],
    chains: int,
) -> xr.Dataset:
    def by_chain(own: Array, *dims: str) -> tuple[tuple[str, ...], Array]:
        return ("chain", "draw", *dims), own.reshape(chains, -1, *own.shape[1:])

    posterior = xr.Dataset({name: by_chain(own, "condition") for name, own in values.items()})
    posterior["coefficient"] = by_chain(np.hstack(coefficients.fixed), "term")
    posterior = posterior.assign_coords(
        term=regression.coefficient_names,
        factor=np.array(grid.labels.columns, dtype=str),
        label=(("condition", "factor"), grid.labels.to_numpy().astype(str)),
    )
    if variation:
        posterior["variation"] = by_chain(np.column_stack([*variation.values()]), "statistic")
        posterior = posterior.assign_coords(statistic=[", ".join(own) for own in variation])
    return posterior
