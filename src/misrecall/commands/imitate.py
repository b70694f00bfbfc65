"""`misrecall imitate`: from a table of any task to networks that behave as its subjects do."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter, validators

from misrecall.commands.options import Batches, Device, Neurons, Positive, Seeds, cores
from misrecall.commands.printing import show
from misrecall.readers.declared import Several


def imitate(
    table: list[Path],
    /,
    *,
    shown: list[str],
    response: list[str],
    out: Path,
    angles: list[str] | None = None,
    unit: Literal["degrees", "radians"] | None = None,
    period: int = 360,
    categories: list[str] | None = None,
    delay: str | None = None,
    where: Several | None = None,
    missing: Several | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    simulated: bool = False,
    seed: Annotated[int, Parameter(validator=validators.Number(gte=0, lt=2**31))] = 0,
    seeds: Seeds = 1,
    batches: Batches | None = None,
    neurons: Neurons | None = None,
    device: Device = "auto",
    threads: Positive | None = None,
) -> None:
    """Train networks to behave as the subjects in a table of any task, and report how they work.

    A reaction time is a number that the network reports. It is not time that the network takes.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB, R or SPSS file, with one row for each trial.
    shown
        The columns of stimuli and conditions, with commas between them.
    response
        The columns of the response, such as choice,rt.
    out
        The folder for report.html and the networks. Run the same command again to resume.
    angles
        Those of the columns that are angles.
    unit
        Of the angles. It is never guessed.
    period
        180 for orientations. For a wheel of steps, their number, with --unit degrees.
    categories
        Those that are categories. A column of words is one anyway, and the rest are numbers.
    delay
        A column of delays, in any unit. The network waits for them, and is not shown them.
    where
        Keep only the rows with COL=VALUE, or COL!=VALUE. Can be repeated.
    missing
        A value that marks a missing one, such as 999, or COL=999. Can be repeated.
    sheet
        The sheet, R object or MATLAB struct, if there are several.
    encoding
        Of a text file that is neither Unicode nor Western European.
    simulated
        The table is simulated, and every result should say so.
    seed
        Of the target, the held-out trials and the first network.
    seeds
        How many networks to train.
    batches
        The planned training steps.
    neurons
        The size of each network. The default is 16, and more for a response of several parts.
    device
        Where networks train. auto takes a GPU where that pays, or where a scheduler gave one.
    threads
        How many cores to use. The default is OMP_NUM_THREADS, or else all.
    """
    from misrecall import imitation

    found = imitation.imitate(
        table,
        out,
        shown=shown,
        response=response,
        angles=angles or (),
        unit=unit,
        period=period,
        categories=categories or (),
        delay=delay,
        where=where or (),
        missing=missing or (),
        sheet=sheet,
        encoding=encoding,
        simulated=simulated,
        seed=seed,
        seeds=seeds,
        neurons=neurons,
        batches=batches,
        threads=threads or cores(),
        device=device,
    )
    show(found.held_out)
    for network in found.networks.itertuples():
        if network.missed:
            print(f"Seed {network.seed} falls short, and gets no circuit: {network.missed}.")
            continue
        print(f"Seed {network.seed} matches its target.")
        findings = found.circuit[
            (found.circuit["seed"] == network.seed) & (found.circuit["answer"] != "")
        ]
        for sentence in findings["sentence"]:
            print(f"- {sentence}")
    print(f"Wrote {found.report}", file=sys.stderr)
