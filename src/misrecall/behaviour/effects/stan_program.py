"""Writes a regression as a Stan program. Only numbers go into it, never a name of the user's."""

import re
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from misrecall.behaviour import centring, shifts
from misrecall.behaviour.cells import Cell
from misrecall.behaviour.chances import item_errors
from misrecall.behaviour.effects.regression import Regression
from misrecall.behaviour.formulas import GroupTerm
from misrecall.behaviour.priors import Priors
from misrecall.behaviour.stan_lines import Lines, ModelProgram
from misrecall.errors import InputError
from misrecall.stan.engines import Program


@dataclass
class Block:
    """Coefficients that vary with one group, and are drawn together."""

    group: str
    correlated: bool
    members: dict[tuple[int, GroupTerm], slice] = field(default_factory=dict)
    "By a part's index and its term: their place in the block."
    size: int = 0

    @property
    def has_correlations(self) -> bool:
        return self.correlated and self.size > 1


def blocks_of(regression: Regression) -> list[Block]:
    found: dict[object, Block] = {}
    for index, part in enumerate(regression.parts):
        for term, columns in part.varying.items():
            key = (term.group, term.tag) if term.tag else (index, term)
            block = found.setdefault(key, Block(term.group, term.correlated))
            block.members[index, term] = slice(block.size, block.size + len(columns))
            block.size += len(columns)
    return list(found.values())


def by_group(blocks: list[Block]) -> list[dict[int, slice]]:
    """For each group, its blocks' numbers and their places among all of a level's coefficients."""
    found: dict[str, dict[int, slice]] = {}
    for b, block in enumerate(blocks):
        places = found.setdefault(block.group, {})
        first = sum(blocks[own].size for own in places)
        places[b] = slice(first, first + block.size)
    return list(found.values())


@dataclass
class _Draft:
    """The lines of each of the program's blocks, and the data that they declare."""

    values: dict[str, Any]
    data: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    derived: list[str] = field(default_factory=list)
    model: list[str] = field(default_factory=list)

    def give(self, kind: str, name: str, value: Any) -> None:
        self.data.append(f"{kind} {name};")
        self.values[name] = value

    def prior(self, name: str, prior: str) -> None:
        if prior != "flat":
            self.model.append(f"{name} ~ {prior};")


def lines_of(regression: Regression) -> Lines:
    program, lines = regression.model.program, None
    if isinstance(program, ModelProgram):
        lines = program.shifted if regression.has_bias or regression.has_serial else program.lines
    if lines is None:
        raise InputError("This model's Stan program takes no formula or bias. Use --method ml.")
    return lines


