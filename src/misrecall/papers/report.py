"""Builds `report.html` and `claims.csv` from whatever results are on disk."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr
import yaml

from misrecall import storage
from misrecall.errors import InputError
from misrecall.jobs import catalogue
from misrecall.jobs.paper_settings.radmard import INDEX_NETWORKS
from misrecall.papers.across import finding as across
from misrecall.papers.alleman import finding as alleman
from misrecall.papers.brains import finding as brains
from misrecall.papers.capacity import finding as capacity
from misrecall.papers.headlines import our_finding
from misrecall.papers.radmard import finding as radmard
from misrecall.papers.rotational import finding as rotational
from misrecall.papers.sensory_memory import finding as sensory_memory
from misrecall.plotting import pages

COLUMNS = ["paper", "claim", "published", "measured", "verdict", "test", "source", "note"]
COLUMNS += ["figure", "control"]  # which the claims of earlier releases lack
FINDINGS = {
    "across": across,
    "alleman": alleman,
    "brains": brains,
    "capacity": capacity,
    "radmard": radmard,
    "rotational": rotational,
    "sensory_memory": sensory_memory,
}
Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class Built:
    """A target that has results."""

    name: str
    claims: pd.DataFrame
    settings: dict[str, Any]  # its own, or the latest where it recorded none
    recorded: bool
    changed: list[str]  # the keys whose values differ in the latest run

    @property
    def command(self) -> str:
        return "snakemake" if self.name == "index" else f"snakemake {self.name}"

    @property
    def smoke(self) -> bool:
        return self.settings["preset"] == "smoke"


@dataclass(frozen=True)
class Paper:
    """What the report shows of one paper."""

    folder: str
    label: str  # as in the claims table
    citation: str
    published: str
    ours: str
    verdicts: dict[str, Counter[str]]  # by the data's source
    targets: list[Built]
    one_seed: list[Built]
    main_figure: dict[str, str] | None
    other_figures: list[dict[str, str]]


def write(results: Path) -> None:
    """Rebuild `report.html` and `claims.csv` in the folder `results`.

    A target is included if it has a file in `claims/`. `settings.yaml` must hold the settings of
    the latest run.
    """
    settings = (results / "settings.yaml").read_text(encoding="utf-8")
    latest = yaml.safe_load(settings)
    built = _built_targets(results, latest)
    claims = _join_claims(built.values())
    storage.save_table(claims, results / "claims.csv")

    folders = dict.fromkeys(catalogue.TARGETS[name] for name in built)
    pages.write_page(
        "workflow.html",
        results / "report.html",
        papers=[_paper(results, folder, built.values(), claims) for folder in folders],
        claims={
            name: rows.to_dict("records") for name, rows in claims.groupby("paper", sort=False)
        },
        mixtures=_mixtures(results, built["index"]) if "index" in built else [],
        sessions=_sessions(results) if "alleman" in built else [],
        smoke=any(target.smoke for target in built.values()),
        unrecorded=[target.command for target in built.values() if not target.recorded],
        preset=latest["preset"],
        settings=yaml.safe_dump(latest, sort_keys=False),
    )


def _built_targets(results: Path, latest: dict[str, Any]) -> dict[str, Built]:
    built = {}
    for name in catalogue.TARGETS:
        claims = _if_there(_read_table, results / "claims" / f"{name}.csv")
        if claims is None:
            continue
        used = _if_there(_read_settings, results / "settings" / f"{name}.yaml")
        settings = used or latest
        built[name] = Built(name, claims, settings, used is not None, _changed(settings, latest))
    return built


def _changed(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The keys that differ, with dots between their levels."""
    keys = []
    for key in old | new:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            keys += [f"{key}.{inner}" for inner in _changed(before, after)]
        elif before != after:
            keys.append(key)
    return keys


def _join_claims(built: Iterable[Built]) -> pd.DataFrame:
    parts = [target.claims.reindex(columns=COLUMNS, fill_value="") for target in built]
    if not parts:
        return pd.DataFrame(columns=COLUMNS)
    # A later part judges a claim on more evidence, and takes the earlier one's place.
    return pd.concat(parts).groupby(["paper", "claim"], sort=False, as_index=False).last()


def _paper(results: Path, folder: str, built: Iterable[Built], claims: pd.DataFrame) -> Paper:
    finding = FINDINGS[folder]
    its_claims = claims[claims["paper"] == finding.PAPER]
    # Another paper's target may judge some of these claims, so its settings matter here too.
    targets = [
        target
        for target in built
        if catalogue.TARGETS[target.name] == folder or finding.PAPER in set(target.claims["paper"])
    ]
    figures = _figures(results, [t.name for t in targets if catalogue.TARGETS[t.name] == folder])
    main = next((name for name in finding.MAIN_FIGURES if name in figures), None)
    verdicts = dict(zip(its_claims["claim"], its_claims["verdict"], strict=True))
    one_seed = [t for t in targets if t.settings["seeds"] == 1 and not t.smoke]
    return Paper(
        folder=folder,
        label=finding.PAPER,
        citation=finding.CITATION,
        published=finding.PUBLISHED,
        ours=our_finding(finding.HEADLINES, verdicts, any(target.smoke for target in targets)),
        verdicts={
            source: Counter(rows["verdict"]) for source, rows in its_claims.groupby("source")
        },
        targets=targets,
        one_seed=one_seed if finding.USES_SEEDS else [],
        main_figure=figures[main] if main else None,
        other_figures=[figure for name, figure in figures.items() if name != main],
    )


def _figures(results: Path, targets: list[str]) -> dict[str, dict[str, str]]:
    figures = {}
    for part in (part for target in targets for part in catalogue.figures(target)):
        stem = results / "figures" / part.name
        try:
            figures[part.name] = pages.embedded_figure(stem)
        except (FileNotFoundError, InputError):
            if stem.with_suffix(".png").exists() and stem.with_suffix(".nc").exists():
                raise
    return figures


def _mixtures(results: Path, index: Built) -> list[tuple[str, xr.Dataset]]:
    rows = []
    for name in INDEX_NETWORKS:
        for seed in range(index.settings["seeds"]):
            path = results / "networks" / name / f"seed{seed}" / "behaviour.nc"
            if (behaviour := _if_there(storage.load, path)) is not None:
                rows.append((f"{name}, seed {seed}", behaviour))
    return rows


def _sessions(results: Path) -> list[dict[str, str]]:
    table = _if_there(_read_table, results / "recordings" / "sessions.csv")
    return [] if table is None else table.to_dict("records")


def _if_there(read: Callable[[Path], Loaded], path: Path) -> Loaded | None:
    """Reads before it looks, since a job that starts meanwhile deletes its old outputs."""
    try:
        return read(path)
    except (FileNotFoundError, InputError):
        if path.exists():
            raise
        return None


def _read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _read_settings(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_text(encoding="utf-8"))
