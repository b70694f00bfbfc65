"""The same analyses on every family of network, and on the real data."""

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis import code_changes
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.behaviour.mixture import PARAMETERS
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.jobs import runs
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.studies import rotational_models
from misrecall.readers.spatial_memory import read_park2025
from misrecall.readers.tables import read_table
from misrecall.trials import set_sizes

SET_SIZES = [1, 2, 4, 6]
MAKES = ["across"]


def reads(results: Results) -> Reads:
    first = results.settings.capacity.seed
    return {
        "study": results.settings.rotational.model_dump(include={"splits", "seed"}),
        "diffusion": results.of_networks("trials", ["index_swap"], results.seeds),
        "capacity": results.paths(
            f"capacity/{name}/seed{first + seed}/trials.nc"
            for name in ("euclidean", "angular")
            for seed in results.seeds
        ),
        "ring": results.paths(["sensory_memory/excitation/trials.nc"]),
        "linear": results.dataset("rotational/models.nc"),
        "park": results.public("park2025/spikes_binary_6directions_delay.mat"),
        "people": results.public("bays2009/bays2009_full.rda"),
    }


def run(
    study: RotationalStudy,
    diffusion: list[str],
    capacity: list[str],
    ring: list[str],
    linear: xr.Dataset,
    park: list[str],
    people: list[str],
) -> Figures:
    codes: dict[str, xr.Dataset] = {}
    mixtures: dict[str, xr.Dataset] = {}
    for path in diffusion:
        trials, name = storage.load(path), f"diffusion, seed {runs.run_of(path)[1]}"
        codes[name] = _code(trials.isel(trial=trials["cued"] == 0), study)
        mixtures[name] = _mixture(trials)
    for path in capacity:
        trials, name = storage.load(path), "capacity, {}, seed {}".format(*runs.run_of(path))
        mixtures[name] = _mixture(trials)
        # Each slot has a code of its own, so one is followed, among up to two other items.
        chosen = trials.isel(trial=trials["report"][:, 0].notnull() & (set_sizes(trials) <= 3))
        codes[name] = _code(chosen.assign(cued=0 * chosen["cued"]), study)
    codes["sensory-memory"] = _code(storage.load(ring[0]), study)
    for name, network in rotational_models.networks(linear).items():
        codes[f"linear, {name}"] = _code(rotational_models.noise_free_trials(network), study)
    for path in park:
        codes["monkeys (Park et al.)"] = _code(read_park2025(path, study.seed), study)
    for path in people:
        mixtures["people (Bays et al.)"] = _mixture(read_table(path, unit="radians"))
    return {
        "across": together({"code": stack(codes, "source"), "mixture": stack(mixtures, "source")})
    }


def _code(trials: xr.Dataset, study: RotationalStudy) -> xr.Dataset:
    """Rotation from the stimulus on, and drift from its end."""
    options, epoch = {"splits": study.splits, "seed": study.seed}, trials["epoch"].to_numpy()
    turning = code_changes.rotation(trials.isel(time=epoch != "prestimulus"), **options)
    shown = np.flatnonzero(epoch == "stimulus")
    ends = trials.isel(time=[shown[-1] if len(shown) else 0, -1])
    found = code_changes.drift(ends, **options).assign(turning[["early", "late", "dimensions"]])
    return found.assign(recorded=trials.attrs["source"] == "recorded")


def _mixture(trials: xr.Dataset) -> xr.Dataset:
    errors, sizes = item_errors(trials), set_sizes(trials)
    values = np.full((len(SET_SIZES), 3, len(PARAMETERS)), np.nan)
    for row, size in zip(values, SET_SIZES, strict=True):
        if size in sizes:
            found = maximise(errors[sizes == size], intervals=True)
            row[:] = found.values, found.lower, found.upper
    return xr.Dataset(
        {
            name: (("set_size", "bound"), values[..., index])
            for index, name in enumerate(PARAMETERS)
        },
        coords={"set_size": SET_SIZES, "bound": ["estimate", "lower", "upper"]},
    ).assign(recorded=trials.attrs["source"] == "recorded")
