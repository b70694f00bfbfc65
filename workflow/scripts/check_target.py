"""Checks a network's behaviour against what it was trained on."""

import json

import harness

from misrecall import storage
from misrecall.errors import InputError
from misrecall.papers.radmard import targets
from misrecall.settings import TASK_SETTINGS


def check_target(trials: str, out: str, behaviour: str | None = None) -> None:
    responses, fitted = storage.load(trials), storage.load(behaviour) if behaviour else None
    task = json.loads(responses.attrs["settings"])["task"]
    if task["kind"] not in ("index_cued", "feature_cued"):
        raise InputError(
            f"{out} judges the swaps of the paper's two-item tasks, and this network has the task "
            f"{task['kind']}. Ask for report.html in its folder instead."
        )
    storage.save(targets.check_target(responses, TASK_SETTINGS[task["kind"]](**task), fitted), out)


if __name__ == "__main__":
    with harness.job() as job:
        check_target(job.input.trials, job.output[0], *job.input.behaviour)
