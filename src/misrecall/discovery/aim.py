"""Remembers the networks' target, since another kind of CPU fits it to other last digits."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from misrecall import fingerprint, storage
from misrecall.discovery.plan import Cue, Plan, make_plan
from misrecall.settings import ExperimentSettings

FILE = "aim.nc"


def remembered(out: Path, plan: Plan, cue: Cue, formulas: Sequence[str] = ()) -> Plan:
    """`plan`, with the task of an earlier run in `out` on the same trials, options and code."""
    question = _question(plan, cue, list(formulas))
    if storage.is_ours(out / FILE):
        stored = storage.load(out / FILE).attrs
        if stored.get("question") == question:
            task = ExperimentSettings.model_validate_json(stored["task"])
            return replace(plan, task=task, wanted=plan.wanted if plan.account is None else task)
    attrs = storage.derived_from(plan.trials, plan.sampler, plan.sampler.seed)
    attrs |= {"question": question, "task": plan.task.model_dump_json()}
    storage.save(xr.Dataset(attrs=attrs), out / FILE)
    return plan


def _question(plan: Plan, cue: Cue, formulas: list[str]) -> str:
    """A hash of all that the target is fitted from."""
    code = fingerprint.of_modules(make_plan.__module__, fingerprint.model_module(plan.model))
    parts = [code, cue, plan.model, plan.method, plan.subjects, plan.sampler.model_dump_json()]
    parts += [plan.task.cue_time, [recall.cell for recall in plan.task.behaviour], formulas]
    parts.append(plan.trials.attrs.get("period_degrees"))
    for name in ("report", "probe", "cued", "response", "subject", "held", "cell", "pointed"):
        if name in plan.trials:
            values = plan.trials[name].to_numpy()
            if values.dtype.kind == "f":  # angles from clicks differ in their last digits too
                values = np.round(values, 8) + 0.0
            parts += [name, values.tolist()]
    return hashlib.sha256(" ".join(map(str, parts)).encode()).hexdigest()
