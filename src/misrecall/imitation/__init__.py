"""`misrecall imitate`: from a table of any task to networks that behave as its subjects do."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from misrecall import console, fingerprint, out_folder, storage, workers
from misrecall.errors import InputError
from misrecall.explanation import circuit, page
from misrecall.imitation import report, steps
from misrecall.imitation.report import Imitation
from misrecall.imitation.target import Target, steps_for
from misrecall.networks import gpus
from misrecall.networks.diffusion.runs import Job, train_on_gpu, trained
from misrecall.readers.any_settings import AnyTable
from misrecall.readers.any_table import Behaviour, read_any_table
from misrecall.readers.tables import Given, table_paths
from misrecall.settings import NetworkSettings

__all__ = ["Imitation", "imitate"]


def imitate(
    table: Given,
    out: Path | str,
    *,
    shown: Sequence[str] | str,
    response: Sequence[str] | str,
    seed: int = 0,
    seeds: int = 1,
    neurons: int | None = None,
    batches: int | None = None,
    threads: int = 1,
    device: str = "auto",
    **reading: Any,
) -> Imitation:
    """Train networks to behave as the subjects in a table of any task do, and report how they work.

    With several `seeds` and `threads`, networks train in processes of their own, so a script
    needs the usual `if __name__ == "__main__":`.

    Parameters
    ----------
    table
        A file with a row for each trial, or several, or a pandas data frame.
    out
        The folder for `report.html`, the tables and the networks. Call again to resume.
    shown
        The columns of stimuli and conditions.
    response
        The columns of the response.
    seed
        Of the target, the held-out trials and the first network.
    seeds
        How many networks to train.
    neurons
        The size of each network. By default 16, and more for a response of several parts.
    batches
        The planned training steps.
    threads
        How many networks train at once on the CPU.
    device
        As for `train`.
    reading
        The other [options of the command](commands.md#imitate): `angles`, `unit`, `period`,
        `categories`, `delay`, `where`, `missing`, `sheet`, `encoding` and `simulated`.

    Returns
    -------
    Imitation
        `report` is the page's path. The tables are `held_out` (log-likelihoods), `responses` (the
        networks', in the table's columns), `networks` (their tests) and `circuit` (the findings).

    Raises
    ------
    InputError
        If the table cannot be read, or its responses do not depend on its stimuli.

    Examples
    --------
    Leave out `batches` for a real training, which takes two minutes.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import misrecall
    >>> size, noise = np.random.default_rng(0).normal(size=(2, 300))
    >>> table = pd.DataFrame({"size": size, "said": size + noise / 5})
    >>> found = misrecall.imitate(
    ...     table, "imitation", shown="size", response="said", simulated=True, batches=2
    ... )
    >>> found.held_out["model"].tolist()
    ['baseline', 'target', 'target_sampled', 'network']
    """
    out, asked = Path(out), AnyTable.checked(shown=shown, response=response, **reading)
    if seeds < 1 or seed < 0:
        raise InputError("imitate needs at least one network, and a seed of 0 or more.")
    gpus.check_wanted(device)
    each_seed = range(seed, seed + seeds)
    folders = [out / "networks" / f"seed{number}" for number in each_seed]
    files = [*page.files(each_seed), *report.TABLES, "target.nc"]
    stems = ("weights.nc", "history.nc", *steps.FILES, *circuit.STUDY_FILES)
    files += [f"networks/seed{number}/{stem}" for number in each_seed for stem in stems]
    out_folder.check_not_results(out, table_paths(table), files)
    found = read_any_table(table, asked)
    with out_folder.claimed(out, files):
        target = _target(out / "target.nc", found, seed, steps_for(batches))
        settings = target.network(neurons, batches)
        # Earlier results would no longer agree with the target.
        out_folder.remove_ours(out, "report.html", "networks.csv", "circuit.csv", *report.TABLES)
        storage.save(target.stored, out / "target.nc")
        train_on_gpu([_job(folder, target, settings) for folder in folders], device, threads)
        if (at_once := min(threads, seeds)) == 1:
            for folder in folders:
                _train_and_study(folder, target, settings)
        else:
            workers.run_all(partial(_in_own_process, settings=settings), folders, at_once)
        return report.write(out, target, folders)


def _target(path: Path, found: Behaviour, seed: int, steps: int) -> Target:
    """That of an earlier run serves, if it answers the same question."""
    question = {key: found.attrs[key] for key in ("input_sha256", "reader_settings")}
    code = fingerprint.of_modules(Target.__module__, read_any_table.__module__)
    question |= {"seed": seed, "steps": steps, "code": code}
    if storage.is_ours(path):
        stored = storage.load(path)
        if all(stored.attrs.get(key) == value for key, value in question.items()):
            logging.getLogger(__name__).info("Keeping the target in %s.", path)
            return Target(stored)
    return Target(Target.learn(found, seed, steps).stored.assign_attrs(question))


def _job(folder: Path, target: Target, settings: NetworkSettings) -> Job:
    return Job(folder, settings, int(folder.name.removeprefix("seed")), target.origin, target.task)


def _train_and_study(folder: Path, target: Target, settings: NetworkSettings) -> None:
    storage.remove_partials(folder / "*.nc")
    steps.study(folder, trained(_job(folder, target, settings), "cpu"), target)


def _in_own_process(folder: Path, settings: NetworkSettings) -> None:
    with console.shown(prefix=f"[{folder.name}] "), threadpool_limits(1):
        _train_and_study(folder, Target(storage.load(folder.parents[1] / "target.nc")), settings)
