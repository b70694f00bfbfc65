"""Compiles the GPU's kernel for GPUs that are not there, and prints what each program needs."""

import json
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import torch
import triton
from triton.backends.compiler import GPUTarget

from misrecall.networks.diffusion import gpu_kernel
from misrecall.networks.diffusion.gpu_kernel import check, layout


class Driver:
    def __init__(self, capability):
        self.get_current_target = lambda: GPUTarget("cuda", capability, 32)
        self.get_current_device = lambda: capability  # Triton keeps a compiler for each
        self.get_current_stream = lambda device: 0


def needs(capability, form):
    """The programs are launched as in training, but only compiled."""
    found = {}

    def compile_only(program, *arguments, warmup, **options):
        built = launch(program, *arguments, warmup=True, **options)
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "program.cubin")).write_bytes(built.asm["cubin"])
            command = [triton.knobs.nvidia.cuobjdump.path, "-res-usage", file]
            usage = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        found[f"{program.__name__} on sm_{capability}"] = {
            "spilled": int(re.search(r"STACK:(\d+)", usage)[1]),
            "shared": built.metadata.shared,
            "tensor_cores": "mma" in built.asm["ptx"],
        }

    triton.runtime.driver.set_active(Driver(capability))
    launch, triton.JITFunction.run = triton.JITFunction.run, compile_only
    try:
        check.differences(gpu_kernel.run, *check.problem(form), torch.device("cpu"))
    finally:
        triton.JITFunction.run = launch
    return found


if __name__ == "__main__":
    shape_of = layout.Shape.of
    layout.Shape.of = lambda weights: replace(shape_of(weights), hardware=True)
    capabilities, (neurons, branching, *rest) = json.loads(sys.argv[1])
    form = check.Form(neurons, tuple(branching), *rest)
    print(json.dumps({k: v for each in capabilities for k, v in needs(each, form).items()}))
