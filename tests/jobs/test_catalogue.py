import subprocess
import sys
from importlib import import_module
from inspect import signature
from pathlib import Path

import pytest

from misrecall.jobs import catalogue
from misrecall.jobs.config import resolve
from misrecall.jobs.results import needs

ROOT = Path(__file__).parents[2]
EVERY = [*catalogue.figures(), *catalogue.studies(), *map(catalogue.claims, catalogue.TARGETS)]


def test_a_constant_is_read_without_running_its_file(tmp_path):
    file = tmp_path / "study.py"
    file.write_text("import not_installed\nOTHER = 1 / 0\nMAKES = ['a', 'b']\n")
    part = catalogue.Part(file)
    assert part.constant("MAKES") == ["a", "b"]
    assert part.constant("TARGET", "its paper") == "its paper"


def test_every_figure_has_one_target_and_a_name_of_its_own():
    names = [part.name for target in catalogue.TARGETS for part in catalogue.figures(target)]
    assert sorted(names) == sorted(set(catalogue.figure_names()))
    assert names.index("figure9") < names.index("figure10")


@pytest.mark.parametrize("part", EVERY, ids=lambda part: part.module.partition("papers.")[2])
def test_what_a_file_reads_is_what_its_function_takes(part):
    reads = needs(part, resolve({}, ROOT / "config" / "presets"), 0)
    module = import_module(part.module)
    function = next(
        getattr(module, n) for n in ("gather", "run", "claims", "draw") if hasattr(module, n)
    )
    signature(function).bind(**reads.inputs, **reads.values)


def test_parsing_the_snakefile_imports_neither_torch_nor_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "snakemake", "--list-target-rules"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "misrecall.jobs.catalogue" in imported
    assert not imported & {"torch", "matplotlib"}


def test_few_modules_stand_loose_at_the_top():
    files = Path(catalogue.PAPERS).parent.glob("[a-z]*.py")
    assert len([file for file in files if "\ndef " in file.read_text()]) <= 9
