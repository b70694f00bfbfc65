"""Draws from a Stan program, through CmdStan or through stanli."""

import logging
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cmdstanpy
import numpy as np
import stanli
from numpy.typing import NDArray

from misrecall.errors import InputError, MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan import builds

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
    if engine == "cmdstan":
        try:
            builds.build(program.name, program.code)
        except (RuntimeError, ValueError) as error:
            raise MisrecallError(f"cmdstan could not compile {program.name}: {error}") from error
        engine = choose_engine(settings.engine)  # compiling may have shown CmdStan to be unusable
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
    """`cmdstan` or `stanli`. A compilation may yet fail, so record `Draws.engine`, not this."""
    if wanted == "stanli":
        return wanted
    try:
        problem = builds.problem()
    except ValueError as error:
        if wanted == "cmdstan":
            raise InputError(
                f"The engine 'cmdstan' was asked for, but CmdStan was not found ({error}). "
                f"Set CMDSTAN to its folder, or use the engine 'auto'. {builds.CURE}"
            ) from error
        return "stanli"
    if problem is None:
        return "cmdstan"
    if wanted == "cmdstan":
        raise InputError(
            f"The engine 'cmdstan' was asked for, but {problem}. {builds.CURE} "
            "Or use the engine 'stanli', which needs no compiler."
        )
    _warn_once(problem)
    return "stanli"


@cache
def _warn_once(problem: str) -> None:
    logging.getLogger(__name__).warning(
        "%s, so stanli is used. The engine 'stanli' skips this check. %s", problem, builds.CURE
    )


def executable_path(program: Program | Path) -> Path:
    """Where a program's CmdStan build is kept."""
    program = as_program(program)
    return builds.path(program.name, program.code)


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
    with tempfile.TemporaryDirectory() as scratch:
        fit = cmdstanpy.CmdStanModel(exe_file=executable_path(program)).sample(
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
