"""What the two recordings say of the networks. Nobody published an answer, so none is judged."""

import pandas as pd
import xarray as xr

from misrecall.jobs.paper_settings.brains import HOW_TO_GET, MODELS, MONKEYS, PEOPLE, TITLES
from misrecall.jobs.results import Reads, Results
from misrecall.papers.brains.finding import PAPER
from misrecall.papers.brains.inputs import of_recordings, opened
from misrecall.papers.verdicts import NEEDS_DATA, NO_VERDICT, Claim

SCORED = (
    "cross-validated representational similarity in the delays; a network must beat an untrained "
    "one, and two models of the stimuli alone, by a 95% interval"
)
# Each recording's second question, its variable, and its test.
MEASURED = {
    MONKEYS: (
        "When does a monkey's error first show in the code?",
        "kept",
        "the share of a display's code that error trials keep, in delay 1 → delay 2, "
        "with 95% intervals over sessions",
    ),
    PEOPLE: (
        "Do two remembered locations share one code?",
        "cosine",
        "the cross-validated cosine between their codes, with a 95% interval over people",
    ),
}


def reads(results: Results) -> Reads:
    return of_recordings(results)


def claims(tables: list[str], measures: list[str]) -> list[Claim]:
    found, measured = opened(tables, measures)
    rows = []
    for name in MODELS:
        asked = f"{TITLES[name]}: does a network that was trained on behaviour predict each area?"
        question, variable, test = MEASURED[name]
        if name not in measured:
            rows += [
                Claim(PAPER, words, "", "", NEEDS_DATA, how, "recorded", HOW_TO_GET)
                for words, how in [(asked, SCORED), (question, test)]
            ]
            continue
        verdicts = found["verdicts"].astype({"in_fixation": object}).fillna({"in_fixation": ""})
        plain, varied = (
            verdicts[verdicts["recording"] == key] for key in (name, f"{name}_mirrored")
        )
        partial, data = measured[name].attrs["warning"], measured[name]
        note = f"With the opposite displays mirrored: {_by_verdict(varied)}." if len(varied) else ""
        if (power := plain["least_power"].min()) < 0.8:
            note += f" The test is weak: a true network's chance to win is as low as {power:.0%}."
        control = _by_verdict(plain, "in_fixation")
        networks = data["source"].str.contains(", seed ")
        rows += [
            _row(
                asked,
                _by_verdict(plain),
                SCORED,
                f"{partial} {note}",
                control and f"in fixation: {control}",
            ),
            _row(
                question,
                _values(data.isel(source=~networks), variable),
                test,
                partial,
                f"networks (simulated): {_values(data.isel(source=networks), variable)}",
            ),
        ]
    return rows


def _row(question: str, answer: str, test: str, note: str, control: str) -> Claim:
    return Claim(
        PAPER, question, "", answer, NO_VERDICT, test, "recorded", note.strip(), control=control
    )


def _by_verdict(verdicts: pd.DataFrame, column: str = "verdict") -> str:
    areas = verdicts.groupby(column, sort=False)["area"].agg(", ".join)
    return "; ".join(f"{listed}: {words}" for words, listed in areas.items() if words)


def _values(data: xr.Dataset, variable: str) -> str:
    def interval(at: xr.Dataset) -> str:
        if at[variable].isnull():
            return "no clear code"
        return f"{at[variable]:.2f} [{at['lower']:.2f}, {at['upper']:.2f}]"

    def course(at: xr.Dataset) -> str:
        moments = [at.sel(epoch=f"delay{k}") for k in (1, 2)] if "epoch" in at.dims else [at]
        return " → ".join(map(interval, moments))

    return "; ".join(f"{name}: {course(data.sel(source=name))}" for name in data["source"].values)
