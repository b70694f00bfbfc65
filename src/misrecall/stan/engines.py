"""Draws from a Stan program, through CmdStan or through stanli."""

import hashlib
import logging
import os
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import cmdstanpy
import numpy as np
import stanli
from numpy.typing import NDArray

from misrecall import storage
from misrecall.errors import InputError, MisrecallError
from misrecall.settings import SamplerSettings

PROGRAMS = Path(__file__).parent
# ArviZ's names for Stan's columns.
STATISTICS = {"lp": "lp__", "diverging": "divergent__", "tree_depth": "treedepth__"}

Arrays = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Program:
    """A Stan program as text. Whatever takes one also takes the path of a file."""

    name: str  # as a file would be called
    code: str


def as_program(program: Program | Path) -> Program:
    if isinstance(program, Path):
        return Program(program.name, program.read_text(encoding="utf-8"))
    return program


@dataclass(frozen=True)
class Draws:
    """Every array is (chain, draw, ...)."""

    parameters: Arrays
    statistics: Arrays
    engine: str


class Tuning(NamedTuple):
    threads: int
    acceptance: float
    metric: NDArray[np.float64] | None  # the inverse metric's diagonal, to start from


def sample(
    program: Program | Path,
    data: dict[str, Any],
    starts: list[Arrays],
    settings: SamplerSettings,
    threads: int = 1,
    acceptance: float = 0.8,
    *,
    scales: Arrays | None = None,
    derived: Sequence[str] = (),
) -> Draws:
    """Sample the parameters, and the transformed ones in `derived`.

    `starts` holds a value of every parameter for each chain. `scales` shortens the warm-up: it
    holds a rough SD of each parameter's unbounded form, in the order of their declaration.
    """
    program, engine = as_program(program), choose_engine(settings.engine)
    run = _cmdstan if engine == "cmdstan" else _stanli
    names = [name for name, value in starts[0].items() if np.size(value)] + list(derived)
    tuning = Tuning(min(threads, settings.chains), acceptance, None)
    if scales is not None:
        tuning = tuning._replace(metric=np.hstack([sd.ravel("F") ** 2 for sd in scales.values()]))
    try:
        return Draws(*run(program, data, starts, names, settings, tuning), engine)
    except (RuntimeError, RuntimeWarning, ValueError) as error:
        raise MisrecallError(f"{engine} could not run {program.name}: {error}") from error


def choose_engine(wanted: str) -> str:
    """`cmdstan` or `stanli`."""
    if wanted == "stanli":
        return wanted
    try:
        cmdstanpy.cmdstan_path()
    except ValueError as error:
        if wanted == "cmdstan":
            raise InputError(
                f"The engine 'cmdstan' was asked for, but CmdStan was not found ({error}). "
                "Set CMDSTAN to its folder, or use the engine 'auto'."
            ) from error
        return "stanli"
    return "cmdstan"


def executable_path(program: Program | Path) -> Path:
    """Where a program's CmdStan build is kept. The package's own folder may be read-only."""
    program = as_program(program)
    key = hashlib.sha256((program.code + cmdstanpy.cmdstan_path()).encode()).hexdigest()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "misrecall" / f"{Path(program.name).stem}-{key[:16]}"


def stanli_model(program: Program | Path, data: dict[str, Any]) -> stanli.Model:
    """The whole program, or an error."""
    with warnings.catch_warnings():
        # stanli only warns when it drops a part of a program that it cannot run.
        warnings.simplefilter("error", RuntimeWarning)
        return stanli.Model(stan_code=as_program(program).code, data=data)


def _stanli(
    program: Program,
    data: dict[str, Any],
    starts: list[Arrays],
    names: list[str],
    settings: SamplerSettings,
    tuning: Tuning,
) -> tuple[Arrays, Arrays]:
    model = stanli_model(program, data)
    fit = model.sample(
        chains=settings.chains,
        parallel_chains=tuning.threads,
        seed=settings.seed,
        warmup=settings.warmup,
        samples=settings.draws,
        delta=tuning.acceptance,
        inv_metric=tuning.metric,
        inits=np.array([model.unconstrain(start) for start in starts]),
        refresh=0,
    )
    statistics = {
        name: fit[column].reshape(fit.n_chains, -1) for name, column in STATISTICS.items()
    }
    return {name: fit.draws(name) for name in names}, statistics


def _cmdstan(
    program: Program,
    data: dict[str, Any],
    starts: list[Arrays],
    names: list[str],
    settings: SamplerSettings,
    tuning: Tuning,
) -> tuple[Arrays, Arrays]:
    logging.getLogger("cmdstanpy").setLevel(logging.ERROR)  # we report the diagnostics ourselves
    executable = executable_path(program)
    with tempfile.TemporaryDirectory() as scratch:
        if not executable.exists():
            logging.getLogger(__name__).info("Compiling %s, which is needed once.", program.name)
            source = Path(scratch, program.name)
            source.write_text(program.code, encoding="utf-8")
            built = cmdstanpy.compile_stan_file(source)
            with storage.atomic(executable) as partial:  # other jobs may be building it too
                shutil.copy(built, partial)
        fit = cmdstanpy.CmdStanModel(exe_file=executable).sample(
            data=data,
            chains=settings.chains,
            parallel_chains=tuning.threads,
            seed=settings.seed,
            iter_warmup=settings.warmup,
            iter_sampling=settings.draws,
            adapt_delta=tuning.acceptance,
            inv_metric=tuning.metric,
            inits=[{name: start[name] for name in names if name in start} for start in starts],
            output_dir=scratch,
            show_progress=False,
        )
        by_chain = (settings.chains, settings.draws)
        flat = {name: fit.stan_variable(name) for name in names}
        columns = fit.method_variables()
    return (
        {name: values.reshape(by_chain + values.shape[1:]) for name, values in flat.items()},
        {name: columns[column].T for name, column in STATISTICS.items()},
    )
