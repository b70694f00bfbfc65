"""Judges the trained networks against the people, and writes the figures, tables and report."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.analysis import geometry_summary
from misrecall.analysis.mechanisms.timing import name_mechanism
from misrecall.analysis.stacking import stack
from misrecall.behaviour import match
from misrecall.behaviour.fitting import fit
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.discovery import figures, held_out
from misrecall.discovery.description import describe
from misrecall.plotting import pages
from misrecall.plotting.style import save_figure
from misrecall.settings import ExperimentSettings, NetworkSettings, SamplerSettings

log = logging.getLogger(__name__)

TRIALS_FOR_SWAP_FUNCTION = 30_000


@dataclass(frozen=True)
class Discovery:
    """What `discover` found. The tables are also in its folder, under these names."""

    report: Path
    comparison: pd.DataFrame
    held_out: pd.DataFrame | None
    networks: pd.DataFrame


@dataclass(frozen=True)
class Evidence:
    trials: xr.Dataset
    held: xr.Dataset
    people: xr.Dataset  # as `describe` gives them
    wanted: ExperimentSettings  # the target, but with the mixture of all trials
    scores: dict[str, Any]
    settings: NetworkSettings
    folders: dict[int, Path]
    method: str
    subjects: bool
    sampler: SamplerSettings


def write_findings(out: Path, evidence: Evidence, warnings: list[str]) -> Discovery:
    table, settings = evidence.trials.attrs, evidence.settings
    people = "people" if table["source"] == "recorded" else "table (simulated)"
    behaviour, scores, rows = {people: evidence.people}, dict(evidence.scores), []
    inside: dict[str, dict[int, xr.Dataset]] = {"planes": {}, "mechanism": {}}
    for seed, folder in evidence.folders.items():
        who = f"network, seed {seed} (simulated)"
        behaviour[who], found = _judge(folder, evidence)
        missed = match.misses(found, evidence.wanted)
        if scores:
            scores[who] = storage.load(folder / "held_out.nc")["log_density"].to_numpy()
        for name, results in inside.items():
            if (folder / f"{name}.nc").exists():
                results[seed] = storage.load(folder / f"{name}.nc")
        rows.append(_network_row(seed, folder, missed, inside))
        if evidence.wanted.swap_profile:
            rows[-1]["steepness"] = found.steepness

    attrs = storage.derived_from(evidence.trials, settings) | {"source": "simulated"}
    short = [str(row["seed"]) for row in rows if row["missed"]]
    warning = f"Falls short of the people: seed {', '.join(short)}" if short else ""
    compared = stack(behaviour, "who")
    drawn = {"comparison": compared}
    if "swap_mean" in compared or any(recall.bias for recall in evidence.wanted.behaviour):
        drawn["dependence"] = compared
    if inside["planes"]:
        drawn["geometry"] = figures.geometry_data(stack(inside["planes"], "seed"))
        drawn["mechanism"] = stack(inside["mechanism"], "seed")
    for name, data in drawn.items():
        draw, caption = figures.FIGURES[name]
        own = attrs | {
            "caption": caption,
            "warning": warning if name in ("geometry", "mechanism") else "",
        }
        save_figure(draw, data.drop_attrs(deep=False).assign_attrs(own), out / "figures" / name)

    for name in figures.FIGURES.keys() - drawn.keys():  # an earlier run's would pass for this one's
        if storage.is_ours(out / "figures" / f"{name}.nc"):
            for kind in ("png", "pdf", "nc"):
                (out / "figures" / f"{name}.{kind}").unlink(missing_ok=True)

    columns = compared[["mean", "lower", "upper"]]
    result = Discovery(
        out / "report.html",
        columns.to_dataframe(["who", "set_size", "parameter"]).reset_index(),
        held_out.score_table(scores, evidence.held) if scores else None,
        pd.DataFrame(rows),
    )
    for name in ("comparison", "held_out", "networks"):
        if getattr(result, name) is not None:
            storage.save_table(getattr(result, name), out / f"{name}.csv")
        elif storage.is_ours(out / f"{name}.csv"):
            (out / f"{name}.csv").unlink()
    pages.write_page(
        "discovery.html",
        result.report,
        evidence=evidence,
        table=table,
        task=settings.task,
        compared=compared,
        networks=rows,
        scores=[] if result.held_out is None else result.held_out.to_dict("records"),
        outside=_outside_interval(compared),
        test=match.TEST,
        aligns=(geometry_summary.ALIGNED, geometry_summary.RISE),
        warnings=list(dict.fromkeys([*json.loads(table.get("reader_warnings", "[]")), *warnings])),
        figures={name: pages.embedded_figure(out / "figures" / name) for name in drawn},
    )
    for row in rows:
        if row["missed"]:
            log.warning("Seed %d falls short of the people: %s.", row["seed"], row["missed"])
    return result


def _judge(folder: Path, evidence: Evidence) -> tuple[xr.Dataset, match.Measured]:
    """On fresh trials, which played no part in training or in choosing the weights."""
    trials = storage.load(folder / "trials.nc").drop_vars("activity", errors="ignore")
    shape = None
    if "probe" in trials:
        some = trials.isel(trial=slice(TRIALS_FOR_SWAP_FUNCTION))
        shape = fit_swap_function(some, approximate=True, sampler=evidence.sampler)
    summary = fit(trials, method="ml", by="set_size").summary
    return describe(trials, summary, shape), match.measure(trials, evidence.wanted)


def _network_row(
    seed: int, folder: Path, missed: list[str], inside: dict[str, dict[int, xr.Dataset]]
) -> dict[str, Any]:
    history = storage.load(folder / "history.nc")
    row = {
        "seed": seed,
        "missed": "; ".join(missed),
        "batches": int((history["phase"] == "training").sum()),
        "stopped": history.attrs["stopped"],
        "core_minutes": history.attrs["core_seconds"] / 60,
        "dynamics": history.attrs["dynamics"],
    }
    if seed in inside["planes"]:
        planes = geometry_summary.summarise_planes(inside["planes"][seed].isel(layout=-1))
        row |= {f"alignment_{name}": planes[name] for name in geometry_summary.MOMENTS}
        aligns = geometry_summary.rises(pd.DataFrame([planes])).item()
        # A network that misses its behaviour gets no verdict.
        row["geometry"] = "" if missed else f"{'align' if aligns else 'do not align'} at the cue"
        row["mechanism"] = "" if missed else name_mechanism(inside["mechanism"][seed])
    return row


def _outside_interval(compared: xr.Dataset) -> list[str]:
    """A network can be within the tolerance and still differ measurably from the people."""
    people, networks = compared.isel(who=0), compared.isel(who=slice(1, None))
    outside = (networks["mean"] < people["lower"]) | (networks["mean"] > people["upper"])
    found = outside.any("who").to_series()
    return [f"{figures.LABELS[name]} at set size {size}" for size, name in found[found].index]
