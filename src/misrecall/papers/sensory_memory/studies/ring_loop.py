"""Yang et al., Figs. 4, 5 and 10: the loop of two modules, its reduction, and TMS."""

from functools import partial

import numpy as np
import xarray as xr
from sklearn.decomposition import PCA

from misrecall import storage
from misrecall.analysis.errors import errors_by_orientation
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.analysis.tuning import describe_tuning, fisher_information
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.jobs.results import Reads, Results
from misrecall.networks.sensory_memory import attractors, readout
from misrecall.papers.sensory_memory.measures import compared_errors, information, over_seeds
from misrecall.papers.sensory_memory.ring_networks import TARGETS, TIMES, ring
from misrecall.papers.sensory_memory.sweeps import profile
from misrecall.readers.tables import read_table
from misrecall.trials import set_sizes

ALPHAS, TMS_ONSET = (0.03, 0.04, 0.05), 2.5
MAKES = ["sensory_memory4", "sensory_memory5", "sensory_memory10"]


def reads(results: Results) -> Reads:
    return {
        "study": results.settings.sensory_memory.model_dump(include={"time_step", "seed"}),
        "excitation": results.paths(["sensory_memory/excitation/trials.nc"]),
        "repeats": results.paths(
            f"sensory_memory/excitation/seed{k}/trials.nc" for k in results.seeds
        ),
        "people": results.public("vandenberg2012/orientation_with_locations.csv"),
    }


def run(
    study: SensoryMemoryStudy, excitation: list[str], repeats: list[str], people: list[str]
) -> Figures:
    return {
        "sensory_memory4": _loop(study, storage.load(excitation[0]), repeats, people),
        "sensory_memory5": _reduced(study),
        "sensory_memory10": _tms(study),
    }


def _loop(
    study: SensoryMemoryStudy, trials: xr.Dataset, repeats: list[str], people: list[str]
) -> xr.Dataset:
    settings, trials = ring(study, "excitation"), trials.sel(time=TIMES)
    parts: dict[str, xr.Dataset | xr.DataArray] = {
        "tuning": readout.tuning_curves(settings, [-2 * study.time_step, 4.0])[..., ::25],
        "errors": errors_by_orientation(trials),
        "free": readout.noise_free_bias(settings, TARGETS, TIMES),
        "information": fisher_information(trials),
        "seeds": over_seeds(repeats, compared_errors).merge(over_seeds(repeats, information)),
    }
    for path in people:
        table = read_table(path, unit="degrees", period=180)
        parts["people"] = errors_by_orientation(table.isel(trial=set_sizes(table) == 1), 11.25)
    return together(parts)


def _reduced(study: SensoryMemoryStudy) -> xr.Dataset:
    profiles = stack({a: profile(ring(study, "excitation", alpha=a)) for a in ALPHAS}, "alpha")
    curves = readout.tuning_curves(ring(study, "excitation", alpha=0.05), 4.0)
    states = curves[0].stack(all=("module", "unit"))
    manifold = PCA(2, svd_solver="full").fit_transform(states.to_numpy())
    at_alpha = profiles.sel(alpha=0.04)
    drift, noise = (
        partial(np.interp, xp=at_alpha["angle"], fp=at_alpha[n], period=90)
        for n in ("drift", "noise")
    )
    paths = attractors.simulate(drift, noise, [22.5] * 12, np.arange(1, 81) / 20, study.seed)
    return together(
        {
            "profile": profiles,
            "manifold": xr.DataArray(manifold, {"stimulus": readout.CUES, "component": [1, 2]}),
            "paths": paths["decoded"] * 90 / np.pi,
        }
    )


def _tms(study: SensoryMemoryStudy) -> xr.Dataset:
    conditions, times = {}, np.arange(-1, 17) / 4
    for name, onset in {"intact": None, "TMS": TMS_ONSET}.items():
        settings = ring(study, "inhibition", tms_onset=onset)
        curves = readout.tuning_curves(settings, times).sel(
            module="memory", unit=[0, 45], drop=True
        )
        cardinal, oblique = describe_tuning(curves)["width"].transpose("unit", "time").to_numpy()
        conditions[name] = readout.linearised_errors(settings, TARGETS, 4.0).assign(
            course=readout.noise_free_bias(settings, [18.0], times).isel(target=0, drop=True),
            width_index=("time", (oblique - cardinal) / (oblique + cardinal)),
        )
    return stack(conditions, "condition").assign(onset=TMS_ONSET)
