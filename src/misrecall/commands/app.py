"""The command line. Each command has a file, whose heavy imports wait until it is run."""

import sys

from cyclopts import App, Parameter

from misrecall import __version__, console
from misrecall.commands import (
    benchmark,
    discover,
    doctor,
    download,
    fit,
    imitate,
    inspect,
    keep,
    models,
    plan,
    project,
    score,
)
from misrecall.errors import InputError

app = App(
    name="misrecall",
    help="Behaviour in, circuit hypothesis out.",
    version=__version__,
    default_parameter=Parameter(negative=()),
)
app.command(discover.discover, sort_key=0)
app.command(imitate.imitate, sort_key=0)
app.command(fit.fit, sort_key=1)
app.command(inspect.inspect, sort_key=1)
app.command(models.models, sort_key=1)
app.command(plan.plan, sort_key=1)
app.command(score.score, sort_key=1)
app.command(project.init, sort_key=2)
app.command(download.download, sort_key=3)
app.command(keep.keep, sort_key=4)
app.command(doctor.doctor, sort_key=4)
app.command(benchmark.benchmark)
app.command(benchmark.benchmark_recording)
app.command(benchmark.test_gpu)


def _require_out(words: list[str]) -> None:
    """The parser's own message says that --out lacks its value, even where it was never typed."""
    flags = {word.split("=")[0] for word in words}
    if words[:1] == ["plan"] and not flags & {"--out", "--help", "-h", "--version"}:
        raise InputError("Name a folder for the results, as in: misrecall plan --out my_plan")
    if words[:1] in (["fit"], ["discover"], ["imitate"]) and not flags & {
        "--out",
        "--help",
        "-h",
        "--version",
    }:
        raise InputError(
            f"Name a folder for the results, as in: misrecall {words[0]} TABLE --out my_results"
        )


def main(arguments: list[str] | None = None) -> None:
    console.escape_unencodable()
    with console.messages():
        _require_out(sys.argv[1:] if arguments is None else arguments)
        app(arguments, result_action="return_value")
