"""The page of some networks of one task: their behaviour beside its source, then the circuit."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from misrecall import out_folder, storage
from misrecall.analysis.circuit import summary
from misrecall.analysis.coding import Code
from misrecall.analysis.comparison import Sample, compare
from misrecall.explanation import match
from misrecall.explanation.circuit import Studied
from misrecall.plotting import circuit_panels, comparison_panels, pages
from misrecall.plotting.style import save_figure
from misrecall.settings import NetworkSettings


def files(seeds: Sequence[int]) -> list[str]:
    """What `write` may write."""
    figures = out_folder.figure_files("behaviour", *(f"circuit_seed{seed}" for seed in seeds))
    return ["report.html", "networks.csv", "circuit.csv", *figures]


def told(folder: Path, seed: int, circuit: xr.Dataset) -> dict[str, Any] | None:
    """Draws a circuit in `folder`, and gives what the macro `circuit` takes, or None."""
    name = f"circuit_seed{seed}"
    if not circuit:
        out_folder.remove_ours(folder, *(f"{name}.{kind}" for kind in ("png", "pdf", "nc")))
        return None
    drifts = circuit_panels.has_drift(circuit)
    caption = circuit_panels.CAPTION + circuit_panels.DRIFT_CAPTION * drifts
    save_figure(circuit_panels.draw, circuit.assign_attrs(caption=caption), folder / name)
    figure = pages.embedded_figure(folder / name)
    return {"seed": seed, "figure": figure, "findings": summary.findings(circuit)}


def write(
    out: Path,
    networks: Sequence[Studied],
    codes: tuple[Code, Code],
    samples: Mapping[str, Sample],
    template: str = "explanation.html",
    **values: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`codes` are the stimuli's and the responses'. Gives `networks.csv` and `circuit.csv`."""
    settings = NetworkSettings.model_validate_json(networks[0].match.attrs["settings"])
    caption = (
        f"Points are the {next(iter(samples))}, with 95% intervals over trials, and lines are the "
        "networks. Each row is one part of the response: its distribution, and then how it depends "
        "on the stimuli that matter most."
    )
    attrs = storage.provenance("simulated", settings) | {"caption": caption}
    behaviour = compare(*codes, samples).assign_attrs(attrs)
    save_figure(comparison_panels.draw, behaviour, out / "figures" / "behaviour")
    circuits = [told(out / "figures", network.seed, network.circuit) for network in networks]

    matches = pd.DataFrame(
        {"seed": network.seed, "missed": network.missed}
        | {str(k): v.item() for k, v in network.match.items()}
        for network in networks
    )
    found = pd.DataFrame(
        [
            (circuit["seed"], *finding)
            for circuit in circuits
            if circuit
            for finding in circuit["findings"]
        ],
        columns=["seed", *summary.Finding._fields],
    )
    storage.save_table(matches, out / "networks.csv")
    storage.save_table(found, out / "circuit.csv")
    pages.write_page(
        template,
        out / "report.html",
        networks=matches.to_dict("records"),
        circuits=[circuit for circuit in circuits if circuit],
        disagreeing=summary.disagreeing(found),
        behaviour=pages.embedded_figure(out / "figures" / "behaviour"),
        settings=settings,
        test=match.TEST,
        **values,
    )
    return matches, found
