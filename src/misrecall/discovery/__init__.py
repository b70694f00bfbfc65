"""`misrecall discover`: from people's trials to networks that make the same errors."""

import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Literal

import xarray as xr
from threadpoolctl import threadpool_limits

from misrecall import console, storage
from misrecall.behaviour.fitting import Fit, Method, fit
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.discovery import circuit, held_out, target
from misrecall.discovery.description import describe
from misrecall.discovery.findings import Discovery, Evidence, write_findings
from misrecall.errors import InputError
from misrecall.settings import NetworkSettings, SamplerSettings
from misrecall.trials import require, set_sizes

__all__ = ["Discovery", "discover"]

Cue = Literal["auto", "index"]


def discover(
    trials: xr.Dataset,
    out: Path | str,
    *,
    set_sizes: Sequence[int] | None = None,
    cue: Cue = "auto",
    seeds: int = 1,
    neurons: int | None = None,
    batches: int | None = None,
    method: Method = "stan",
    subjects: bool = False,
    hold_out: float = 0.1,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
) -> Discovery:
    """Train networks to make the errors in some trials, and report how they make them.

    With several `seeds` and `threads`, networks train in processes of their own, so a script
    needs the usual `if __name__ == "__main__":`.

    Parameters
    ----------
    trials
        With `report`, `cued` and `response`, as from `read_table`.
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
        The planned training steps. By default 3,000 to 8,000, by the largest set size.
    method
        How the trials are fitted: in Stan, or by maximum likelihood.
    subjects
        Whether each value of the variable `subject` has parameters of its own.
    hold_out
        The share of trials, up to 1,000, that is kept from the target to test the networks on.
    sampler
        How Stan samples, and the seed of every random draw.
    threads
        How many chains, or networks, run at once.

    Returns
    -------
    Discovery
        `report` is the page's path. The tables are `comparison` (people beside networks),
        `held_out` (log-likelihoods, or None) and `networks` (a row for each seed).

    Examples
    --------
    Leave out `batches` and `neurons` for a real training, which takes minutes.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import misrecall
    >>> errors = np.random.default_rng(0).vonmises(0, 12, 200)
    >>> pd.DataFrame({"response": errors}).to_csv("simulated.csv", index=False)
    >>> trials = misrecall.read_table("simulated.csv", unit="radians", relative=True)
    >>> trials.attrs["source"] = "simulated"
    >>> found = misrecall.discover(trials, "discovery", method="ml", batches=2, neurons=5)
    >>> found.report.name, found.networks["seed"].tolist()
    ('report.html', [0])
    """
    out, sampler = Path(out), sampler or SamplerSettings()
    require(trials, "report", "cued", "response", purpose="discover")
    if cue not in ("auto", "index") or seeds < 1:
        raise InputError("discover needs a cue of 'auto' or 'index', and at least one seed.")
    trials = target.select(trials, set_sizes)
    held = target.hold_out(trials, hold_out, sampler.seed)
    known, unseen = trials.isel(trial=~held), trials.isel(trial=held)
    storage.check_writable(out)

    def mixture(some: xr.Dataset) -> Fit:
        return fit(
            some, method=method, by="set_size", subjects=subjects, sampler=sampler, threads=threads
        )

    with console.collected_warnings() as warnings:
        people = mixture(trials)
        people.save(out)
        located = cue == "auto" and _has_locations(trials)
        shapes = [
            fit_swap_function(own, approximate=True, sampler=sampler) if located else None
            for own in (trials, known)
        ]
        aim = target.recalls(known, (mixture(known) if held.any() else people).summary)
        task = target.experiment(known, aim, shapes[1])
        settings = target.network_for(task, neurons, batches)

        numbers = range(sampler.seed, sampler.seed + seeds)
        folders = {seed: out / "networks" / "discovered" / f"seed{seed}" for seed in numbers}
        _study_all(folders, settings, unseen, threads)
        evidence = Evidence(
            trials=trials,
            held=unseen,
            people=describe(trials, people.summary, shapes[0]),
            wanted=task.model_copy(update={"behaviour": target.recalls(known, people.summary)}),
            scores=held_out.model_scores(known, unseen, task, sampler.seed) if held.any() else {},
            settings=settings,
            folders=folders,
            method=method,
            subjects=subjects,
            sampler=sampler,
        )
        return write_findings(out, evidence, warnings)


def _has_locations(trials: xr.Dataset) -> bool:
    """With one item, its location tells the network nothing."""
    return "probe" in trials and bool((set_sizes(trials) > 1).any())


def _study_all(
    folders: dict[int, Path], settings: NetworkSettings, held: xr.Dataset, threads: int
) -> None:
    if (workers := min(threads, len(folders))) == 1:
        for seed, folder in folders.items():
            circuit.study(folder, settings, seed, held)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        jobs = [
            pool.submit(_study_apart, own, settings, seed, held) for seed, own in folders.items()
        ]
        for job in jobs:
            job.result()


def _study_apart(folder: Path, settings: NetworkSettings, seed: int, held: xr.Dataset) -> None:
    with console.shown(prefix=f"[seed {seed}] "), threadpool_limits(1):
        circuit.study(folder, settings, seed, held)
