"""Runs the study that its rule is named after."""

import json
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from misrecall import storage
from misrecall.jobs import running


def main(job: Any) -> None:
    # Without defaults, so that a setting which the rule does not list fails and is not ignored.
    study = [SimpleNamespace(**job.params.study)] if job.params.study else []
    inputs = {name: list(paths) for name, paths in job.input.items()}
    figures = import_module(f"misrecall.studies.{job.rule}").run(*study, **inputs)
    attrs = storage.provenance("simulated", seed=job.params.study.get("seed"))
    attrs |= {"settings": json.dumps(job.params.study)}
    for path in job.output:
        data = figures[Path(path).stem]
        own = attrs | {"warning": data.attrs.get("warning", "")}
        storage.save(data.drop_attrs().assign_attrs(own), path)


running.run(main, globals())
