"""Yang et al., Figs. 7 to 9: uneven inhibition, and a memory module by itself."""

from functools import partial

import numpy as np

from misrecall import storage
from misrecall.analysis.errors import errors_by_orientation
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.sensory_memory import readout, reduction
from misrecall.papers.sensory_memory.measures import compared_errors, over_seeds
from misrecall.papers.sensory_memory.ring_networks import ANGLES, NETWORKS, TIMES, ring
from misrecall.papers.sensory_memory.sweeps import sweep

# The greatest alpha and beta. One module needs far less before its memories drift as fast.
REACH = {"inhibition": (0.08, 0.1), "one_module": (1e-3, 4e-3)}
MAKES = ["sensory_memory7", "sensory_memory8", "sensory_memory9"]


def reads(results: Results) -> Reads:
    """For each network, the trials at all orientations, and then each seed's."""
    files = ["trials.nc", *(f"seed{k}/trials.nc" for k in results.seeds)]
    wanted: Reads = {
        "study": results.settings.sensory_memory.model_dump(include={"time_step", "grid"})
    }
    for name in ("inhibition", "attraction", "one_module"):
        wanted[name] = results.paths(f"sensory_memory/{name}/{file}" for file in files)
    return wanted


def run(study: SensoryMemoryStudy, **trials: list[str]) -> Figures:
    errors = {
        name: errors_by_orientation(storage.load(paths[0]).sel(time=TIMES)).assign(
            {key: NETWORKS[name][key] for key in ("alpha", "beta")}
        )
        for name, paths in trials.items()
    }
    seeds = {name: over_seeds(paths[1:], compared_errors) for name, paths in trials.items()}
    examples = {"attraction": seeds["attraction"], "repulsion": seeds["inhibition"]}
    maps = {
        name: sweep(
            partial(ring, study, name),
            alpha=np.linspace(0, alpha, study.grid).round(6),
            beta=np.linspace(0, beta, study.grid).round(6),
        )
        for name, (alpha, beta) in REACH.items()
    }
    tuning = readout.tuning_curves(ring(study, "one_module"), [-2 * study.time_step, 4.0])[
        ..., ::25
    ]
    compared = {
        label: errors[name]
        .isel(time=-1, drop=True)
        .assign(reduction.reduce(ring(study, name), ANGLES))
        for label, name in {"two modules": "inhibition", "one module": "one_module"}.items()
    }
    return {
        "sensory_memory7": together(
            {
                "map": maps["inhibition"],
                "attraction": errors["attraction"],
                "repulsion": errors["inhibition"],
                "seeds": stack(examples, "example"),
            }
        ),
        "sensory_memory8": together(
            {
                "map": maps["one_module"],
                "two": maps["inhibition"],
                "errors": errors["one_module"],
                "seeds": seeds["one_module"],
                "tuning": tuning,
            }
        ),
        "sensory_memory9": together(
            {
                "compared": stack(compared, "network"),
                "two": maps["inhibition"],
                "one": maps["one_module"],
            }
        ),
    }
