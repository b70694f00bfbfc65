"""The tables and the page of `imitate`."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import torch
import xarray as xr

from misrecall import storage
from misrecall.analysis.coding import Code
from misrecall.analysis.comparison import Sample
from misrecall.explanation import match, page
from misrecall.explanation.circuit import Studied
from misrecall.imitation import held_out
from misrecall.imitation.target import LONGEST_DELAY, SHORTEST_DELAY, Target
from misrecall.networks import devices

log = logging.getLogger(__name__)

TABLES = ("held_out.csv", "responses.csv")
MOST_TO_TEST = 30_000


@dataclass(frozen=True)
class Imitation:
    """What `imitate` found. The tables are also in its folder, under these names."""

    report: Path
    held_out: pd.DataFrame
    responses: pd.DataFrame
    networks: pd.DataFrame
    circuit: pd.DataFrame


def write(out: Path, target: Target, folders: Sequence[Path]) -> Imitation:
    """`folders` hold studied networks."""
    networks, columns = [Studied.load(folder) for folder in folders], target.columns
    stimuli = target.stored["stimuli"].to_numpy().copy()
    if columns.delayed:
        stimuli[-1] = target.stored["delays"]
    recorded = target.stored.attrs["source"] == "recorded"
    people = "subjects' responses" if recorded else "table (simulated)"
    samples = {people: Sample(stimuli, target.stored["answers"].to_numpy())}
    for network, folder in zip(networks, folders, strict=True):
        answered = storage.load(folder / "responses.nc")
        samples[network.label] = Sample(stimuli[:, answered["row"]], answered["answers"].to_numpy())

    both = Code(parts=columns.shown.parts + columns.responses.parts)
    responses = pd.concat(
        [
            _in_own_columns(both, np.vstack(samples[network.label]), network.seed)
            for network in networks
        ],
        ignore_index=True,
    )
    scores = _scores([storage.load(folder / "held_out.nc") for folder in folders])
    storage.save_table(scores, out / "held_out.csv")
    storage.save_table(responses, out / "responses.csv")
    tables = page.write(
        out,
        networks,
        (columns.shown, columns.responses),
        samples,
        "imitation.html",
        table=target.stored.attrs,
        columns=columns,
        timeline=target.task.timeline,
        trials=target.stored.sizes["trial"],
        held=target.held.sizes["trial"],
        scores=scores.to_dict("records"),
        unlike=_unlike_the_table(target),
        tolerance=held_out.TOLERANCE,
        delays=(SHORTEST_DELAY, LONGEST_DELAY, stimuli[-1].max()),
        warnings=json.loads(target.stored.attrs["reader_warnings"]),
    )
    for network in networks:
        if network.missed:
            log.warning("The %s falls short of its target: %s.", network.label, network.missed)
    return Imitation(out / "report.html", scores, responses, *tables)


def _in_own_columns(code: Code, values: np.ndarray, seed: int) -> pd.DataFrame:
    table = pd.DataFrame(dict(zip(code.names, values, strict=True)))
    for part in (part for part in code.parts if part.labels):
        table[part.name] = table[part.name].map(dict(zip(part.levels, part.labels, strict=True)))
    for name, value in {"seed": seed, "source": "simulated"}.items():
        table[f"network_{name}" if name in table else name] = value
    return table


def _scores(scored: list[xr.Dataset]) -> pd.DataFrame:
    """Each row's `difference` is from the row that it is `against`."""
    each = [("baseline", None, scored[0]), ("target", "baseline", scored[0])]
    each += [("target_sampled", "target", scored[0])]
    each += [("network", "target_sampled", scores) for scores in scored]
    rows = []
    for model, against, scores in each:
        gap, error = (
            held_out.difference(scores[model], scores[against]) if against else (np.nan, np.nan)
        )
        seed = scores.attrs["seed"] if model == "network" else None
        rows.append(
            [model, seed, scores[model].mean().item(), against, gap, error, scores.sizes["trial"]]
        )
    names = ["model", "seed", "log_likelihood", "against", "difference", "se", "trials"]
    return pd.DataFrame(rows, columns=names).astype({"seed": "Int64"})


@devices.one_thread()
def _unlike_the_table(target: Target) -> tuple[float, float]:
    """The networks' test, of the table's own responses against the target."""
    rows = np.random.default_rng(0).permutation(target.stored.sizes["trial"])[:MOST_TO_TEST]
    some = target.stored.isel(trial=rows)
    stimuli = target.table_task.stimuli(some["stimuli"].to_numpy())
    answers = torch.from_numpy(target.task.response_code.encode(some["answers"])).float()
    return match.divergence(target.task, stimuli, answers, torch.Generator().manual_seed(0))
