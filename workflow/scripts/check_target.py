"""Checks a network's behaviour against what it was trained on."""

import json
from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.papers.radmard.targets import check_target
from misrecall.settings import TASK_SETTINGS


def main(job: Any) -> None:
    trials, *fitted = map(storage.load, job.input)
    task = json.loads(trials.attrs["settings"])["task"]
    storage.save(check_target(trials, TASK_SETTINGS[task["kind"]](**task), *fitted), job.output[0])


running.run(main, globals())
