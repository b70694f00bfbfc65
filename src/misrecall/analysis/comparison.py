"""Two sources' responses side by side, for any task: distributions, and what they depend on.

The first source decides what is shown: the stimuli that its responses depend on most.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import circular
from misrecall.analysis.coding import Code, Part
from misrecall.trials import Array

MOST_PARTS, MOST_GROUPS, MOST_LEVELS, BINS, FEWEST = 4, 4, 14, 40, 20
PANELS = 3  # for each part of the response, beside its distribution
NEAR = np.radians(20)


class Sample(NamedTuple):
    """As (part, trial), in the user's units."""

    stimuli: Array
    answers: Array


class Axis(NamedTuple):
    """A variable of every source's trials."""

    label: str
    values: list[Array]
    part: Part = Part(name="derived")


def compare(shown: Code, responses: Code, samples: Mapping[str, Sample]) -> xr.Dataset:
    """Each `point` has a `panel`, a source (`who`), a `group`, `x`, `y` and the latter's `se`."""
    each = list(samples.values())
    stimuli = [
        Axis(p.name, [sample.stimuli[k] for sample in each], p) for k, p in enumerate(shown.parts)
    ]
    answers = [
        Axis(p.name, [sample.answers[k] for sample in each], p)
        for k, p in enumerate(responses.parts)
    ]
    panels: list[dict[str, Any]] = []
    points = []
    for row, answer in enumerate(answers[:MOST_PARTS]):
        for labels, tables in _row(answer, stimuli, answers):
            for who, table in zip(samples, tables, strict=True):
                points.append(table.assign(who=who, of_panel=len(panels)))
            panels.append(labels | {"row": row})
    frames = {"point": pd.concat(points), "panel": pd.DataFrame(panels)}
    return xr.Dataset(
        {name: (dim, frame[name].tolist()) for dim, frame in frames.items() for name in frame}
    )


def _row(
    answer: Axis, stimuli: list[Axis], answers: list[Axis]
) -> Iterator[tuple[dict[str, Any], list[pd.DataFrame]]]:
    distribution, statistics = _statistics(answer, stimuli)
    yield _labels(distribution, "share of trials", None, "histogram"), _histograms(distribution)

    choices = [axis for axis in answers if axis is not answer and answer.part.kind == "number"]
    groups = [axis for axis in stimuli + choices if 1 < len(axis.part.levels) <= MOST_GROUPS]
    axes = [axis for axis in stimuli if not groups or axis is not groups[0]] or stimuli
    group = groups[0] if groups and groups[0] is not axes[0] else None
    ranked = []
    for statistic, function in statistics:
        curves = [(x, _curves(statistic, function, x, group)) for x in axes + _difference(axes)]
        curves.sort(key=lambda curve: -_unevenness(curve[1][0]))
        ranked += [(rank, statistic, *curve) for rank, curve in enumerate(curves)]
    for _, statistic, x, tables in sorted(ranked, key=lambda curve: curve[0])[:PANELS]:
        yield _labels(x, statistic.label, group, "curve"), tables


def _statistics(answer: Axis, stimuli: list[Axis]) -> tuple[Axis, list[tuple[Axis, str]]]:
    """What to make a histogram of, and what to take the `mean` or the `std` of."""
    part, name = answer.part, answer.label
    if part.kind == "number":
        spread = Axis(f"SD of {name}", answer.values)
        return answer, [(Axis(f"mean {name}", answer.values), "mean"), (spread, "std")]
    if part.kind == "category":
        common = np.argsort([-np.mean(answer.values[0] == level) for level in part.levels])
        return answer, [
            (
                Axis(
                    f"share of {name} = {part.level_names[k]}",
                    [1.0 * (values == part.levels[k]) for values in answer.values],
                ),
                "mean",
            )
            for k in common[: min(2, len(common) - 1)]
        ]

    # An angle is measured from the shown angle that it follows best, or else from 0.
    origins = [axis for axis in stimuli if axis.part.kind == "angle"]
    origins.append(Axis("0", [0 * values for values in answer.values], part))
    errors = [
        [
            circular.wrap(part.standard(values) - origin.part.standard(start))
            for values, start in zip(answer.values, origin.values, strict=True)
        ]
        for origin in origins
    ]
    best = int(np.argmax([abs(np.nansum(np.exp(1j * error[0]))) for error in errors]))
    unit = part.scale / (2 * np.pi)
    symbol = "°" if part.scale in (180, 360) else " rad" if part.scale < 7 else " steps"
    width = f"{NEAR * unit:.3g}{symbol}"
    origin, error = origins[best].label, errors[best]

    def share(label: str, where: Any) -> tuple[Axis, str]:
        return Axis(
            label, [np.where(np.isnan(turn), np.nan, where(turn)) for turn in error]
        ), "mean"

    return Axis(f"{name} − {origin} ({symbol.strip()})", [unit * turn for turn in error]), [
        share(f"share within {width} of {origin}", lambda turn: abs(turn) < NEAR),
        share(f"share within {width} of its opposite", lambda turn: abs(turn) > np.pi - NEAR),
        share(
            f"bias of the nearer half ({symbol.strip()})",
            lambda turn: np.where(abs(turn) < np.pi / 2, unit * turn, np.nan),
        ),
    ]


