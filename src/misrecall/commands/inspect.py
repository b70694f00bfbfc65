"""`misrecall inspect`: what a table holds, and the command that fits it."""

import sys
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from misrecall.commands.options import TABLE, TableOptions
from misrecall.console import printable, quoted

if TYPE_CHECKING:
    import xarray as xr

    from misrecall.readers.cells import Table
    from misrecall.readers.search.verdict import Verdict

MOST_COLUMNS, BINS, BAR = 60, 15, 28
NOTHING = """No column follows another as a response does its target, and none holds clear errors.
So nothing is proposed. If you know the columns, name them: --response and --target, or --error."""
USUAL = {"response": "response", "non_targets": "non_target_*"}


def inspect(table: list[Path], /, *, options: TableOptions = TABLE) -> None:
    """Show what a table holds, and propose the command that fits it.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB, R or SPSS file. Or several. Add the options that you know.
    """
    from misrecall.readers.proposal import propose
    from misrecall.readers.reshaping import BY_HAND
    from misrecall.readers.tables import table_paths

    paths, defaults = table_paths(table), asdict(TABLE)
    print(f"Looking at {printable(str(paths[0]))}.", file=sys.stderr)
    given = {name: value for name, value in asdict(options).items() if value != defaults[name]}
    found = propose(paths, given)
    lines = [*_contents(found.table)]
    if found.verdict is not None:
        lines += ["", *_evidence(found.verdict)]
    if found.trials is not None and found.cells is not None:
        lines += [
            "",
            *_histograms(found.trials),
            "",
            "The trials in each cell:",
            found.cells.to_string(index=False),
        ]
    for title, notes in [("Why these options", found.reasons), ("Not decided", found.undecided)]:
        if notes:
            lines += ["", f"{title}:"]
            lines += [_wrapped(f"- {note}") for note in notes]
    if found.trials is not None:
        is_close = found.verdict is not None and not found.verdict.is_clear
        advice = (
            "The data leave the reading open. Decide it, and correct this likeliest one:"
            if is_close
            else "Check this, then run it:"
        )
        lines += ["", advice, command(paths, found.options)]
    elif found.verdict is not None or found.options.keys() & {"response", "error", "reports"}:
        advice = "This does not read the table yet. Add what is not decided, here or to inspect:"
        lines += ["", advice, command(paths, found.options)]
    else:
        lines += ["", NOTHING, BY_HAND]
    print(printable("\n".join(lines)))


def command(paths: list[Path], options: dict[str, Any]) -> str:
    """For the shell, which must take every name as text."""
    words = ["misrecall", "fit"]
    words += [f"./{path}" if str(path).startswith("-") else str(path) for path in paths]
    for name, default in (asdict(TABLE) | USUAL).items():
        value, flag = options.get(name), f"--{name.replace('_', '-')}"
        if not value or value == default:
            continue
        if name == "without_non_targets":
            words += ["--model", "two_component"]
        elif value is True:
            words.append(flag)
        else:
            for word in map(str, value if isinstance(value, list) else [value]):
                words += [f"{flag}={word}"] if word.startswith("-") else [flag, word]
    return " ".join(map(quoted, [*words, "--out", "fit"]))


def _wrapped(text: str) -> str:
    return textwrap.fill(
        text,
        100,
        subsequent_indent="  " if text[0] == "-" else "    ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def _evidence(verdict: "Verdict") -> Iterator[str]:
    from misrecall.readers.search.verdict import CLEAR

    best = verdict.best
    yield "The evidence, in log units (5 is odds of 150 to 1):"
    yield _wrapped(f"  Best: {best.describe()}.")
    gains = f"Recall gains {best.recall:,.0f} over guesses"
    yield f"    {gains}" + f", and swaps {best.swaps:,.1f} more" * bool(best.others) + "."
    if verdict.runner_up is not None:
        yield _wrapped(f"  Runner-up: {verdict.runner_up.describe()}.")
        close = "" if verdict.gap >= CLEAR else " That is too close to call."
        yield f"    It is {verdict.gap:,.1f} behind, allowing for the search and the names.{close}"


def _contents(table: "Table") -> Iterator[str]:
    import numpy as np

    from misrecall.readers.search.numbers import parsed

    yield f"{table.path} has {len(table.rows):,} rows and {len(table.header)} columns."
    numbers, width = parsed(table, np.arange(len(table.rows))), min(max(map(len, table.header)), 30)
    for index, name in enumerate(table.header[:MOST_COLUMNS]):
        values = list(dict.fromkeys(row[index] for row in table.rows if row[index]))
        held = ", ".join(repr(value[:20]) for value in values[:4]) + ", ..." * (len(values) > 4)
        if name in numbers:
            column = numbers[name]
            held = f"{np.nanmin(column):.4g} to {np.nanmax(column):.4g}"
            if lacking := np.isnan(column).sum():
                held += f", and no number on {lacking:,} rows"
        yield f"  {name[:30]:{width}}  {len(values):6,} values: {held}"
    if len(table.header) > MOST_COLUMNS:
        yield f"  and {len(table.header) - MOST_COLUMNS} more"


def _histograms(trials: "xr.Dataset") -> Iterator[str]:
    import numpy as np

    from misrecall.trials import response_errors

    edges = np.linspace(-np.pi, np.pi, BINS + 1)
    counts = [
        np.histogram(errors[np.isfinite(errors)], edges)[0] for errors in response_errors(trials)
    ]
    centres = (edges[:-1] + np.pi / BINS) / (2 * np.pi) * trials.attrs["period_degrees"]
    yield f"The errors of {trials.sizes['trial']:,} trials. Swaps peak at 0 on the right."
    yield f"  degrees  {'response - target':{BAR + 7}}response - non-target"
    for row, centre in enumerate(centres):
        bars = [
            f"{'#' * round(BAR * count[row] / count.max())} {count[row]}" if count.any() else ""
            for count in counts
        ]
        yield f"  {round(centre):7}  {bars[0]:{BAR + 7}}{bars[1]}".rstrip()
