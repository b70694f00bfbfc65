"""`misrecall score`: stored networks against a recording."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from misrecall.commands.options import Positive
from misrecall.commands.printing import show
from misrecall.errors import InputError

if TYPE_CHECKING:
    from misrecall.networks.diffusion.tasks.base import Task


def score(
    network: list[Path],
    /,
    *,
    recordings: Path,
    out: Path = Path("scores"),
    task: str | None = None,
    reader: Path | None = None,
    simulations: Positive = 100,
) -> None:
    """Score stored networks against a recording, beside controls and a noise ceiling.

    Parameters
    ----------
    network
        A weights.nc, its folder, or a folder of seeds.
    recordings
        Stored trials, or a folder of them, of NWB files, of sessions or of a public recording.
    out
        The folder for scores.csv, verdicts.csv and power.csv.
    task
        If the networks were trained on a task of your own, its file and class: mine.py:Mine.
    reader
        A YAML file of the config's keys under reader, such as an NWB file's columns.
    simulations
        Simulated recordings of each model, which give the test's power.
    """
    from misrecall import out_folder, scoring
    from misrecall.scoring import stored
    from misrecall.scoring.recordings import read_recording, reader_settings

    with out_folder.claimed(out, files := [f"{name}.csv" for name in scoring.TABLES]):
        entries = stored.entries(network, partial(_task_of, task))
        sessions = read_recording(recordings, reader_settings(reader))
        found = scoring.score(entries, sessions, recordings.resolve().name, simulations)
        with out_folder.replacing(out, files) as staged:
            found.save(staged)
    show(found.scores[["area", "model", "seed", "score", "lower", "upper", "ceiling"]])
    for row in found.verdicts.itertuples():
        print(f"{row.area} ({row.recording_source}): {row.verdict}.")
        if row.least_power > 0:
            print(f"  A true network would win at least {row.least_power:.0%} of the time.")
        elif row.least_power == 0:
            print("  Some network never won where it was the truth, so its loss says nothing.")
        if row.in_fixation:
            print(f"  In fixation, as a control: {row.in_fixation}.")
    print(f"Wrote {out / 'scores.csv'}", file=sys.stderr)


def _task_of(source: str | None, named: dict[str, Any], weights: Path) -> "Task | None":
    """Code comes from the command line, and never from what a stored file names."""
    from misrecall.networks.diffusion.tasks import custom
    from misrecall.papers.brains.networks import task_of
    from misrecall.settings import CustomSettings

    if (ours := task_of(named, weights)) or named.get("kind") != "custom":
        return ours
    if source is None:
        raise InputError(
            f"{weights} was trained on a task of your own, {named['source']}. Name its file and "
            "class, as in --task mine.py:Mine."
        )
    return custom.imported(CustomSettings.checked(source=source, options=named["options"]))
