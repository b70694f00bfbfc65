"""`misrecall discover`: from people's trials to a network that makes the same errors."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import circular, report, storage
from misrecall.analysis.behaviour import MIXTURE_TEST, describe_behaviour, misses
from misrecall.analysis.planes import plane_alignment
from misrecall.analysis.stacking import stack
from misrecall.behaviour.mixture import Mixture, fit_mixture, posterior_mean
from misrecall.errors import InputError
from misrecall.figures import discovery as figures
from misrecall.figures.panels import geometry_data
from misrecall.figures.style import save_figure
from misrecall.fitting import fit_into
from misrecall.networks.diffusion import dynamics
from misrecall.networks.diffusion.simulation import simulate
from misrecall.networks.diffusion.training import train
from misrecall.settings import IndexCuedSettings, NetworkSettings, SamplerSettings
from misrecall.trials import set_sizes

log = logging.getLogger(__name__)

HISTOGRAM_BINS = 25
WIDEST_MARGIN = 0.9 * np.pi


def two_item_trials(trials: xr.Dataset, set_size: int | None, by: Sequence[str]) -> xr.Dataset:
    """The trials that a network can be trained on, or an error that says why there are none."""
    sizes, name = set_sizes(trials), storage.origin(trials)
    present = ", ".join(map(str, np.unique(sizes)))
    if set_size not in (None, 2):
        raise InputError(f"discover takes two-item trials, not {set_size}. Use --set-size 2.")
    if 2 not in sizes:
        raise InputError(
            f"discover takes two-item trials, and {name} has only set size {present}. "
            "Check --non-targets, or describe these trials with misrecall fit."
        )
    if set_size is None and (sizes != 2).any():
        raise InputError(
            f"discover takes two-item trials, and {name} has set sizes {present}. "
            "Select them with --set-size 2."
        )
    trials = trials.isel(trial=sizes == 2, item=slice(2))
    for column in by:
        if len(np.unique(trials[column])) > 1:
            raise InputError(
                f"discover trains on one group of trials, and --by {column} splits {name} into "
                "several. Leave it out, or save each group as a table of its own."
            )
    return trials


def discover(
    trials: xr.Dataset,
    out: Path,
    *,
    by: Sequence[str],
    hierarchical: bool,
    network: NetworkSettings,
    seeds: Sequence[int],
    sampler: SamplerSettings,
    threads: int,
    warnings: list[str],
) -> pd.DataFrame:
    """Fit, train, refit and report. Returns the comparison of people and networks."""
    fit = fit_into(out, trials, by, hierarchical, sampler, threads)
    task = _task(trials, posterior_mean(fit))
    settings = network.model_copy(update={"task": task})
    behaviour = {"people": describe_behaviour(trials, fit, HISTOGRAM_BINS)}
    planes, missed = {}, {}
    for seed in seeds:
        log.info("Training the network of seed %d.", seed)
        folder = out / "networks" / "discovered" / f"seed{seed}"
        simulated = _train_into(folder, settings, seed, trials)
        refit = fit_mixture(simulated, sampler=sampler, threads=threads)
        storage.save(refit, folder / "mixture.nc")
        planes[seed] = plane_alignment(simulated)
        described = describe_behaviour(simulated, refit, HISTOGRAM_BINS)
        behaviour[f"network, seed {seed} (simulated)"] = described
        missed[seed] = misses(described, task)

    attrs = storage.derived_from(trials, settings) | {"source": "simulated"}
    comparison = stack(behaviour, "who").drop_attrs(deep=False)
    comparison.attrs = attrs | {"caption": figures.COMPARISON_CAPTION}
    stacked = stack(planes, "seed")
    geometry = geometry_data(stacked, stacked.isel(seed=0, drop=True))
    geometry.attrs = attrs | {"caption": figures.GEOMETRY_CAPTION}
    save_figure(figures.draw_comparison, comparison, out / "figures" / "comparison")
    save_figure(figures.draw_geometry, geometry, out / "figures" / "geometry")
    table = comparison[["mean", "lower", "upper"]].to_dataframe(["who", "parameter"]).reset_index()
    storage.save_table(table, out / "comparison.csv")
    report.write_page(
        "discovery.html",
        out / "report.html",
        table=trials.attrs,
        settings=settings,
        hierarchical=hierarchical,
        dynamics=dynamics.fastest(),
        missed=missed,
        outside=_outside_interval(comparison),
        test=MIXTURE_TEST,
        warnings=warnings,
        mixtures=list(behaviour.items()),
        figures={
            n: report.embedded_figure(out / "figures" / n) for n in ("comparison", "geometry")
        },
    )
    for seed, found in missed.items():
        if found:
            log.warning("Seed %d falls short of the people: %s.", seed, "; ".join(found))
    return table


def _outside_interval(comparison: xr.Dataset) -> list[str]:
    """A network can be within the tolerance and still differ measurably from the people."""
    people, networks = comparison.isel(who=0), comparison["mean"].isel(who=slice(1, None))
    outside = ((networks < people["lower"]) | (networks > people["upper"])).any("who")
    return [figures.LABELS[name] for name in comparison["parameter"][outside].to_numpy()]


def _task(trials: xr.Dataset, people: Mixture) -> IndexCuedSettings:
    """The people's errors, on colours that come as close together as theirs did."""
    gaps = np.abs(circular.wrap(trials["report"].diff("item")))
    return IndexCuedSettings(
        swap_rate=people.p_swap,
        guess_rate=people.p_guess,
        kappa=people.kappa,
        margin=min(float(gaps.min()), WIDEST_MARGIN),
    )


def _train_into(
    folder: Path, settings: NetworkSettings, seed: int, people: xr.Dataset
) -> xr.Dataset:
    network, history = train(settings, seed)
    inherited = {key: people.attrs[key] for key in ("period_degrees", "input_name", "input_sha256")}
    storage.save(network.to_dataset().assign_attrs(inherited), folder / "weights.nc")
    storage.save(history.assign_attrs(inherited), folder / "history.nc")
    simulated = simulate(network).assign_attrs(inherited)
    storage.save(simulated, folder / "trials.nc")
    return simulated
