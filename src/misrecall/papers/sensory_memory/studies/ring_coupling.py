"""Yang et al., Fig. 6: the strength of the connections between the modules."""

from functools import partial

import numpy as np

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_networks import profile, ring, sweep
from misrecall.papers.sensory_memory.settings import SensoryMemoryStudy

RANGES = {"feedforward": (0.05, 0.15), "feedback": (0.125, 0.375), "alpha": (0.02, 0.06)}
MAKES = ["sensory_memory6"]


def reads(results: Results) -> Reads:
    return {"study": results.settings.sensory_memory.model_dump(include={"time_step", "grid"})}


def run(study: SensoryMemoryStudy) -> Figures:
    make = partial(ring, study, "excitation")
    grid = {name: np.linspace(*ends, study.grid).round(6) for name, ends in RANGES.items()}
    parts = {
        name: stack(
            {v: profile(make(**{name: v})) for v in grid[name][:: max(1, study.grid // 2)]},
            "strength",
        )
        for name in ("feedforward", "feedback")
    }
    parts["both"] = sweep(make, feedforward=grid["feedforward"], feedback=grid["feedback"])
    parts["uneven"] = sweep(make, alpha=grid["alpha"], feedback=grid["feedback"])
    return {"sensory_memory6": together(parts)}
