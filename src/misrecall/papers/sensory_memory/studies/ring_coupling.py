"""Yang et al., Fig. 6: the strength of the connections between the modules."""

from functools import partial

import numpy as np

from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_networks import ring
from misrecall.papers.sensory_memory.sweeps import profile, sweep

RANGES = {"feedforward": (0.05, 0.15), "feedback": (0.125, 0.375), "alpha": (0.02, 0.06)}
PAIRED = (0.1, 0.4)  # the authors' range of both strengths in Fig. 6I and J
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
    # In equal ratios, so that the networks along each falling diagonal have the same product.
    strengths = np.geomspace(*PAIRED, study.grid)
    parts["pairs"] = sweep(make, feedforward=strengths, feedback=strengths)
    parts["uneven"] = sweep(make, alpha=grid["alpha"], feedback=grid["feedback"])
    return {"sensory_memory6": together(parts)}
