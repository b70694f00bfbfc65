"""Joins the results of a group's sessions, and lists what became of each."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.analysis.mechanisms.summary import WEAK, describe_session, join_sessions
from misrecall.errors import InputError
from misrecall.jobs import running
from misrecall.stan import diagnostics


def main(job: Any) -> None:
    types = storage.load_tree(job.input.types)
    described, rows = {}, []
    for fitted, validated in zip(job.input.mixtures, job.input.validations, strict=True):
        name, fits, validation = (
            Path(fitted).parent.name,
            storage.load_tree(fitted),
            storage.load(validated),
        )
        problem = fits.attrs.get("problem") or validation.attrs.get("problem")
        row = {"session": name, "status": "left out", "notes": problem}
        if not problem:
            described[name] = own = describe_session(fits, validation)
            row = {key: fits.attrs[key] for key in ("subject", "source", "units")}
            row |= {"session": name, "status": "analysed", "r_hat": f"{own['r_hat']:.3f}"}
            row["notes"] = " ".join(
                [*fits.attrs["notes"].splitlines(), *doubts(types, fits.attrs["subject"])]
            )
            row["notes"] = f"{row['notes']} {WEAK * bool(own['weak'])}".strip()
        rows.append(row)
    columns = ["session", "subject", "source", "units", "status", "r_hat", "notes"]
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    reasons = "\n".join(table["session"] + ": " + table["notes"])
    if not described and job.wildcards.group == "recordings":
        raise InputError(f"No recording session could be analysed:\n{reasons}")
    # A network that makes no swaps is a result, which its figures show.
    joined = join_sessions(described) if described else xr.Dataset(attrs={"problem": reasons})
    joined.attrs |= storage.provenance(types.attrs["source"])
    storage.save(joined, job.output.mechanisms)
    storage.save_table(table, job.output.sessions)


def doubts(types: xr.DataTree, subject: str) -> list[str]:
    """What is wrong with an animal's behavioural fits."""
    return [
        f"DO NOT TRUST the behavioural model of the {fit.attrs['task']} task: {'; '.join(found)}."
        for fit in types.children.values()
        if fit.attrs.get("subject") == subject
        and (found := diagnostics.problems(fit["diagnostics"].to_dataset()))
    ]


running.run(main, globals())
