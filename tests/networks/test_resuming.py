import os
import resource
import subprocess
import sys

import numpy as np
import own_tasks
import pytest
import xarray as xr

from misrecall import storage
from misrecall.errors import InputError, MisrecallError
from misrecall.networks.capacity import training as capacity
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import training as diffusion
from misrecall.settings import NetworkSettings

TINY = {"neurons": 6, "branching": (3, 2), "batches": 30, "preamble_batches": 10, "batch_size": 512}
EXPERIMENT = {"kind": "experiment", "behaviour": [{"set_size": 2, "kappa": 9, "p_swap": 0.1}]}
SMOOTH = {"kind": "feature_cued", "swap_function": "smooth", "swap_rate": 0.3}
OWN = {"kind": "custom", "source": f"{own_tasks.__file__}:TwoModes"}
SMALL = {"neurons": 6, "batches": 6, "batch_size": 10}


class Stopping(Checkpoint):
    """Saves whenever it can, and stops the training after every few saves."""

    def __init__(self, folder, saves):
        super().__init__(folder, 0)
        self.saves = saves

    def save(self, state):
        self.saves -= 1
        if not self.saves:
            super().save(state)
            raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("family", "settings"),
    [
        (diffusion, NetworkSettings(**TINY, task={"kind": "feature_cued"})),
        (diffusion, NetworkSettings(**TINY, task=SMOOTH, swap_hint=1)),
        (diffusion, NetworkSettings(**TINY, recipe="published", repeats=4)),
        (diffusion, NetworkSettings(**TINY | {"batches": 16}, task=EXPERIMENT)),
        (diffusion, NetworkSettings(**TINY | {"batches": 16, "preamble_batches": 0}, task=OWN)),
        (capacity, CapacitySettings(**SMALL)),
        (capacity, CapacitySettings(**SMALL, recipe="published")),
    ],
)
def test_a_training_that_keeps_stopping_ends_as_one_that_never_did(family, settings, tmp_path):
    expected, history = family.train(settings, 0, device="cpu")
    for stops in range(20):
        try:
            network, resumed = family.train(
                settings, 0, device="cpu", checkpoint=Stopping(tmp_path, 2)
            )
            break
        except KeyboardInterrupt:
            assert stops < 19
    assert stops >= 2
    xr.testing.assert_identical(network.to_dataset(), expected.to_dataset())
    xr.testing.assert_equal(resumed, history)


def test_a_checkpoint_of_other_settings_or_code_is_refused_and_kept(tmp_path, monkeypatch):
    settings = NetworkSettings(**TINY)
    with pytest.raises(KeyboardInterrupt):
        diffusion.train(settings, 0, checkpoint=Stopping(tmp_path, 1))
    saved = (tmp_path / "checkpoint.nc").read_bytes()
    with pytest.raises(InputError, match="differs in settings and seed"):
        diffusion.train(
            NetworkSettings(**TINY, learning_rate=0.01), 1, checkpoint=Checkpoint(tmp_path)
        )
    monkeypatch.setattr(diffusion, "code", lambda settings: "edited")
    with pytest.raises(InputError, match="differs in code"):
        diffusion.train(settings, 0, checkpoint=Checkpoint(tmp_path))
    assert (tmp_path / "checkpoint.nc").read_bytes() == saved


# One interpreter forks each attempt, so that torch is imported once.
KILLED = """
import os, random, signal, sys, time
from pathlib import Path
from misrecall import storage
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion.training import train
from misrecall.settings import NetworkSettings

folder, settings = Path(sys.argv[1]), NetworkSettings.model_validate_json(sys.argv[2])
rng, file = random.Random(0), folder / "checkpoint.nc"
for attempt in range(11):
    before = file.stat().st_ino if file.exists() else None
    if not (child := os.fork()):
        checkpoint = Checkpoint(folder, 0 if attempt < 10 else 60)
        network, history = train(settings, 0, device="cpu", checkpoint=checkpoint)
        checkpoint.finish(network.to_dataset(), history)
        os._exit(0)
    if attempt < 10:
        while not file.exists() or file.stat().st_ino == before:
            assert os.waitpid(child, os.WNOHANG) == (0, 0)
            time.sleep(0.002)
        time.sleep(rng.uniform(0, 0.15))
        os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == (signal.SIGKILL if attempt < 10 else 0)
    for path in folder.glob("[!.]*"):
        storage.load(path)
"""


def test_ten_kills_at_random_moments_change_no_bit_and_leave_nothing_behind(tmp_path):
    settings = NetworkSettings(
        **TINY | {"batches": 250, "preamble_batches": 30}, task={"swap_rate": 0.1}
    )
    command = [sys.executable, "-c", KILLED, tmp_path, settings.model_dump_json()]
    subprocess.run(command, check=True, timeout=300, env=os.environ | {"OMP_NUM_THREADS": "1"})
    assert {path.name for path in tmp_path.iterdir()} == {"weights.nc", "history.nc"}
    expected = diffusion.train(settings, 0, device="cpu")[0].to_dataset()
    xr.testing.assert_equal(storage.load(tmp_path / "weights.nc"), expected)


@pytest.fixture
def small_disk(tmp_path):
    """A folder, and a function that fills its disk. Without root, a limit on files stands in."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", tmp_path]
    if sys.platform == "linux" and subprocess.run(mount, capture_output=True).returncode == 0:
        free = lambda: os.statvfs(tmp_path).f_bavail * os.statvfs(tmp_path).f_frsize  # noqa: E731
        yield tmp_path, lambda: (tmp_path / "filler").write_bytes(bytes(free() - 8192))
        subprocess.run(["umount", "--lazy", tmp_path], check=True)
    else:
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        yield tmp_path, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, limits[1]))
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_gives_a_clear_error_and_keeps_earlier_files(small_disk):
    (folder, fill), settings = small_disk, NetworkSettings(**TINY)
    storage.save(xr.Dataset({"x": 1}), folder / "earlier.nc")
    with pytest.raises(KeyboardInterrupt):
        diffusion.train(settings, 0, checkpoint=Stopping(folder, 2))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    fill()
    with pytest.raises(MisrecallError, match=r"Cannot write .*checkpoint\.nc.*disk has room"):
        diffusion.train(settings, 0, checkpoint=Checkpoint(folder, 0))
    with pytest.raises(MisrecallError, match="disk has room"):
        storage.save(xr.Dataset({"x": ("i", np.ones(10**5))}), folder / "earlier.nc")
    assert {path: path.read_bytes() for path in folder.iterdir() if path.name != "filler"} == before
