"""`misrecall discover`: from people's trials to networks that make the same errors."""

import logging
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from misrecall import console, out_folder, storage, workers
from misrecall.behaviour import models
from misrecall.behaviour.design.groups import as_names, warn_if_pooled
from misrecall.behaviour.models.base import Method
from misrecall.discovery import aim, circuit, evidence, figures, modelled, target
from misrecall.discovery.design import Design
from misrecall.discovery.findings import Discovery, write_findings
from misrecall.discovery.plan import Cue, Plan, chosen_rivals, is_located, make_plan
from misrecall.discovery.training import core_minutes, inherited, kept_settings
from misrecall.errors import InputError
from misrecall.networks import gpus
from misrecall.networks.diffusion.runs import Job, train_on_gpu, trained
from misrecall.settings import NetworkSettings, SamplerSettings
from misrecall.trials import require

__all__ = ["Discovery", "discover"]

log = logging.getLogger(__name__)

SMOKE_BATCHES, LONG_BATCHES = 12, 1000
SMOKE = "This trial run's networks learn nothing. For a real one, leave out --preset smoke."


def discover(
    trials: xr.Dataset,
    out: Path | str,
    *,
    set_sizes: Sequence[int] | None = None,
    cue: Cue = "auto",
    seeds: int = 1,
    neurons: int | None = None,
    batches: int | None = None,
    model: str = models.DEFAULT,
    method: Method = "stan",
    subjects: bool = False,
    hold_out: float = 0.1,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
    rivals: Sequence[str] | str = (),
    recordings: Sequence[xr.Dataset] = (),
    device: str = "auto",
    delay: str | None = None,
    delay_unit: Literal["s", "ms"] = "s",
    cue_time: Literal["before", "after"] | None = None,
    position: str | None = None,
    by: Sequence[str] = (),
    formulas: Sequence[str] = (),
    preset: Literal["standard", "smoke"] = "standard",
) -> Discovery:
    """Train networks to make the errors in some trials, and report how they make them.

    With several `seeds` and `threads`, networks train in processes of their own, so a script
    needs the usual `if __name__ == "__main__":`.

    Parameters
    ----------
    trials
        As for `fit`.
    out
        The folder for `report.html`, the tables and the networks. Call again to resume.
    set_sizes
        Those to use, each with 50 trials or more. By default all.
    cue
        `auto` cues by location if the trials have locations. `index` needs a smaller network.
    seeds
        How many networks to train, with seeds that count up from the sampler's.
    neurons
        The size of each network. By default 14, and 2 for each location or index.
    batches
        The planned training steps. By default more for more items and places.
    model
        The model whose fitted distribution is the target. By default it is the mixture, with the
        people's bias and swap function.
    method
        How the trials are fitted: in Stan, or by maximum likelihood.
    subjects
        As for `fit`.
    hold_out
        The share of trials, up to 1,000, that is kept from the target to test the networks on.
    sampler
        `SamplerSettings`: how Stan samples, and the seed of every random draw.
    threads
        How many chains, or networks, run at once.
    rivals
        `"all"`, or some of `misbinding`, `misread_cue`, `misselection` and `late`. Each is trained
        on every seed, in place of the one `discovered` network.
    recordings
        Sessions of a two-item retro-cue task, as from `read_session`, to rank the `rivals` by.
    device
        `cpu`, `cuda`, or `auto` for [a GPU where it pays](gpu.md#which-device).
    delay
        The variable of each trial's delay, if [the design](designs.md) has several.
    delay_unit
        Of that variable.
    cue_time
        Whether the cue of `read_table`'s `cued_location` came before the items or after them.
    position
        If items were shown in turn, the variable of the probed one's serial position.
    by
        Variables of any other conditions. The network is told them.
    formulas
        As for `fit`, to set the target. By default each cell is fitted apart.
    preset
        `smoke` tries every step briefly, in `out`/smoke, and says how long a real run would take.

    Returns
    -------
    Discovery
        `report` is the page's path. The tables are `comparison` (people beside networks),
        `held_out` (log-likelihoods, or None) and `networks` (a row for each network). With
        `rivals` there are also `rivals`, `predictions` and, if the data give any, `evidence`. A
        design has `contrasts`: each effect, in the target and in each network.

    Examples
    --------
    Leave out `batches` and `neurons` for a real training, which takes minutes.

    >>> import misrecall
    >>> trials = misrecall.example_trials(200, set_sizes=[1])
    >>> found = misrecall.discover(trials, "discovery", method="ml", batches=2, neurons=5)
    >>> found.report.name, found.networks["seed"].tolist()
    ('report.html', [0])
    """
    out, sampler = Path(out), sampler or SamplerSettings()
    if cue not in ("auto", "index") or seeds < 1:
        raise InputError("discover needs a cue of 'auto' or 'index', and at least one seed.")
    if preset not in ("standard", "smoke"):
        raise InputError(f"Unknown preset {preset!r}. Use standard or smoke.")
    gpus.check_wanted(device)
    require(trials, "report", "cued", "response", purpose="discover")
    design, formulas = (
        Design(delay, delay_unit, cue_time, position, as_names(by)),
        as_names(formulas),
    )
    rivals = chosen_rivals(rivals, is_located(trials, cue, design))
    if not subjects:
        warn_if_pooled(trials)
    if recordings and not rivals:
        raise InputError("Recordings are used to rank the rivals. Add --rivals all.")
    spikes = evidence.recorded_signature(recordings, sampler.seed) if recordings else None
    names, each_seed = rivals or [target.DISCOVERED], range(sampler.seed, sampler.seed + seeds)
    files = _files(subjects, bool(formulas), each_seed) + _network_files(names, each_seed)
    if model != models.DEFAULT:
        files += modelled.files()
    if preset == "smoke":
        out = out / "smoke"  # or it would replace networks that took an hour
    with out_folder.claimed(out, files):
        plan = make_plan(
            trials,
            out,
            rivals=bool(rivals),
            set_sizes=set_sizes,
            cue=cue,
            model=model,
            method="ml" if preset == "smoke" else method,
            subjects=subjects,
            hold_out=hold_out,
            sampler=sampler,
            threads=threads,
            design=design,
            formulas=formulas,
        )
        # An earlier report would no longer agree with the fit that was just stored.
        out_folder.remove_ours(out, "report.html")
        plan = aim.remembered(out, plan, cue, formulas)
        in_full = [target.network_for(plan.task, name, neurons, batches) for name in names]
        _announce(in_full, seeds, threads)
        if preset == "smoke":
            plan.warnings.append(SMOKE)
            log.warning(SMOKE)
            batches = SMOKE_BATCHES
        jobs = []
        for name in names:
            planned = target.network_for(plan.task, name, neurons, batches)
            for seed in each_seed:
                folder = out / "networks" / name / f"seed{seed}"
                settings = kept_settings(folder, planned, neurons, batches)
                jobs.append(Job(folder, settings, seed, inherited(plan.trials)))
        train_on_gpu(jobs, device, threads)
        if (at_once := min(threads, len(jobs))) == 1:
            for job in jobs:
                _train_and_study(job, plan)
        else:
            workers.run_all(partial(_in_own_process, plan=plan), jobs, at_once)
        return write_findings(out, plan, [job.folder for job in jobs], spikes)


