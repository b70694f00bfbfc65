"""The command line. Heavy imports wait until the input has been checked."""

import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import App, Parameter, validators

from misrecall import __version__, console
from misrecall.commands.options import SAMPLER, TABLE, Positive, SamplerOptions, TableOptions
from misrecall.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from misrecall.settings import NetworkSettings

app = App(
    name="misrecall",
    help="Behaviour in, circuit hypothesis out.",
    version=__version__,
    default_parameter=Parameter(negative=()),
)
Neurons = Annotated[int, Parameter(validator=validators.Number(gte=5))]


@app.command(sort_key=1)
def fit(
    table: Path,
    /,
    *,
    out: Path,
    model: Literal["three_component", "two_component", "bns"] = "three_component",
    method: Literal["stan", "ml"] = "stan",
    compare: bool = False,
    options: TableOptions = TABLE,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Estimate precision, swaps and guesses from a table of trials.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB or R file, with one row for each trial.
    out
        The folder for summary.csv and the rest.
    model
        two_component has no swaps. In bns they are a free function of distance.
    method
        ml is maximum likelihood, and answers in seconds. For bns it is Laplace's approximation.
    compare
        Also compare the models on held-out trials.
    """
    trials = options.read(table, out)
    from misrecall import storage
    from misrecall.behaviour import fitting
    from misrecall.behaviour.comparison import compare_models

    storage.check_writable(out)
    models = compare_models(trials, by=options.by, sampler=sampler.settings()) if compare else None
    result = fitting.fit(
        trials,
        model=model,
        method=method,
        by=options.by,
        subjects=options.subject is not None,
        sampler=sampler.settings(),
        threads=_cores(),
    )
    result.save(out)
    hidden = r"sd$|warning$|source$|circular_sd_.*_(lower|upper)$"
    _show(result.summary[[n for n in result.summary if n in options.by or not re.match(hidden, n)]])
    if models is not None:
        storage.save_table(models, out / "models.csv")
        _show(models.drop(columns="seed"))
    print(f"Wrote {out / 'summary.csv'}", file=sys.stderr)


@app.command(sort_key=0)
def discover(
    table: Path,
    /,
    *,
    out: Path,
    set_size: list[str] | None = None,
    cue: Literal["auto", "index"] = "auto",
    seeds: Positive = 1,
    batches: Positive | None = None,
    neurons: Neurons | None = None,
    method: Literal["stan", "ml"] = "stan",
    hold_out: float = 0.1,
    options: TableOptions = TABLE,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Train networks to make the errors in a table, and report how they make them.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB or R file, with one row for each trial.
    out
        The folder for report.html and the networks. Run the same command again to resume.
    set_size
        The set sizes to use, as in 2, 1-4 or 1,2,4. The default is all.
    cue
        auto cues by location if the table has locations. index needs a smaller network.
    seeds
        How many networks to train, with seeds that count up from --seed.
    batches
        The planned training steps. The default is 3,000 to 8,000, by the largest set size.
    neurons
        The size of each network. The default is 14, and 2 for each location or index.
    method
        How the people are fitted: in Stan, or by maximum likelihood.
    hold_out
        The share of trials, up to 1,000, that is kept from the target to test the networks on.
    """
    sizes, trials = _set_sizes(set_size or []), options.read(table, out)
    for column in set(options.by) - {"set_size"}:
        if len(set(trials[column].to_numpy())) > 1:
            raise InputError(
                f"discover trains on one group of trials, and --by {column} splits {table} into "
                "several. Leave it out, or save each group as a table of its own."
            )
    from misrecall import discovery

    found = discovery.discover(
        trials,
        out,
        set_sizes=sizes,
        cue=cue,
        seeds=seeds,
        neurons=neurons,
        batches=batches,
        method=method,
        subjects=options.subject is not None,
        hold_out=hold_out,
        sampler=sampler.settings(),
        threads=_cores(),
    )
    _show(found.comparison)
    print(f"Wrote {found.report}", file=sys.stderr)


@app.command(sort_key=2)
def init(folder: Path, /) -> None:
    """Start a project, in which plain `snakemake` rebuilds the papers' results.

    Parameters
    ----------
    folder
        It may exist already. No file in it is replaced.
    """
    from misrecall.commands import project

    project.create(folder)
    print(f"Started a project. Run snakemake in {folder.resolve()}", file=sys.stderr)


@app.command(sort_key=3)
def download(folder: Path = Path("data"), /, *, mirror: str | None = None) -> None:
    """Fetch the public data sets, and check them against their checksums.

    Parameters
    ----------
    folder
        Where they go. Files that are there already are checked and kept.
    mirror
        A server to use in place of GitHub, with the same paths.
    """
    from misrecall.readers import downloads

    downloads.download(folder, mirror or downloads.GITHUB)
    print(f"The public data are in {folder}.", file=sys.stderr)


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
    from misrecall.analysis.mechanisms.settings import MixtureSettings
    from misrecall.commands import recording_benchmark
    from misrecall.papers.alleman.settings import SimulatorSettings

    mixture = MixtureSettings(draws=draws) if draws else MixtureSettings()
    _show(recording_benchmark.benchmark(SimulatorSettings(trials=trials, units=units), mixture))


def _set_sizes(given: list[str]) -> list[int]:
    sizes: set[int] = set()
    for part in ",".join(given).split(",") if given else []:
        found = re.fullmatch(r"\s*([0-9]{1,3})(?:[-–]([0-9]{1,3}))?\s*", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"Cannot read --set-size {part!r}. Write it as 2, 1-4 or 1,2,4.")
        sizes.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(sizes)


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