def write(
    regression: Regression, priors: Priors, spread: str = ""
) -> tuple[Program, dict[str, Any]]:
    """The program and its data. Part k has `beta{k}`, and block b has `sd{b}`, `z{b}` and `L{b}`.

    Stan samples `raw{g}` in place of the z of group g. The data lack its `centring.Guide`.
    `spread` is the default prior of the SDs of the model's own parameters, if not the usual one.
    """
    model, lines = regression.model, lines_of(regression)
    order, count = regression.cell_of.argsort(stable=True), np.bincount(regression.cell_of)
    first = count.cumsum() - count
    draft = _Draft(model.stan_data(regression.trials.isel(trial=order)))
    draft.give("int<lower=1>", "trials", len(order))
    draft.give("int<lower=1>", "cells", len(count))
    draft.give("int<lower=1>", "free", regression.free)
    draft.give("array[cells] int<lower=1>", "first", first + 1)
    draft.give("array[cells] int<lower=1>", "count", count)
    draft.data.append(lines.data)

    blocks = blocks_of(regression)
    for number, block in enumerate(blocks):
        _add_block(draft, regression, priors, spread, number, block)
    for index in range(len(regression.parts)):
        # The model's own parameters are needed for each cell, and the shifts for each trial.
        wanted = order[first] if index < regression.free else order
        _add_part(draft, regression, priors, blocks, index, wanted)
    for number, places in enumerate(by_group(blocks)):
        _add_group(draft, regression, blocks, number, places)
    if regression.has_bias or regression.has_serial:
        _add_shifts(draft, regression, order)

    draft.parameters += [f"vector[{size}] {name};" for name, size in lines.shared.items()]
    draft.model += [lines.before, "matrix[free, cells] linked;"]
    for index, weights in enumerate(regression.recoding, 1):
        terms = [f"({own:g}) * eta{k}" for k, own in enumerate(weights) if own]
        draft.model.append(f"linked[{index}] = ({' + '.join(terms)})';")
    draft.model += [
        "for (s in 1:cells) {",
        "  int a = first[s];",
        "  int b = first[s] + count[s] - 1;",
        "  vector[free] own = col(linked, s);",
        lines.likelihood,
        "}",
    ]
    sections = {
        "functions": [lines.functions + (centring.STAN_FUNCTIONS if blocks else "")],
        "data": draft.data,
        "transformed data": [re.sub(r"\bsubjects\b", "cells", lines.transformed_data)],
        "parameters": draft.parameters,
        "transformed parameters": draft.derived,
        "model": draft.model,
    }
    sections = {name: own for name, own in sections.items() if own}
    code = "".join(f"{name} {{\n  " + "\n  ".join(own) + "\n}\n" for name, own in sections.items())
    return Program(model.program.name.replace(".stan", "_effects.stan"), code), draft.values


def _add_block(
    draft: _Draft, regression: Regression, priors: Priors, spread: str, b: int, block: Block
) -> None:
    """u = diag(sd) L z, with a row for each level of the group."""
    shape = f"matrix[levels{b}, {block.size}]"
    draft.give("int<lower=1>", f"levels{b}", len(regression.groups[block.group][0]))
    draft.parameters.append(f"vector<lower=0>[{block.size}] sd{b};")
    draft.derived.append(f"{shape} z{b};")
    draft.prior(f"to_vector(z{b})", "std_normal()")
    for (index, _), place in block.members.items():
        prior = priors.of(
            regression.parts[index].parameter, "sd", spread if index < regression.free else ""
        )
        draft.prior(f"sd{b}[{place.start + 1}:{place.stop}]", prior)
    if block.has_correlations:
        draft.parameters.append(f"cholesky_factor_corr[{block.size}] L{b};")
        draft.prior(f"L{b}", priors.of_correlations().replace("lkj", "lkj_corr_cholesky"))
        draft.model.append(f"{shape} u{b} = z{b} * diag_pre_multiply(sd{b}, L{b})';")
    else:
        draft.model.append(f"{shape} u{b} = diag_post_multiply(z{b}, sd{b});")


def _add_group(
    draft: _Draft, regression: Regression, blocks: list[Block], g: int, places: dict[int, slice]
) -> None:
    """The z of its blocks, from `raw{g}`."""
    levels, size = f"levels{min(places)}", sum(blocks[b].size for b in places)
    fixed = str(len(regression.coefficient_names))
    draft.data.append(centring.stan_declarations(levels, str(size), fixed, str(g)))
    draft.parameters.append(f"matrix[{size}, {levels}] raw{g};")
    beta = reduce("append_row({}, {})".format, [f"beta{k}" for k in range(len(regression.parts))])
    spans = {b: f"{place.start + 1}:{place.stop}" for b, place in places.items()}
    lines = [f"matrix[{size}, {size}] root = rep_matrix(0, {size}, {size});"]
    for b, span in spans.items():
        root = f"diag_matrix(sd{b})"
        if blocks[b].has_correlations:
            root = f"diag_pre_multiply(sd{b}, L{b})"
        lines.append(f"root[{span}, {span}] = {root};")
    lines += [
        f"vector[{levels} * {size}] pull = guide_slope{g} - guide_cross{g} * {beta};",
        f"matrix[{size}, {levels}] z = placed_lp(raw{g}, root, guide_curvature{g}, pull);",
        *(f"z{b} = z[{span}]';" for b, span in spans.items()),
    ]
    draft.derived += ["{", *(f"  {own}" for own in lines), "}"]


