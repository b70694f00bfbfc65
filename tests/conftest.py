import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("quick")
# Without a GPU, Triton's interpreter runs the kernel. It reads this when torch first imports it.
os.environ.setdefault("TRITON_INTERPRET", "0" if shutil.which("nvidia-smi") else "1")


@pytest.fixture(scope="session")
def data_file():
    """Finds a public data file, or skips the test."""

    def find(name):
        path = Path(os.environ.get("MISRECALL_DATA") or "no-data").resolve() / name
        if not path.is_file():
            pytest.skip(f"needs {name} in the folder that MISRECALL_DATA names")
        return path

    return find


@pytest.fixture(scope="session")
def make_trials():
    """Simulates the mixture one trial at a time, without the library's own sampler."""

    def make(n, set_size=2, kappa=12.0, swap=0.1, guess=0.1, seed=0):
        rng = np.random.default_rng(seed)
        sizes = rng.choice(np.atleast_1d(set_size), n)
        report = np.full((n, sizes.max()), np.nan)
        cued, response = np.zeros(n, int), np.zeros(n)
        for trial, size in enumerate(sizes):
            report[trial, :size] = rng.uniform(-np.pi, np.pi, size)
            target, *others = rng.permutation(size)
            odds = np.array([1 - swap - guess, swap * bool(others), guess])
            kind = rng.choice(3, p=odds / odds.sum())
            cued[trial] = target
            centre = report[trial, others[0] if kind == 1 else target]
            response[trial] = rng.vonmises(centre, 0 if kind == 2 else kappa)
        return xr.Dataset(
            {
                "report": (("trial", "item"), report),
                "cued": ("trial", cued),
                "response": ("trial", response),
            },
            attrs={"source": "simulated", "period_degrees": 360},
        )

    return make


@pytest.fixture(scope="session")
def warm_jobs():
    """Variables under which Snakemake's jobs start quickly. See helpers/warm_jobs/server.py."""
    helper = Path(__file__).parent / "helpers" / "warm_jobs"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, helper / "server.py", f"{folder}/jobs"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(
            command, env=os.environ | {"OMP_NUM_THREADS": "1"}, **pipes
        ) as server:
            server.stdout.readline()
            yield {"WARM_JOBS": f"{folder}/jobs", "PYTHONPATH": str(helper)}


@pytest.fixture(scope="module")
def snakemake(tmp_path_factory, warm_jobs):
    """Runs Snakemake in a copy of the workflow, whose folder is `snakemake.folder`."""
    folder, root = tmp_path_factory.mktemp("project"), Path(__file__).parents[1]
    for name in ("workflow", "config", "envs", "profiles", "slurm"):
        shutil.copytree(root / name, folder / name)
    shutil.copy(root / "Snakefile", folder)
    (folder / "config" / "config.yaml").write_text("preset: standard\n")

    def run(*arguments, **variables):
        command = [sys.executable, "-m", "snakemake", *arguments]
        environment = os.environ | {"MISRECALL_DATA": ""} | variables
        paths = [environment.get("PYTHONPATH"), warm_jobs["PYTHONPATH"]]
        environment |= warm_jobs | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
        result = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True
        )
        return result.returncode, result.stdout + result.stderr

    run.folder = folder
    return run


@pytest.fixture(scope="session")
def raw_session(tmp_path_factory):
    """A small simulated session folder, with misselection planted. Copy it to change it."""
    from misrecall.jobs.paper_settings.alleman import SimulatorSettings
    from misrecall.papers.alleman.simulator import write_session

    folder = tmp_path_factory.mktemp("raw") / "180501"
    write_session(folder, "misselection", SimulatorSettings(trials=60, units=6))
    return folder


@pytest.fixture(scope="session")
def make_recording():
    """A linear code with Gaussian noise, built without the library's simulator or designs.

    Swaps are known for certain, and every one of them comes about by `mechanism`.
    """
    from misrecall.analysis.windows import PERIODS, window_coordinates

    def make(mechanism, n=400, units=12, noise=1.0, tasks=("retro",), seed=0):
        rng = np.random.default_rng(seed)
        task, cued = rng.choice(tasks, n), rng.integers(2, size=n)
        report = rng.uniform(-np.pi, np.pi, (n, 2))
        report[task == "single", 1 - cued[task == "single"]] = np.nan
        swap = (rng.random(n) < 0.2) & (task != "single")
        early = np.where((swap & (mechanism == "misbinding"))[:, None], report[:, ::-1], report)
        late = np.where((swap & (mechanism == "misselection"))[:, None], report[:, ::-1], early)
        cue = np.where(swap & (mechanism == "misinterpretation"), 1 - cued, cued)
        roles = np.where(cue[:, None] == 0, late, late[:, ::-1])
        # Orthogonal directions of length 2, so that distances are known.
        code = 2 * np.linalg.qr(rng.normal(size=(units, 6)))[0].T

        def rates(colours, cue):
            present = np.isfinite(colours).all(1)
            features = np.column_stack([np.cos(colours), np.sin(colours), cue, 2 * present])
            return 10 + np.nan_to_num(features) @ code + rng.normal(0, noise, (n, units))

        windows = PERIODS["retro"].values()
        activity = [rates(early, 0 * cue) for _ in range(2)]
        activity += [rates(roles, 2 * cue - 1) for _ in range(2)]
        labels = {
            "cued": cued,
            "response": report[np.arange(n), np.where(swap, 1 - cued, cued)],
            "task": task,
            "cue_order": np.where(task == "pro", "pro", "retro"),
            "p_correct": 1.0 - swap,
            "p_swap": 1.0 * swap,
            "p_guess": 0.0 * swap,
        }
        return xr.Dataset(
            {name: ("trial", values) for name, values in labels.items()}
            | {
                "report": (("trial", "item"), report),
                "activity": (("trial", "time", "unit"), np.stack(activity, 1)),
            },
            coords=window_coordinates(windows)
            .assign_coords(region=("unit", ["a", "b"] * (units // 2)))
            .coords,
            attrs={"source": "simulated"},
        )

    return make
