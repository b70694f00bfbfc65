"""Runs one study, and stores the numbers of each of its figures."""

import json
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import harness

from misrecall import storage
from misrecall.jobs import runs


def run_study(module: str, arguments: dict[str, Any], outputs: list[str]) -> None:
    """The argument `study` holds the settings, which are stored with the numbers."""
    settings = arguments.get("study", {})
    if settings:
        # Without defaults, so that a setting which `reads` does not list fails and is not ignored.
        arguments = arguments | {"study": SimpleNamespace(**settings)}
    figures = import_module(module).run(**arguments)
    attrs = storage.provenance("simulated", seed=settings.get("seed"))
    attrs["settings"] = json.dumps(settings)
    for path in outputs:
        data = figures[Path(path).stem]
        warning = data.attrs.get("warning", "")
        storage.save(data.drop_attrs().assign_attrs(attrs, warning=warning), path)


if __name__ == "__main__":
    with harness.job() as job:
        arguments = runs.arguments(job.input, job.params.forms) | job.params.given
        run_study(job.params.part, arguments, list(job.output))
