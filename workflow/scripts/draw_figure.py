"""Draws the figure that its output is named after."""

from importlib import import_module
from pathlib import Path
from typing import Any

from misrecall import storage
from misrecall.jobs import running, runs
from misrecall.plotting.style import save_figure
from misrecall.readers.posteriors import read_posteriors

SINGLE_FILES: dict[str, Any] = {"authors": read_posteriors} | dict.fromkeys(
    ["schedule", "mechanisms", "retro", "pro", "pooled"], storage.load
)


def main(job: Any) -> None:
    stem, paths = Path(job.output[0]).with_suffix(""), dict(job.input.items())
    figure = import_module(f"misrecall.figures.{stem.name}")
    missed = runs.missed(paths.pop("target", []))
    data = figure.gather(
        **{n: load(n, files) for n, files in paths.items()}, **job.params.arguments
    )
    # A figure counts as simulated unless it says that all of it is recorded.
    source, warning = data.attrs.get("source"), data.attrs.get("warning")
    own = {"caption": figure.CAPTION, "unconverged": int(job.params.unconverged)}
    own |= {key: value for key, value in data.attrs.items() if key.endswith("_source")}
    seed = job.params.figure["seed"]
    data.attrs = storage.provenance("recorded" if source == "recorded" else "simulated", seed=seed)
    names = ", ".join(f"{name} (seed {seed})" for name, seed in missed)
    warnings = [warning, missed and f"Missed the behavioural target: {names}"]
    data.attrs |= own | {"warning": ". ".join(text for text in warnings if text)}
    save_figure(figure.draw, data, stem, job.params.figure["dpi"])


def load(name: str, paths: list[str]) -> Any:
    """Inputs named `all_...` keep their dimension of seeds; the others have just one seed."""
    if name == "monkey":
        return runs.monkey_planes(paths)
    if name == "geometry":
        return runs.geometry_table(paths)
    if name == "types":
        return storage.load_tree(paths[0])
    if name in SINGLE_FILES:
        return next(map(SINGLE_FILES[name], paths), None)
    stacked = runs.load_runs(paths)
    return stacked if name.startswith("all_") else stacked.squeeze("seed", drop=True)


running.run(main, globals())
