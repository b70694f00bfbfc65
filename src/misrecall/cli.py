"""The command line. Heavy imports wait until the input has been checked."""

import os
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import App, Parameter, validators

from misrecall import __version__, console
from misrecall.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from misrecall.settings import NetworkSettings, SamplerSettings

app = App(
    name="misrecall",
    help="Behaviour in, circuit hypothesis out.",
    version=__version__,
    default_parameter=Parameter(negative=()),
)
Positive = Annotated[int, Parameter(validator=validators.Number(gte=1))]
Neurons = Annotated[int, Parameter(validator=validators.Number(gte=5))]


@Parameter(name="*", group="Table")
@dataclass(kw_only=True)
class TableOptions:
    unit: Literal["degrees", "radians"]
    "The unit of every angle. It is never guessed."
    period: Literal[360, 180] = 360
    "180 for orientations."
    relative: bool = False
    "The response and the non-targets are measured from the target, which then needs no column."
    response: str = "response"
    "The column of responses."
    target: str = "target"
    "The column of cued items."
    non_targets: str = "non_target_*"
    "A pattern for the columns of the other items. Put it in quotes."
    subject: str | None = None
    "The column that names the subject, for a hierarchical fit. Without it, trials are pooled."
    by: Annotated[list[str], Parameter(show_default=False)] = field(default_factory=list)
    "Fit each value of this column apart. Can be repeated."

    def read(self, table: Path, out: Path) -> "xr.Dataset":
        from misrecall.readers.tables import read_table

        written = ("summary.csv", "summary_by_subject.csv", "comparison.csv")
        if table.resolve() in [(out / name).resolve() for name in written]:
            raise InputError(f"The results would overwrite {table}. Choose another --out.")
        return read_table(table, **asdict(self))


@Parameter(name="*", group="Sampler")
@dataclass(frozen=True, kw_only=True)
class SamplerOptions:
    seed: Annotated[int, Parameter(validator=validators.Number(gte=0, lt=2**31))] = 0
    "The seed of every random draw."
    warmup: Positive = 500
    "Adaptation steps of each of the four chains."
    draws: Annotated[int, Parameter(validator=validators.Number(gte=4))] = 1000
    "Draws kept from each chain."
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    "auto takes CmdStan where it is installed, and stanli otherwise."

    def settings(self) -> "SamplerSettings":
        from misrecall.settings import SamplerSettings

        return SamplerSettings(**asdict(self))


SAMPLER = SamplerOptions()


@app.command
def fit(
    table: Path, /, *, out: Path, options: TableOptions, sampler: SamplerOptions = SAMPLER
) -> None:
    """Fit the correct/swap/guess mixture to a table of trials.

    Parameters
    ----------
    table
        A CSV with one row for each trial.
    out
        The folder for summary.csv and posterior.nc.
    """
    trials = options.read(table, out)
    from misrecall.behaviour.mixture import summarise
    from misrecall.fitting import fit_into

    hierarchical = options.subject is not None
    result = fit_into(out, trials, options.by, hierarchical, sampler.settings(), _cores())
    _show(summarise(result).drop(columns=["sd", "warning"]))
    print(f"Wrote {out / 'summary.csv'}", file=sys.stderr)


@app.command
def discover(
    table: Path,
    /,
    *,
    out: Path,
    options: TableOptions,
    set_size: int | None = None,
    seeds: Positive = 1,
    batches: Positive | None = None,
    neurons: Neurons = 16,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Train a network to make the errors in a table of two-item trials.

    Parameters
    ----------
    table
        A CSV with one row for each trial.
    out
        The folder for report.html and the networks.
    set_size
        Use only the trials with this many items. It must be 2.
    seeds
        How many networks to train, with seeds that count up from --seed.
    batches
        Training steps of each network, in place of the fast recipe's number.
    neurons
        The size of each network.
    """
    with console.collected_warnings() as warnings:
        trials = options.read(table, out)
        from misrecall import discovery

        comparison = discovery.discover(
            discovery.two_item_trials(trials, set_size, options.by),
            out,
            by=options.by,
            hierarchical=options.subject is not None,
            network=_network(neurons, batches),
            seeds=range(sampler.seed, sampler.seed + seeds),
            sampler=sampler.settings(),
            threads=_cores(),
            warnings=warnings,
        )
    _show(comparison)
    print(f"Wrote {out / 'report.html'}", file=sys.stderr)


@app.command
def benchmark(*, batches: Positive | None = None, neurons: Neurons = 16) -> None:
    """Time training steps on the native kernel and on plain torch. Run it on an idle machine.

    Parameters
    ----------
    batches
        The length of the training that is sampled, in place of the fast recipe's.
    neurons
        The size of the network.
    """
    from misrecall.networks.diffusion import benchmark

    _show(benchmark.benchmark(_network(neurons, batches, task={"swap_rate": 0.1})))


@app.command
def benchmark_recording(
    *,
    trials: Annotated[int, Parameter(validator=validators.Number(gte=500))] = 900,
    units: Neurons = 115,
    draws: Annotated[int, Parameter(validator=validators.Number(gte=4))] | None = None,
) -> None:
    """Measure the time and memory that one recording session takes, on simulated spikes.

    Parameters
    ----------
    trials
        The session's length. Reading is also measured at 3 and 10 times this.
    units
        How many units it has. 115 leave about 95 dimensions.
    draws
        Steps of each chain of the neural mixtures, in place of the default.
    """
    from misrecall import recording_benchmark
    from misrecall.recording_settings import MixtureSettings, SimulatorSettings

    mixture = MixtureSettings(draws=draws) if draws else MixtureSettings()
    _show(recording_benchmark.benchmark(SimulatorSettings(trials=trials, units=units), mixture))


def _network(neurons: int, batches: int | None, **more: object) -> "NetworkSettings":
    from misrecall.settings import NetworkSettings

    chosen = {"neurons": neurons, **more} | ({"batches": batches} if batches else {})
    return NetworkSettings.model_validate(chosen)


def _show(table: "pd.DataFrame") -> None:
    text = table.to_string(index=False, float_format="{:.5g}".format, na_rep="-")
    encoding = sys.stdout.encoding or "utf-8"  # a label may not exist in the terminal's
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def main(arguments: list[str] | None = None) -> None:
    with console.messages():
        app(arguments, result_action="return_value")
