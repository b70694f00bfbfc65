"""The portable kernel from Clang, and for 64-bit Arm under emulation, against the reference.

On Debian: apt install clang g++-aarch64-linux-gnu qemu-user
"""

import runpy
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import torch
from kernel_problems import problem

from misrecall.networks.diffusion import kernel, reference
from misrecall.networks.diffusion.weights import LEAK

pytestmark = pytest.mark.system
HERE = Path(__file__).parent
ARM_GCC = "aarch64-linux-gnu-g++"
SETUPTOOLS = ("setuptools", "setuptools.command.build_py")  # only the flags of setup.py are wanted
# The compiler, and what runs its program.
BUILDS = {
    "clang-arm": (["clang++", "--target=aarch64-linux-gnu", "-static"], ["qemu-aarch64"]),
    "gcc-arm": ([ARM_GCC, "-static"], ["qemu-aarch64"]),
    "clang-here": (["clang++"], []),
}


@pytest.fixture(scope="module", params=BUILDS)
def driver(request, tmp_path_factory):
    compiler, emulator = BUILDS[request.param]
    needed = [compiler[0], *emulator, ARM_GCC] if emulator else compiler  # for Arm's libraries
    if absent := [name for name in needed if not shutil.which(name)]:
        pytest.skip(f"needs {', '.join(absent)}")
    with mock.patch.dict("sys.modules", {name: mock.Mock(build_py=object) for name in SETUPTOOLS}):
        flags = runpy.run_path(HERE.parents[1] / "setup.py")["FLAGS"]
    program = tmp_path_factory.mktemp("kernel") / "driver"
    sources = ["-I", Path(kernel.__file__).parent, HERE / "kernel_driver.cpp"]
    subprocess.run([*compiler, *flags, *sources, "-o", program], check=True)
    return [*emulator, program]


def run(driver, weights, drive, direction, keep_values=True):
    """The rates, the expected outputs and the four gradients."""
    steps, neurons, trials = drive.noise.shape
    sizes = [steps, trials, neurons, drive.sensory.shape[1], len(weights.readout)]
    sizes += [len(weights.branching), drive.forced_from]
    sizes += [weights.nonlinearity == "softplus", keep_values]
    floats = [torch.tensor(LEAK), weights.synapses, weights.tree, weights.bias, weights.readout]
    floats += [drive.sensory, drive.start, drive.noise, drive.teacher, *direction]
    arrays = [np.array(whole, np.int64) for whole in (sizes, weights.branching, drive.shown)]
    arrays += [array.detach().numpy() for array in floats]
    given = b"".join(np.int64(array.size).tobytes() + array.tobytes() for array in arrays)
    output = subprocess.run(driver, input=given, capture_output=True, check=True).stdout
    counts = [array.numel() for array in (*direction, *learned(weights, drive))]
    return torch.frombuffer(bytearray(output), dtype=torch.float32).split(counts)


def learned(weights, drive):
    return [weights.synapses, weights.tree, weights.bias, drive.sensory]


@pytest.mark.parametrize(
    ("nodes", "keep_values"), [("relu", True), ("softplus", True), ("softplus", False)]
)
@pytest.mark.parametrize(
    "shape", [(16, (10, 10), 70, 8), (13, (3, 7), 130, 36), (5, (2, 3, 12), 17, 1), (2, (1,), 1, 3)]
)
def test_values_and_gradients_match_the_reference(driver, shape, nodes, keep_values):
    found = run(driver, *problem(*shape, nodes=nodes), keep_values)
    weights, drive, direction = problem(*shape, nodes=nodes, dtype=torch.float64)
    result = reference.run(weights, drive)
    exact = [*result, *torch.autograd.grad(result, learned(weights, drive), direction)]
    for ours, theirs in zip(found, exact, strict=True):
        tolerance = 2e-5 * theirs.abs().max().item() + 1e-12
        torch.testing.assert_close(ours.double(), theirs.flatten(), rtol=0, atol=tolerance)


@pytest.mark.parametrize("nodes", ["relu", "softplus"])
def test_no_node_swallows_nan(driver, nodes):
    weights, drive, direction = problem(16, (3, 4), 10, nodes=nodes)
    weights.synapses.data[5, 2] = torch.nan
    rates = run(driver, weights, drive, direction)[0].reshape(drive.noise.shape)
    assert rates[-1].isnan().all()
