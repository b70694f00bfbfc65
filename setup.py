"""Builds the native kernel, and puts the workflow into the wheel. The rest is in pyproject.toml."""

import platform
import shutil
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_py import build_py

KERNEL = Path("src/misrecall/networks/diffusion/kernel")
# The loops are vectorised by hand; GCC's own attempt on the gate stores costs a sixth of the speed.
FLAGS = [
    "-std=c++17",
    "-O3",
    "-g0",
    "-ffp-contract=fast",
    "-fno-strict-aliasing",
    "-fno-tree-slp-vectorize",
    "-Wno-psabi",
]
if sys.platform == "darwin":
    FLAGS.append("-mmacosx-version-min=11.0")  # some Pythons target a macOS without aligned `new`

variants: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in {"x86_64", "amd64"}:
    variants |= {"avx2": ["-mavx2", "-mfma", "-mbmi"], "avx512": ["-mavx512f", "-mfma", "-mbmi"]}
if sys.platform == "win32":
    variants = {}  # Microsoft's compiler lacks the vector types of GCC and Clang


class WithWorkflow(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            pipeline = Path(self.build_lib, "misrecall", "pipeline")
            shutil.rmtree(pipeline, ignore_errors=True)
            for folder in ("workflow", "config", "envs", "slurm", "profiles"):
                shutil.copytree(folder, pipeline / folder, ignore=shutil.ignore_patterns("*.pyc"))
            shutil.copy("Snakefile", pipeline)


setup(
    cmdclass={"build_py": WithWorkflow},
    ext_modules=[
        Extension(
            f"misrecall.networks.diffusion.kernel._{name}",
            sources=[str(KERNEL / f"{name}.cpp")],
            depends=[str(header) for header in sorted(KERNEL.glob("*.h"))],
            extra_compile_args=FLAGS + flags,
            language="c++",
            optional=True,  # without a compiler, the package runs on plain torch
        )
        for name, flags in variants.items()
    ],
)
