"""All the findings about one network, and where several networks differ."""

import pandas as pd
import xarray as xr

from misrecall.analysis.circuit import decided, drift, held, kicks, slow_points
from misrecall.analysis.circuit.system import Finding
from misrecall.analysis.parts import part

__all__ = ["Finding", "disagreeing", "findings"]


def findings(circuit: xr.Dataset) -> list[Finding]:
    kicked = kicks.findings(part(circuit, "kicks"))
    used = {kick.about for kick in kicked if kick.answer == "selective"}
    found = held.findings(part(circuit, "held"), used)
    found += decided.findings(part(circuit, "decided"))
    found += slow_points.findings(part(circuit, "dynamics"))
    if "drift_share" in circuit:
        found += drift.findings(part(circuit, "drift"))
    return found + kicked


def disagreeing(found: pd.DataFrame) -> list[str]:
    """The questions that seeds answer differently."""
    answers = found.groupby(["topic", "about"], sort=False)["answer"].nunique()
    return [f"{topic} ({about})" for topic, about in answers[answers > 1].index]
