"""Joins the results of a group's sessions, and lists what became of each."""

from pathlib import Path

import harness
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.analysis.mechanisms.summary import WEAK, describe_session, join_sessions
from misrecall.errors import InputError
from misrecall.stan import diagnostics

COLUMNS = ["session", "subject", "source", "units", "status", "r_hat", "notes"]


def gather_sessions(
    response_types: str,
    mixtures: list[str],
    validations: list[str],
    mechanisms: str,
    listing: str,
    required: bool,
) -> None:
    """If sessions are `required`, it is an error that none could be analysed."""
    types = storage.load_tree(response_types)
    described, rows = {}, []
    for fitted, validated in zip(mixtures, validations, strict=True):
        name = Path(fitted).parent.name
        fits, validation = storage.load_tree(fitted), storage.load(validated)
        if problem := fits.attrs.get("problem") or validation.attrs.get("problem"):
            rows.append({"session": name, "status": "left out", "notes": problem})
            continue
        described[name] = session = describe_session(fits, validation)
        notes = [*fits.attrs["notes"].splitlines(), *doubts(types, fits.attrs["subject"])]
        if session["weak"]:
            notes.append(WEAK)
        row = {key: fits.attrs[key] for key in ("subject", "source", "units")}
        row |= {"session": name, "status": "analysed", "r_hat": f"{session['r_hat']:.3f}"}
        rows.append(row | {"notes": " ".join(notes)})
    table = pd.DataFrame(rows, columns=COLUMNS, dtype=object)
    reasons = "\n".join(table["session"] + ": " + table["notes"])
    if required and not described:
        raise InputError(f"No recording session could be analysed:\n{reasons}")
    # A network that makes no swaps is a result, which its figures show.
    joined = join_sessions(described) if described else xr.Dataset(attrs={"problem": reasons})
    joined.attrs |= storage.provenance(types.attrs["source"])
    storage.save(joined, mechanisms)
    storage.save_table(table, listing)


def doubts(types: xr.DataTree, subject: str) -> list[str]:
    """What is wrong with an animal's behavioural fits."""
    return [
        f"DO NOT TRUST the behavioural model of the {fit.attrs['task']} task: {'; '.join(found)}."
        for fit in types.children.values()
        if fit.attrs.get("subject") == subject
        and (found := diagnostics.problems(fit["diagnostics"].to_dataset()))
    ]


if __name__ == "__main__":
    with harness.job() as job:
        gather_sessions(
            job.input.types,
            job.input.mixtures,
            job.input.validations,
            job.output.mechanisms,
            job.output.sessions,
            required=job.wildcards.group == "recordings",
        )
