"""The command line. Each command has a file, whose heavy imports wait until it is run."""

from cyclopts import App, Parameter

from misrecall import __version__, console
from misrecall.commands import benchmark, discover, download, fit, keep, project

app = App(
    name="misrecall",
    help="Behaviour in, circuit hypothesis out.",
    version=__version__,
    default_parameter=Parameter(negative=()),
)
app.command(discover.discover, sort_key=0)
app.command(fit.fit, sort_key=1)
app.command(project.init, sort_key=2)
app.command(download.download, sort_key=3)
app.command(keep.keep, sort_key=4)
app.command(benchmark.benchmark)
app.command(benchmark.benchmark_recording)


def main(arguments: list[str] | None = None) -> None:
    with console.messages():
        app(arguments, result_action="return_value")
