"""Sets the rivals side by side. Only networks that match the people's behaviour take part."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from misrecall.analysis.mechanisms.timing import NONE, kind_of, name_mechanism
from misrecall.analysis.stacking import stack
from misrecall.behaviour.exchanges.pairs import first_two
from misrecall.behaviour.exchanges.reciprocity import Profile
from misrecall.discovery import evidence, predictions
from misrecall.discovery.studied import Studied

CHANCE = {
    "misbinding": "with the items",
    "misread_cue": "with the cue",
    "misselection": "just after the cue",
    "late": "only as noise, as the response forms",
}
SETTLED = ("settled_before_cue", "settled_by_cue_offset")
RECIPROCITY = ("reciprocity", "reciprocity_lower", "reciprocity_upper")


@dataclass(frozen=True)
class Contest:
    table: pd.DataFrame  # a row for each network
    predictions: pd.DataFrame
    evidence: pd.DataFrame | None
    people: xr.Dataset | None  # their reciprocity, if the table has second reports
    spikes: xr.Dataset | None

    def summaries(self) -> list[dict[str, Any]]:
        """For the page: each rival over its matching seeds."""
        summaries = []
        for name, rows in self.table.groupby("rival", sort=False):
            good = rows[rows["missed"] == ""]
            summaries.append(
                {"name": name, "chance": CHANCE[name], "seeds": len(rows), "matched": len(good)}
                | {
                    "found": Counter(good["found"]).most_common(),
                    "same_as": rows["same_as"].iloc[0],
                }
            )
        return summaries

    def pairs(self) -> list[dict[str, Any]]:
        """For the page: each pair's rows of `predictions`, with None for what is missing."""
        table = self.predictions.astype(object).where(self.predictions.notna(), None)
        pairs = []
        for (rival, other), rows in table.groupby(["rival", "other"], sort=False):
            reports, *spikes = rows.to_dict("records")
            pairs.append({"rival": rival, "other": other, "reports": reports, "spikes": spikes})
        return pairs


def compare(
    networks: list[Studied], reports: xr.Dataset | None, spikes: xr.Dataset | None
) -> Contest:
    """`reports` are the people's, with `display` and `order`."""
    matching: dict[str, dict[int, xr.Dataset]] = {}
    for network in networks:
        if not network.missed:
            matching.setdefault(network.name, {})[network.seed] = network.results["predictions"]
    predicted = {name: stack(seeds, "seed") for name, seeds in matching.items()}

    rankings, people = [], None
    if reports is not None:
        profile = Profile(first_two(reports), "reciprocity")
        values = (profile.estimate, *profile.interval())
        people = xr.Dataset(dict(zip(RECIPROCITY, values, strict=True)))
        if predicted:
            rankings.append(
                evidence.by_reports(profile, predicted).assign(source=reports.attrs["source"])
            )
    if spikes is not None and predicted:
        rankings.append(evidence.by_spikes(spikes, predicted).assign(source=spikes.attrs["source"]))

    table = pd.DataFrame(map(_row, networks))
    return Contest(
        table.assign(same_as=table["rival"].map(same_mechanism(table)), source="simulated"),
        predictions.telling_apart(predicted).assign(source="simulated"),
        pd.concat(rankings, ignore_index=True) if rankings else None,
        people,
        spikes,
    )


def same_mechanism(table: pd.DataFrame) -> dict[str, str]:
    """For each rival, the others in which some seed has the same kind of mechanism."""
    kinds = {
        name: set(map(kind_of, found)) - {"", NONE}
        for name, found in table.groupby("rival", sort=False)["found"]
    }
    return {
        name: ", ".join(other for other in kinds if other != name and kinds[other] & found)
        for name, found in kinds.items()
    }


def _row(network: Studied) -> dict[str, Any]:
    results = network.results
    row = {"rival": network.name, "seed": network.seed, "missed": network.missed}
    row |= {name: float(results["commitment"][name]) for name in SETTLED}
    row["found"] = "" if network.missed else name_mechanism(results["mechanism"])
    return row | {name: float(results["predictions"][name]) for name in RECIPROCITY}
