"""The neural mixtures (eqs. 10-17): how often a swap's activity looks like each alternative."""

import logging
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from misrecall import storage
from misrecall.analysis.mechanisms import mixture_design as design
from misrecall.analysis.mechanisms.mixture_start import regression, start
from misrecall.analysis.mechanisms.population import population, reduction, usable_tasks
from misrecall.analysis.mechanisms.settings import MixtureSettings
from misrecall.analysis.windows import period_index
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics, engines
from misrecall.trials import Array

PROGRAM = engines.PROGRAMS / "neural_mixture.stan"
VARIANCE_KEPT = 0.95
R_HAT_LIMIT = 1.02  # the worst of thousands of weights passes 1.01 by chance
ATTEMPTS = 3
FLAT = {"alternative": (1.0, 1.0), "split": (0.5, 0.5), "response": (1.0, 1.0)}
# Beta priors by delay. The authors' have a mean of 1/3 for an alternative representation in
# delay 1, and of 2/3 in delay 2, where they are a flat Dirichlet. Matched ones are flat on that.
PRIORS: dict[str, dict[int, dict[str, tuple[float, float]]]] = {
    "matched": {1: FLAT, 2: FLAT},
    "authors": {
        1: {"alternative": (0.5, 1), "split": (1, 1), "response": (0.5, 1)},
        2: {"alternative": (2, 1), "split": (1, 1), "response": (1, 1)},
    },
}
FREEDOM_PRIORS = {1: (1, 0.5), 2: (2, 0.1)}


def fit_neural_mixture(
    trials: xr.Dataset,
    delay: int,
    settings: MixtureSettings | None = None,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
) -> xr.DataTree:
    """Estimate the share of a session's swaps on which the activity holds the wrong colour or cue.

    Parameters
    ----------
    trials
        A session of `read_session`, with `p_correct`, `p_swap` and `p_guess` for each trial.
    delay
        1 for the first delay, on retrospective trials. 2 for the second, on all tasks together.
    settings
        `MixtureSettings`: the noise, the priors and the chains' length.
    sampler
        `SamplerSettings`: the number of chains, their seed and the engine.
    threads
        How many chains run at once.

    Returns
    -------
    xarray.DataTree
        The groups `posterior`, `sample_stats` and `diagnostics`. For each task, `p_colours` is the
        share of swaps with the two colours exchanged, `p_cue` with the cue flipped, and
        `p_alternative` their sum. `p_response` is the share of guesses that hold the reported
        colour. `log_weight` turns the draws into those under the other choice of priors.

    Examples
    --------
    These simulated swaps come from exchanged colours. `swapped` is a quick stand-in for
    `response_types`: it marks the responses that are nearer to the other colour.

    >>> from pathlib import Path
    >>> from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
    >>> from misrecall.papers.alleman.simulator import write_session
    >>> from misrecall.readers.recordings import read_session
    >>> from misrecall.recording_settings import MixtureSettings, SimulatorSettings
    >>> from misrecall.trials import swapped
    >>> write_session(Path("180501"), "misbinding", SimulatorSettings(trials=400, units=12))
    >>> trials = read_session([Path("180501")])
    >>> trials = trials.isel(trial=trials["task"] == "retro")
    >>> swap = trials["response"].copy(data=swapped(trials).astype(float))
    >>> trials = trials.assign(p_swap=swap, p_correct=1 - swap, p_guess=0 * swap)
    >>> short = MixtureSettings(warmup=30, draws=10)  # too short to trust
    >>> posterior = fit_neural_mixture(trials, 1, short)["posterior"]
    >>> dict(posterior["p_colours"].sizes)
    {'chain': 4, 'draw': 10, 'task': 1}
    """
    settings, sampler = settings or MixtureSettings(), sampler or SamplerSettings()
    sampler = sampler.model_copy(update=settings.model_dump(include={"warmup", "draws"}))
    data, tasks = stan_data(trials, delay, settings)
    draws, acceptance = _until_sound(data, sampler, threads)

    found = draws.parameters
    alternative, split = found["alternative"], found.get("split", 1)
    shares = {
        "p_alternative": alternative,
        "p_colours": alternative * split,
        "p_cue": alternative * (1 - split),
        "p_response": found["response"],
    }
    other = "authors" if settings.priors == "matched" else "matched"
    log_weight = _log_prior(found, other, delay) - _log_prior(found, settings.priors, delay)
    posterior = xr.Dataset(
        {name: (("chain", "draw", "task"), values) for name, values in shares.items()}
        | {"log_weight": (("chain", "draw"), log_weight)},
        coords={"task": tasks},
    )
    if "freedom" in found:
        posterior["degrees_of_freedom"] = ("chain", "draw"), found["freedom"][..., 0]
    attrs = storage.derived_from(trials, settings) | {"engine": draws.engine, "seed": sampler.seed}
    attrs["acceptance"] = acceptance
    sizes = {name: data[name] for name in ("trials", "dimensions", "weight_rows")}
    groups = diagnostics.groups(draws, f"the neural mixture of delay {delay}", R_HAT_LIMIT)
    root = xr.Dataset(attrs=attrs | sizes | settings.model_dump(include={"priors", "weights"}))
    return xr.DataTree.from_dict({"/": root, "posterior": posterior} | groups)


