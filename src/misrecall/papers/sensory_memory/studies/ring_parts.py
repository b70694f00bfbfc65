"""Yang et al., Figs. 1 to 3: simple attractors, the Bayesian observer, and each module alone."""

import numpy as np
import xarray as xr
from scipy import integrate
from sklearn.decomposition import PCA

from misrecall.analysis.errors import errors_by_orientation
from misrecall.analysis.parts import Figures, named, together
from misrecall.analysis.stacking import stack
from misrecall.analysis.tuning import describe_tuning
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.sensory_memory import attractors, observer, readout
from misrecall.networks.sensory_memory.ring import UNITS, Ring, connections
from misrecall.papers.sensory_memory.measures import COMPARED, recall
from misrecall.papers.sensory_memory.ring_networks import ANGLES, TARGETS, ring

EXAMPLE_UNITS = np.arange(0, UNITS, 25)
ALPHA = 0.07  # Fig. 3 has more heterogeneity than the loop
MAKES = ["sensory_memory1", "sensory_memory2", "sensory_memory3"]


def reads(results: Results) -> Reads:
    return {
        "study": results.settings.sensory_memory.model_dump(
            include={"trials", "time_step", "seed"}
        ),
        "repeats": results.settings.seeds,
    }


def run(study: SensoryMemoryStudy, repeats: int) -> Figures:
    seeds = range(study.seed, study.seed + repeats)
    models = stack({seed: _attractors(study, seed) for seed in seeds}, "seed")
    compared = models.drop_dims("angle").sel(target=COMPARED)
    iterated = observer.iterate(TARGETS).isel(angle=slice(None, None, 4))
    return {
        "sensory_memory1": models.isel(seed=0, drop=True).merge(named("seeds", compared)),
        "sensory_memory2": iterated,
        "sensory_memory3": _alone(study, seeds),
    }


def _attractors(study: SensoryMemoryStudy, seed: int) -> xr.Dataset:
    models = {}
    for name, (drift, noise) in attractors.MODELS.items():
        trials = attractors.simulate(
            drift, noise, np.tile(TARGETS[:-1], 20 * study.trials), [1, 2, 3], seed
        )
        potential = -integrate.cumulative_trapezoid(drift(ANGLES), ANGLES, initial=0)
        curves = {"potential": ("angle", potential), "noise": ("angle", noise(ANGLES))}
        models[name] = errors_by_orientation(trials).assign_coords(angle=ANGLES).assign(curves)
    return stack(models, "model")


def _alone(study: SensoryMemoryStudy, seeds: range) -> xr.Dataset:
    """The sensory module during the cue, and the memory module 1 s into the delay."""
    apart, memory = (
        ring(study, "excitation", alpha=ALPHA, feedforward=0, feedback=0),
        ring(study, "one_module", alpha=0, beta=0),
    )
    during = [-2 * study.time_step, 1.0]
    courses = {
        "sensory": readout.tuning_curves(apart, during).sel(module="sensory", drop=True),
        "memory": readout.tuning_curves(memory, during).sel(module="memory", drop=True),
    }
    modules = {}
    for index, (name, course) in enumerate(courses.items()):
        curves = course.isel(time=index, drop=True)
        modules[name] = describe_tuning(curves).assign(
            curves=curves.isel(unit=EXAMPLE_UNITS).rename(unit="example"),
            weights=(("example", "unit"), connections(apart)[index, index][EXAMPLE_UNITS]),
            manifold=(("stimulus", "component"), PCA(2, svd_solver="full").fit_transform(curves)),
            delay_peak=course[1].max().item(),
        )
    decoded = recall(Ring(apart), Ring(memory), seeds)
    return together({"alone": stack(modules, "module"), "recall": decoded})
