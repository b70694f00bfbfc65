"""Time and memory for one simulated recording session of real size."""

import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from misrecall import progress, storage
from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.settings import MixtureSettings
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.behaviour.response_types import response_types
from misrecall.jobs.paper_settings.alleman import SimulatorSettings
from misrecall.papers.alleman.simulator import write_session
from misrecall.readers.recordings import read_session
from misrecall.settings import SamplerSettings
from misrecall.trials import RESPONSE_TYPES

MULTIPLES = (1, 3, 10)  # of the trials, for reading
STAGES = ("behaviour", "cross-validation", "delay 1", "delay 2")


def benchmark(session: SimulatorSettings, mixture: MixtureSettings) -> pd.DataFrame:
    """Each stage runs on one thread in a fresh process, so that its peak memory is its own."""
    jobs = [("read and bin", n) for n in MULTIPLES[::-1]] + [(stage, 1) for stage in STAGES]
    rows = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
        progress.counter("benchmark", len(jobs)) as advance,
    ):
        for stage, multiple in jobs:
            folder = Path(scratch, str(multiple))
            sized = session.model_copy(update={"trials": multiple * session.trials})
            if not folder.exists():
                pool.submit(write_session, folder, "misselection", sized).result()
            measured = pool.submit(_measure, stage, folder, mixture).result()
            rows.append({"stage": stage, "trials": sized.trials, "units": sized.units} | measured)
            advance(stage)
    return pd.DataFrame(rows)


@threadpool_limits.wrap(1)
def _measure(stage: str, folder: Path, mixture: MixtureSettings) -> dict[str, Any]:
    stored, found = folder / "trials.nc", {}
    trials = storage.load(stored) if stage in STAGES else None
    started = time.process_time()
    if trials is None:
        storage.save(read_session([folder]), stored)
    elif stage == "behaviour":
        types = response_types({folder.name: trials}, SamplerSettings())["trials"].to_dataset()
        storage.save(trials.assign(types[list(RESPONSE_TYPES)]), stored)
    elif stage == "cross-validation":
        cross_validate(trials)
    else:
        fit = fit_neural_mixture(trials, int(stage[-1]), mixture)
        found = {"dimensions": fit.attrs["dimensions"], "r_hat": float(fit["diagnostics"]["r_hat"])}
    times = os.times()  # CmdStan samples in processes of its own
    seconds = time.process_time() - started + times.children_user + times.children_system
    return {"core_seconds": round(seconds, 1), "peak_gb": round(_peak_bytes() / 1e9, 2)} | found


def _peak_bytes() -> float:
    """Of this process, or of its largest child. Python on Windows does not tell."""
    if sys.platform == "win32":
        return float("nan")
    from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage

    peak = max(getrusage(whose).ru_maxrss for whose in (RUSAGE_SELF, RUSAGE_CHILDREN))
    return peak * (1 if sys.platform == "darwin" else 1024)
