"""The GPU's kernel without a GPU: run by Triton's interpreter, and compiled for three of them."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path

import numpy as np
import own_tasks
import pytest
import torch

from misrecall.discovery import target
from misrecall.jobs import config
from misrecall.networks import seeds
from misrecall.networks.diffusion import dynamics, gpu_kernel, reference, training
from misrecall.networks.diffusion.gpu_kernel import check
from misrecall.networks.diffusion.gpu_kernel.check import Form
from misrecall.networks.diffusion.tasks import custom, make_task
from misrecall.networks.diffusion.tasks.scaled import Scaled, Scales
from misrecall.settings import RIVALS, ExperimentSettings, NetworkSettings

pytestmark = pytest.mark.skipif(not find_spec("triton"), reason="needs Triton")

CPU, ROOT = torch.device("cpu"), Path(__file__).parents[3]
SMALL = Form(6, (3, 2), "softplus")
EXACT = partial(gpu_kernel.run, exact=True)
CARD = torch.device("cuda", 0)


@pytest.fixture
def interpreter():
    if os.environ["TRITON_INTERPRET"] != "1":
        pytest.skip("tests/gpu runs the kernel here. For the interpreter, set TRITON_INTERPRET=1")
    if version("triton").startswith("3.6.") and np.lib.NumpyVersion(np.__version__) >= "2.4.0":
        pytest.skip("the interpreter of Triton 3.6 needs NumPy 2.3 or earlier")


@pytest.mark.parametrize(
    ("form", "trial"),
    [
        (Form(16, (2, 2), "softplus"), {"trials": 64}),  # nothing is padded
        (Form(5, (3, 1), "relu", outputs=1), {"trials": 7, "forced": 0, "delay": 0}),
        (Form(7, (5, 3), "softplus", outputs=3), {"trials": 70, "forced": 8, "delay": 1}),
        (Form(40, (1, 2), "relu", outputs=5, inputs=19), {"trials": 3, "delay": 5}),
    ],
)
def test_values_and_gradients_are_the_references(form, trial, interpreter):
    errors = check.differences(EXACT, *check.problem(form, **trial), CPU)
    assert len(errors) == 10
    assert max(errors.values()) < 1e-4, errors


def test_half_precision_costs_little_only_because_the_baseline_is_taken_off(
    interpreter, monkeypatch
):
    problem = check.problem(SMALL, trials=16)
    assert check.differences(gpu_kernel.run, *problem, CPU)["rates"] < 2e-4
    monkeypatch.setattr(torch.Tensor, "mean", lambda values: values.new_zeros(()))
    assert check.differences(gpu_kernel.run, *problem, CPU)["rates"] > check.VALUES_WITHIN


def test_a_task_whose_delay_varies_gets_the_references_gradient_on_each_batch(interpreter):
    task = own_tasks.Drift()
    task.timeline = replace(task.timeline, epochs=(("stimulus", 2), ("delay", (0, 3)), ("end", 3)))
    made = Scaled(task, Scales.measure(task), "")  # `check_task` would refuse so short a trial
    settings = NetworkSettings(task=custom.settings_of(task), neurons=6, branching=(2, 2))

    def gradients(run):
        objectives = training.start(settings.model_copy(update={"batch_size": 8}), 0, run, made)
        losses, found = objectives.diffusion(seeds.stream(0, "training")), {}
        while len(found) < 2:
            timeline, batch = next(losses.batches)
            if timeline.steps not in found:
                loss = sum(losses.terms(timeline, batch).values())
                each = torch.autograd.grad(loss, list(objectives.parameters.parameters()))
                found[timeline.steps] = torch.cat([gradient.flatten() for gradient in each])
        return found

    ours, expected = gradients(EXACT), gradients(reference.run)
    for steps in (5, 8):
        assert (ours[steps] - expected[steps]).norm() < 1e-3 * expected[steps].norm()


@pytest.mark.parametrize(
    ("program", "right", "wrong", "named"),
    [
        ("time_loop", "state += LEAK *", "state += 1.02 * LEAK *", "rates"),
        ("time_loop", "gradient -= tl.sum(", "gradient -= 0 * tl.sum(", "gradient"),
        ("leaves", "), of_recurrent)", "))", "gradient of the recurrent weights"),
        ("time_loop", "onto, of_sensory)", "onto)", "gradient of the sensory input"),
    ],
)
def test_the_self_check_catches_a_wrong_kernel(
    program, right, wrong, named, interpreter, tmp_path, monkeypatch, caplog
):
    source = Path(import_module(f"{gpu_kernel.__name__}.{program}").__file__).read_text("utf-8")
    assert right in source
    (file := tmp_path / "edited.py").write_text(source.replace(right, wrong), "utf-8")
    spec = spec_from_file_location("edited", file)
    spec.loader.exec_module(edited := module_from_spec(spec))
    monkeypatch.setattr(gpu_kernel, program, edited)
    reason = dynamics._why_not_triton.__wrapped__(CPU, SMALL)
    assert "differs from the reference" in reason
    assert named in reason
    assert reason in caplog.text


def test_the_self_check_passes_the_right_kernel(interpreter, caplog):
    assert not dynamics._why_not_triton.__wrapped__(CPU, SMALL)
    assert "plain torch" not in caplog.text


@pytest.mark.parametrize(
    ("form", "said"),
    [
        (Form(65), "up to 64 neurons"),
        (Form(inputs=129), "up to 128 inputs"),
        (Form(branching=(4, 4, 4)), "two layers"),
        (SMALL, "set CC"),
    ],
)
def test_each_fallback_is_said_once(form, said, monkeypatch, caplog):
    def no_compiler(*_):
        raise RuntimeError("Failed to find C compiler. Please specify via CC environment variable.")

    monkeypatch.setattr(check, "differences", no_compiler)
    dynamics._why_not_triton.cache_clear()
    (name, reason), _ = (dynamics.fastest_on(CARD, form) for _ in range(2))
    dynamics._why_not_triton.cache_clear()
    assert name == "torch"
    assert caplog.text.count(reason) == caplog.text.count(said) == 1


def test_every_network_that_is_trained_by_default_fits():
    networks = []
    for preset in ("standard", "paper"):
        found = config.resolve({"preset": preset}, ROOT / "config" / "presets")
        networks += [*found.networks.values(), *found.every_variant.values()]
    largest = ExperimentSettings(
        behaviour=[{"set_size": 8, "kappa": 5}], locations=target.MOST_LOCATIONS
    )
    networks += [target.network_for(largest, name, None, None) for name in ("discovered", *RIVALS)]
    forms = {training.form_of(each, make_task(each.task)) for each in networks}
    table = NetworkSettings(task={"kind": "table", "digest": ""})
    forms.add(Form(table.neurons, table.branching))
    assert {gpu_kernel.why_unfit(form.neurons, form.branching, form.inputs) for form in forms} == {
        ""
    }


def compiled_for(capabilities, form, tmp_path):
    command = [
        sys.executable,
        ROOT / "tests/helpers/without_gpu.py",
        json.dumps([capabilities, form]),
    ]
    variables = os.environ | {"TRITON_INTERPRET": "0", "TRITON_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    "form",
    [
        Form(16, (10, 10), "softplus"),
        Form(40, (10, 4), "relu", inputs=74),
        pytest.param(Form(40, (10, 4), "relu", inputs=48), marks=pytest.mark.slow),
        pytest.param(Form(16, (10, 10), "softplus", inputs=36), marks=pytest.mark.slow),
        pytest.param(Form(16, (10, 10), "relu"), marks=pytest.mark.slow),
        pytest.param(Form(16, (8, 4), "relu", outputs=1), marks=pytest.mark.slow),
        pytest.param(Form(28, (8, 4), "relu", outputs=4), marks=pytest.mark.slow),
        pytest.param(Form(46, (10, 4), "softplus"), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_it_compiles_for_ampere_and_hopper_without_spills(form, tmp_path):
    programs = compiled_for([80, 86, 90], form, tmp_path)
    assert len(programs) == 3 * 3
    assert {name: found["spilled"] for name, found in programs.items() if found["spilled"]} == {}
    assert all(found["tensor_cores"] for found in programs.values())
    assert max(found["shared"] for found in programs.values()) <= 99 * 1024  # all that sm_86 has
