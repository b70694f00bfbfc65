"""Checks a network's behaviour against what it was trained on."""

import json
from typing import Any

import jobs

from misrecall import storage
from misrecall.analysis.targets import check_target
from misrecall.settings import TASK_SETTINGS


def main(job: Any) -> None:
    trials, *fitted = map(storage.load, job.input)
    task = json.loads(trials.attrs["settings"])["task"]
    storage.save(check_target(trials, TASK_SETTINGS[task["kind"]](**task), *fitted), job.output[0])


jobs.run(main, globals())