def _announce(networks: list[NetworkSettings], seeds: int, threads: int) -> None:
    if min(settings.batches for settings in networks) < LONG_BATCHES:
        return
    least, most = seeds * np.sum([core_minutes(settings) for settings in networks], 0)
    cores = min(threads, seeds * len(networks))
    log.info(
        "From the start, training and analysis take about %.0f to %.0f minutes on %d of this "
        "computer's cores.",
        *(max(least / cores, 1), max(most / cores, 2), cores),
    )


def _files(subjects: bool, formulas: bool, seeds: range) -> list[str]:
    """What `discover` may write, beside the networks."""
    tables = [f"{field.name}.csv" for field in fields(Discovery) if field.name != "report"]
    people = out_folder.files_of_fit(subjects=subjects, displays=False, effects=formulas)
    drawn = [*figures.FIGURES, *(f"circuit_seed{seed}" for seed in seeds)]
    return [*people, *tables, aim.FILE, *out_folder.figure_files(*drawn)]


def _network_files(names: Sequence[str], seeds: range) -> list[str]:
    stems = ("weights", "history", "trials", *circuit.RESULTS)
    return [
        f"networks/{name}/seed{seed}/{stem}.nc" for name, seed, stem in product(names, seeds, stems)
    ]


def _train_and_study(job: Job, plan: Plan) -> None:
    storage.remove_partials(job.folder / "*.nc")
    circuit.study(job.folder, trained(job, "cpu"), plan)


def _in_own_process(job: Job, plan: Plan) -> None:
    with (
        console.shown(prefix=f"[{job.folder.parent.name}, seed {job.seed}] "),
        threadpool_limits(1),
    ):
        _train_and_study(job, plan)
