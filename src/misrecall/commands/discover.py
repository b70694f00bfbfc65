"""`misrecall discover`: from a table to networks that make its errors."""

import re
import sys
from pathlib import Path
from typing import Literal

from misrecall.behaviour import models
from misrecall.commands.options import (
    SAMPLER,
    TABLE,
    Batches,
    Device,
    Neurons,
    Positive,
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
    delay: str | None = None,
    delay_unit: Literal["s", "ms"] = "s",
    cue_time: Literal["before", "after"] | None = None,
    position: str | None = None,
    formula: list[str] | None = None,
    preset: Literal["standard", "smoke"] = "standard",
    seeds: Seeds = 1,
    batches: Batches | None = None,
    neurons: Neurons | None = None,
    model: str = models.DEFAULT,
    method: Literal["stan", "ml"] = "stan",
    hold_out: float = 0.1,
    rivals: list[str] | None = None,
    recordings: Path | None = None,
    device: Device = "auto",
    threads: Positive | None = None,
    options: TableOptions = TABLE,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Train networks to make the errors in a table, and report how they make them.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB, R or SPSS file, with one row for each trial.
    out
        The folder for report.html and the networks. Run the same command again to resume.
    set_size
        The set sizes to use, as in 2, 1-4 or 1,2,4. The default is all.
    cue
        auto cues by location if the table has locations. index needs a smaller network.
    delay
        The column of delays, if there are several.
    delay_unit
        Of that column.
    cue_time
        Whether the cue in --cued-location came before the items or after them.
    position
        If items were shown in turn, the column of the probed one's serial position.
    formula
        As for fit, to set the target. The default fits each cell apart. Can be repeated.
    preset
        smoke tries every step briefly, in OUT/smoke, and says how long a real run would take.
    seeds
        How many networks to train, with seeds that count up from --seed.
    batches
        The planned training steps. The default is 3,000 to 10,000, by the items and the design.
    neurons
        The size of each network. The default is 14, 2 for each place, and 4 for an early cue.
    model
        The model whose fitted distribution is the target, as `misrecall models` lists it.
    method
        How the people are fitted: in Stan, or by maximum likelihood.
    hold_out
        The share of trials, up to 1,000, that is kept from the target to test the networks on.
    rivals
        Train rival circuits that swap by different means: all, or some of
        misbinding,misread_cue,misselection,late.
    recordings
        Spikes to rank the rivals by: a folder of sessions, or a session's stored trials.nc.
    device
        Where networks train. auto takes a GPU where that pays, or where a scheduler gave one.
    threads
        How many cores to use. The default is OMP_NUM_THREADS, or else all.
    """
    models.check_name(model)
    sizes, columns = _set_sizes(set_size or []), [name for name in (delay, position) if name]
    trials = options.read(table, out, columns)
    from misrecall import discovery
    from misrecall.readers.recordings import read_sessions

    found = discovery.discover(
        trials,
        out,
        set_sizes=sizes,
        cue=cue,
        seeds=seeds,
        neurons=neurons,
        batches=batches,
        model=model,
        method=method,
        subjects=options.subject is not None,
        hold_out=hold_out,
        sampler=sampler.settings(),
        threads=threads or cores(),
        device=device,
        rivals=rivals or (),
        recordings=read_sessions(recordings) if recordings else (),
        delay=delay,
        delay_unit=delay_unit,
        cue_time=cue_time,
        position=position,
        by=options.by,
        formulas=formula or (),
        preset=preset,
    )
    show(found.comparison)
    if found.contrasts is not None and len(judged := found.contrasts.query("judged")):
        show(judged[["network", "seed", "effect", "target", "made"]])
    if found.rivals is None:
        print("Behaviour alone does not fix a mechanism. Compare several with --rivals all.")
    else:
        show(
            found.rivals[
                [
                    "rival",
                    "seed",
                    "settled_before_cue",
                    "settled_by_cue_offset",
                    "reciprocity",
                    "found",
                ]
            ]
        )
    if found.evidence is not None:
        for kind, verdict in found.evidence[["evidence", "verdict"]].drop_duplicates().to_numpy():
            print(f"By {kind}: {verdict}.")
    print(f"Wrote {found.report}", file=sys.stderr)


def _set_sizes(given: list[str]) -> list[int]:
    sizes: set[int] = set()
    for part in ",".join(given).split(",") if given else []:
        found = re.fullmatch(r"\s*([0-9]{1,3})(?:[-–]([0-9]{1,3}))?\s*", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"Cannot read --set-size {part!r}. Write it as 2, 1-4 or 1,2,4.")
        sizes.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(sizes)