def _add_part(
    draft: _Draft,
    regression: Regression,
    priors: Priors,
    blocks: list[Block],
    k: int,
    wanted: np.ndarray,
) -> None:
    """`eta{k}` on the trials `wanted`. It is computed once for each distinct row of the design."""
    part, rows = regression.parts[k], regression.on_trials
    _, kept, row_of = np.unique(
        regression.keys(k)[wanted], axis=0, return_index=True, return_inverse=True
    )
    kept, length = wanted[kept], "cells" if k < regression.free else "trials"
    draft.give("int<lower=1>", f"rows{k}", len(kept))
    draft.give(f"array[{length}] int<lower=1>", f"row_of{k}", row_of + 1)
    draft.give(f"matrix[rows{k}, {len(part.fixed)}]", f"X{k}", rows.fixed[k][kept])
    draft.give(f"vector[rows{k}]", f"offset{k}", rows.offsets[k][kept])
    draft.parameters.append(f"vector[{len(part.fixed)}] beta{k};")
    for index, column in enumerate(part.fixed, 1):
        prior = priors.of(part.parameter, "" if column.is_mean else "effects")
        draft.prior(f"beta{k}[{index}]", prior)

    draft.model.append(f"vector[rows{k}] sum{k} = offset{k} + X{k} * beta{k};")
    for j, term in enumerate(part.varying):
        b = next(number for number, own in enumerate(blocks) if (k, term) in own.members)
        (z, level), place = rows.varying[k, term], blocks[b].members[k, term]
        draft.give(f"matrix[rows{k}, {z.shape[1]}]", f"Z{k}_{j}", z[kept])
        draft.give(f"array[rows{k}] int<lower=1>", f"level{k}_{j}", level[kept] + 1)
        own = f"u{b}[level{k}_{j}, {place.start + 1}:{place.stop}]"
        draft.model.append(f"sum{k} += (Z{k}_{j} .* {own}) * rep_vector(1, {z.shape[1]});")
    draft.model.append(f"vector[{length}] eta{k} = sum{k}[row_of{k}];")


def _add_shifts(draft: _Draft, regression: Regression, order: np.ndarray) -> None:
    """`to_shifted` is cos(error) - 1, with the items moved as `shifts.offsets` describes."""
    trials = regression.trials.isel(trial=order)
    eta = {part.parameter: f"eta{k}" for k, part in enumerate(regression.parts)}
    shown = 1 if regression.model.target_only else Cell.of(trials).shown
    draft.give("int<lower=1>", "shown", shown)
    draft.give(
        "matrix[trials, shown]", "signed_error", np.nan_to_num(item_errors(trials)[:, :shown])
    )
    bias = f" - {eta[shifts.BIAS]}" if regression.has_bias else ""
    pull = ""
    if regression.has_serial:
        for amplitude, name in zip((shifts.SERIAL, shifts.CONTROL), shifts.NEIGHBOURS, strict=True):
            draft.give("vector[trials]", name, trials[name].to_numpy())
            draft.model.append(f"vector[trials] x_{name} = {name} .* exp(-{eta[shifts.WIDTH]});")
            pull += f"\n    - {eta[amplitude]} .* x_{name} .* exp(0.5 - 0.5 * square(x_{name}))"
    draft.model += [
        "matrix[trials, shown] to_shifted;",
        f"to_shifted[:, 1] = cos(signed_error[:, 1]{bias}{pull}) - 1;",
        f"for (j in 2:shown) to_shifted[:, j] = cos(signed_error[:, j]{bias}) - 1;",
    ]
