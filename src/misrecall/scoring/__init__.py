"""Scores networks against a recording, by cross-validated representational similarity."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import progress, storage
from misrecall.analysis import products
from misrecall.errors import InputError
from misrecall.scoring import ranking
from misrecall.scoring.design import Block, Design
from misrecall.scoring.models import SEED, Entry, Prediction, predictions
from misrecall.scoring.power import SHUFFLED, power
from misrecall.scoring.recordings import FIXATION, in_epochs, scored_epochs
from misrecall.trials import is_over_people

TABLES = ("scores", "verdicts", "power")


@dataclass(frozen=True)
class Scored:
    """The tables of `docs/score.md`."""

    scores: pd.DataFrame
    verdicts: pd.DataFrame
    power: pd.DataFrame

    def __add__(self, other: "Scored") -> "Scored":
        pairs = zip(self.tables(), other.tables(), strict=True)
        return Scored(*(pd.concat(pair, ignore_index=True) for pair in pairs))

    def tables(self) -> list[pd.DataFrame]:
        return [self.scores, self.verdicts, self.power]

    def save(self, folder: Path) -> None:
        for name, table in zip(TABLES, self.tables(), strict=True):
            storage.save_table(table, folder / f"{name}.csv")


def score(
    entries: Sequence[Entry], sessions: Sequence[xr.Dataset], name: str, simulations: int = 100
) -> Scored:
    """Of the recording `name`, in each of its areas. Trials with a wrong outcome are left out."""
    sessions = [in_epochs(session) for session in sessions]
    sessions = [s.isel(trial=s["correct"].astype(bool)) if "correct" in s else s for s in sessions]
    epochs = scored_epochs(sessions[0])
    for session in sessions:
        if (found := scored_epochs(session)) != epochs:
            raise InputError(
                f"{storage.origin(session)} has the epochs {', '.join(found)}, and the first "
                f"session has {', '.join(epochs)}. Score sessions of one task together."
            )
    design = Design.of(sessions)
    areas = sorted({area for session in sessions for area in _areas(session)})
    if not any(_blocks(sessions, design, area, epochs) for area in areas):
        raise InputError(
            f"No unit of {name} has enough trials to cross-validate: two in each condition, or "
            "about 70 with continuous stimuli. Give more trials."
        )
    models, parts = predictions(entries, sessions, design), []
    with progress.counter("scoring areas", len(areas)) as advance:
        for area in areas:
            if blocks := _blocks(sessions, design, area, epochs):
                parts.append(_of_area(area, blocks, sessions, design, models, simulations))
            else:
                logging.getLogger(__name__).warning("%s has no unit with enough trials.", area)
            advance(area)
    source = "recorded" if {s.attrs["source"] for s in sessions} == {"recorded"} else "simulated"
    tables = [pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True)]
    for table in tables:
        table.insert(0, "recording", name)
        table["recording_source"] = source
    return Scored(*tables)


def _of_area(
    area: str,
    blocks: list[Block],
    sessions: Sequence[xr.Dataset],
    design: Design,
    models: list[Prediction],
    simulations: int,
) -> list[pd.DataFrame]:
    # Voxels share their noise, so they are never the replicates.
    over_people = is_over_people(sessions) or sessions[0].attrs.get("unit_kind") == "voxel"
    predicted = np.stack([model.inner for model in models])
    names = ["" if model.missed else model.model for model in models]

    def against(blocks: list[Block]) -> ranking.Scores:
        patterns, subjects = [b.patterns() for b in blocks], [b.subject for b in blocks]
        return ranking.scores(ranking.replicates(patterns, subjects, over_people), predicted)

    found, control = against(blocks), ""
    fixated = all(FIXATION in session["time"] for session in sessions)
    if fixated and (before := _blocks(sessions, design, area, [FIXATION] * predicted.shape[1])):
        control = ranking.verdict(against(before), names).words
    scores = pd.DataFrame(
        {
            "model": [model.model for model in models],
            "seed": pd.array([model.seed for model in models], "Int64"),
            "score": found.score,
            "lower": found.score - found.reach,
            "upper": found.score + found.reach,
            "ceiling": found.ceiling,
            "missed": [model.missed for model in models],
        }
    )
    units = sum(block.activity.shape[-1] for block in blocks)
    chances = power(blocks, over_people, models, simulations, SEED).assign(seed=SEED)
    of_networks = chances[~chances["source"].isin([*ranking.CONTROLS, SHUFFLED])]
    verdict = {
        "verdict": ranking.verdict(found, names).words,
        "in_fixation": control,
        "least_power": of_networks["beats_controls"].min(),
        "units": units,
        "units_left_out": sum(int((_areas(s) == area).sum()) for s in sessions) - units,
        "intervals_over": f"{len(found.left_out)} {'people' if over_people else 'units'}",
    }
    tables = [scores, pd.DataFrame([verdict]), chances]
    for table in tables:
        table.insert(0, "area", area)
    return tables


def _areas(session: xr.Dataset) -> np.ndarray:
    regions = session["region"].to_numpy() if "region" in session else [""] * session.sizes["unit"]
    return np.array([region or "all" for region in regions])


def _blocks(
    sessions: Sequence[xr.Dataset], design: Design, area: str, epochs: list[str]
) -> list[Block]:
    parts = [session.isel(unit=_areas(session) == area) for session in sessions]
    return [
        block
        for part in parts
        for block in design.blocks(part, products.steadied(part.sel(time=epochs)))
    ]
