"""`misrecall discover`: from a table to networks that make its errors."""

import re
import sys
from pathlib import Path
from typing import Literal

from misrecall.commands.options import (
    SAMPLER,
    TABLE,
    Batches,
    Neurons,
    SamplerOptions,
    Seeds,
    TableOptions,
    cores,
)
from misrecall.commands.printing import show
from misrecall.errors import InputError


def discover(
    table: list[Path],
    /,
    *,
    out: Path,
    set_size: list[str] | None = None,
    cue: Literal["auto", "index"] = "auto",
    seeds: Seeds = 1,
    batches: Batches | None = None,
    neurons: Neurons | None = None,
    method: Literal["stan", "ml"] = "stan",
    hold_out: float = 0.1,
    options: TableOptions = TABLE,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Train networks to make the errors in a table, and report how they make them.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB or R file, with one row for each trial.
    out
        The folder for report.html and the networks. Run the same command again to resume.
    set_size
        The set sizes to use, as in 2, 1-4 or 1,2,4. The default is all.
    cue
        auto cues by location if the table has locations. index needs a smaller network.
    seeds
        How many networks to train, with seeds that count up from --seed.
    batches
        The planned training steps. The default is 3,000 to 8,000, by the largest set size.
    neurons
        The size of each network. The default is 14, and 2 for each location or index.
    method
        How the people are fitted: in Stan, or by maximum likelihood.
    hold_out
        The share of trials, up to 1,000, that is kept from the target to test the networks on.
    """
    sizes, trials = _set_sizes(set_size or []), options.read(table, out)
    if trials.attrs.get("lacks_non_targets"):
        raise InputError(f"discover needs the non-targets of {table[0]}. Give --non-targets.")
    for column in set(options.by) - {"set_size"}:
        if len(set(trials[column].to_numpy())) > 1:
            raise InputError(
                f"discover trains on one group of trials, and --by {column} splits {table[0]} into "
                "several. Leave it out, or save each group as a table of its own."
            )
    from misrecall import discovery

    found = discovery.discover(
        trials,
        out,
        set_sizes=sizes,
        cue=cue,
        seeds=seeds,
        neurons=neurons,
        batches=batches,
        method=method,
        subjects=options.subject is not None,
        hold_out=hold_out,
        sampler=sampler.settings(),
        threads=cores(),
    )
    show(found.comparison)
    print(f"Wrote {found.report}", file=sys.stderr)


def _set_sizes(given: list[str]) -> list[int]:
    sizes: set[int] = set()
    for part in ",".join(given).split(",") if given else []:
        found = re.fullmatch(r"\s*([0-9]{1,3})(?:[-–]([0-9]{1,3}))?\s*", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"Cannot read --set-size {part!r}. Write it as 2, 1-4 or 1,2,4.")
        sizes.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(sizes)