def _difference(axes: list[Axis]) -> list[Axis]:
    """Two numbers on one scale, such as a sight and a sound, often act through their difference."""
    numbers = [axis for axis in axes if axis.part.kind == "number" and not axis.part.log][:2]
    if len(numbers) < 2 or not 0.5 < numbers[0].part.scale / numbers[1].part.scale < 2:
        return []
    one, other = numbers
    values = [a - b for a, b in zip(one.values, other.values, strict=True)]
    return [Axis(f"{one.label} − {other.label}", values)]


def _labels(x: Axis, y: str, group: Axis | None, kind: str) -> dict[str, Any]:
    ticks = x.part.level_names if x.part.kind == "category" else []
    return {"kind": kind, "x_label": x.label, "y_label": y, "ticks": "\n".join(ticks)} | {
        "group_label": group.label if group else ""
    }


def _placed(x: Axis) -> list[Array]:
    """A category's levels stand at 0, 1, 2 and so on."""
    is_category = x.part.kind == "category"
    return [x.part.standard(values) if is_category else values for values in x.values]


def _histograms(x: Axis) -> list[pd.DataFrame]:
    values = [placed[np.isfinite(placed)] for placed in _placed(x)]
    if x.part.kind == "category":
        edges = np.arange(len(x.part.levels) + 1) - 0.5
    else:
        edges = np.linspace(np.quantile(values[0], 0.002), np.quantile(values[0], 0.998), BINS + 1)
        if len(levels := np.unique(values[0])) <= 3 * BINS:  # bins must not beat against a scale
            middles = (levels[1:] + levels[:-1]) / 2
            edges = np.r_[2 * levels[0] - middles[0], middles, 2 * levels[-1] - middles[-1]]
    tables = []
    for finite in values:
        shares = np.histogram(finite, edges)[0] / max(len(finite), 1)
        error = np.sqrt(shares * (1 - shares) / max(len(finite), 1))
        tables.append(
            pd.DataFrame({"x": (edges[1:] + edges[:-1]) / 2, "y": shares, "se": error, "group": ""})
        )
    return tables


def _curves(y: Axis, function: str, x: Axis, group: Axis | None) -> list[pd.DataFrame]:
    placed = _placed(x)
    first = placed[0][np.isfinite(placed[0])]
    levels = np.unique(first)
    edges = (levels[1:] + levels[:-1]) / 2
    room = max(len(first) // (2 * FEWEST * (len(group.part.levels) if group else 1)), 2)
    if x.part.kind != "category" and len(levels) > min(room, 2 * MOST_LEVELS):
        bins = min(room, MOST_LEVELS)
        edges = np.unique(np.quantile(first, np.arange(1, bins) / bins))
    tables = []
    for source, (along, values) in enumerate(zip(placed, y.values, strict=True)):
        trials = pd.DataFrame(
            {"x": along, "y": values, "bin": np.digitize(along, edges), "group": ""}
        )
        if group:
            names = dict(zip(group.part.levels, group.part.level_names, strict=True))
            trials["group"] = pd.Series(group.values[source]).map(names)
        cells = trials.dropna().groupby(["group", "bin"])
        table = pd.DataFrame(
            {"x": cells["x"].mean(), "y": cells["y"].agg(function), "se": cells["y"].sem()}
        )
        if function == "std":
            kurtosis = cells["y"].kurt().clip(lower=-2)
            table["se"] *= np.sqrt(kurtosis + 2) / 2
        tables.append(table[cells.size() >= FEWEST].reset_index().drop(columns="bin"))
    return tables


def _unevenness(curve: pd.DataFrame) -> float:
    """How far a statistic varies along x, beyond its noise."""
    if len(curve) < 2:
        return -np.inf
    return (curve["y"] - curve.groupby("group")["y"].transform("mean")).pow(2).mean() - curve[
        "se"
    ].pow(2).mean()