def _until_sound(
    data: dict[str, Any], sampler: SamplerSettings, threads: int
) -> tuple[engines.Draws, float]:
    """Chains that diverge run again with shorter steps, and those that mix slowly for longer."""
    rng, acceptance = np.random.default_rng(sampler.seed), 0.8
    starts, scales = zip(*(start(data, rng) for _ in range(sampler.chains)), strict=True)
    # Chains that were made short on purpose are left so.
    is_quick = sampler.chains * sampler.draws < 4 * diagnostics.LEAST_ESS
    for attempts_left in reversed(range(1 if is_quick else ATTEMPTS)):
        draws = engines.sample(
            PROGRAM, data, list(starts), sampler, threads, acceptance, scales=scales[0]
        )
        if not attempts_left:
            break
        checks = diagnostics.diagnose(draws).assign_attrs(r_hat_limit=R_HAT_LIMIT)
        if not (problems := diagnostics.problems(checks)):
            break
        logging.getLogger(__name__).info("Sampling again, since %s.", "; ".join(problems))
        if checks["divergences"]:
            acceptance = 1 - (1 - acceptance) / 4
        else:
            sampler = sampler.model_copy(update={"draws": 2 * sampler.draws})
    return draws, acceptance


def stan_data(
    trials: xr.Dataset, delay: int, settings: MixtureSettings
) -> tuple[dict[str, Any], list[str]]:
    """The data block of `neural_mixture.stan`, and the tasks that get a mixture."""
    mixed = [task for task in usable_tasks(trials)[0] if delay == 2 or task == "retro"]
    if not mixed:
        raise InputError(
            f"{storage.origin(trials)}: delay 1 needs retrospective trials with swaps."
        )
    index = period_index(trials, "retro", f"delay{delay}")
    # Silent runs are found in the order of recording, before any trials are left out.
    kept, rates = population(trials, index, settings.most_silent)
    table = trials.drop_dims(["time", "unit"]).isel(trial=kept)
    task, cued = table["task"].to_numpy(), table["cued"].to_numpy()
    fitted = table["p_swap"].notnull().to_numpy() | (task == "single")
    groups = {
        (name, cue): np.flatnonzero((task == name) & fitted & ((cued == cue) | (delay == 1)))
        for name in (mixed if delay == 1 else [*mixed, "single"])
        for cue in range(delay)
    }
    if not all(len(session) for (name, _), session in groups.items() if name == "single"):
        groups = {key: members for key, members in groups.items() if key[0] != "single"}
    if not all(map(len, groups.values())) or rates.shape[1] < 2:
        raise InputError(
            f"{storage.origin(trials)}: delay {delay} lacks two units that fire steadily, or the "
            "activity of a whole task or cue. Check the session's spikes and epochs."
        )
    order, counts = (
        np.concatenate(list(groups.values())),
        [len(members) for members in groups.values()],
    )
    table, rates = table.isel(trial=order), rates[order]
    activity = stats.zscore(reduction(rates, VARIANCE_KEPT).fit_transform(rates))

    predictors = design.predictors(table, delay)
    widths = [predictors.shape[2] if name in mixed else design.SINGLE_WIDTH for name, _ in groups]
    rows = dict(zip(groups, 1 + np.cumsum([0, *widths[:-1]]), strict=True))
    learned = settings.weights == "learned"
    rotation, loading = design.hierarchy(
        [(key[1], w) for key, w in zip(groups, widths, strict=True)], delay, learned
    )
    priors = PRIORS[settings.priors][delay] | {"freedom": FREEDOM_PRIORS[delay]}
    data = {
        "trials": len(order),
        "dimensions": activity.shape[1],
        "activity": activity,
        "after_cue": delay - 1,
        "columns": predictors.shape[2],
        "design": predictors,
        "p_swap": _open_interval(table["p_swap"]),
        # A guess has no colour of its own where the responses were not stored.
        "p_guess": _open_interval(table["p_guess"].where(table["response"].notnull())),
        "groups": len(groups),
        "tasks": len(mixed),
        "task": [1 + mixed.index(name) if name in mixed else 0 for name, _ in groups],
        "first": 1 + np.cumsum([0, *counts[:-1]]),
        "count": counts,
        "width": widths,
        "first_row": np.array(list(rows.values())),
        "flipped_row": np.array([rows.get((name, 1 - cue), 1) for name, cue in groups]),
        "weight_rows": len(rotation),
        "scales": loading.shape[1] - 1 if learned else 0,
        "spreads": 0 if learned else loading.shape[1] - 1,
        "rotation": rotation,
        "loading": loading,
        "student": int(settings.noise == "student_t"),
        **{f"{name}_prior": np.array(shapes, float) for name, shapes in priors.items()},
    }
    data["estimate"], data["estimate_variance"], _ = regression(data)
    return data, mixed


def _open_interval(probability: xr.DataArray) -> Array:
    """Stan takes the logarithms of these, and of what they leave."""
    return 1e-12 + (1 - 1e-9) * probability.fillna(0).to_numpy()


def _log_prior(draws: engines.Arrays, priors: str, delay: int) -> Array:
    shapes = PRIORS[priors][delay]
    inside = {name: draws[name].clip(1e-12, 1 - 1e-12) for name in shapes if name in draws}
    return np.sum([stats.beta.logpdf(p, *shapes[name]).sum(-1) for name, p in inside.items()], 0)
