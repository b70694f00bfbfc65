import logging
import shutil
from dataclasses import replace
from unittest import mock

import pytest
import torch
from hypothesis import assume, given
from hypothesis import strategies as st
from kernel_problems import problem

from misrecall.networks.diffusion import dynamics, kernel, reference
from misrecall.networks.diffusion.weights import LEAK, Drive, Weights

every_variant = pytest.mark.parametrize("variant", kernel.variants())


def values_and_gradients(run, weights, drive, direction):
    result = run(weights, drive)
    learned = [weights.synapses, weights.tree, weights.bias, drive.sensory]
    gradients = [
        torch.autograd.grad(result[part], learned, direction[part], retain_graph=True)
        for part in (slice(0, 2), slice(0, 1), slice(1, 2))
    ]
    return [*result, *sum(gradients, ())]


def assert_matches_reference(variant, *shape, **options):
    found = values_and_gradients(dynamics.implementation(variant), *problem(*shape, **options))
    exact = values_and_gradients(reference.run, *problem(*shape, **options, dtype=torch.float64))
    for ours, theirs in zip(found, exact, strict=True):
        scale = theirs.abs().max().item()
        torch.testing.assert_close(ours.double(), theirs, rtol=0, atol=2e-5 * scale + 1e-12)


@pytest.mark.skipif(not shutil.which("c++"), reason="no C++ compiler")
def test_the_kernel_is_built_where_there_is_a_compiler():
    assert "portable" in kernel.variants()
    capability = torch.backends.cpu.get_cpu_capability().lower()
    if capability in ("avx2", "avx512"):
        assert capability in kernel.variants()


@every_variant
@pytest.mark.parametrize("neurons", [16, 32, 64])
@pytest.mark.parametrize(("forced", "nodes"), [(0, "relu"), (3, "relu"), (3, "softplus")])
def test_the_papers_tree_matches_the_reference(variant, neurons, forced, nodes):
    assert_matches_reference(variant, neurons, (10, 10), 70, inputs=8, forced=forced, nodes=nodes)


@every_variant
def test_softplus_is_accurate_at_any_drive(variant):
    drives = torch.cat([torch.linspace(-30, 30, 601), torch.tensor([-1e30, -500, 500, 1e30])])
    zeros = torch.zeros(len(drives), 1)
    weights = Weights(
        (1,),
        synapses=torch.zeros(len(drives), len(drives) + 1),
        tree=zeros[:, 0],
        bias=torch.cat([drives, 0 * drives])[None],
        readout=zeros.T,
        nonlinearity="softplus",
    )
    drive = Drive(zeros, zeros[None], torch.zeros(1, 1, 1), shown=(-1,))
    found = kernel.run(weights, drive, variant).rates.flatten().double() / LEAK
    exact = torch.logaddexp(drives.double(), torch.zeros(1))
    torch.testing.assert_close(found, exact, rtol=3e-6, atol=1e-12)


@every_variant
@given(
    neurons=st.integers(2, 19),
    branching=st.lists(st.integers(1, 12), min_size=1, max_size=3).map(tuple),
    trials=st.sampled_from([1, 17, 64, 130]),
    inputs=st.integers(1, 9),
    outputs=st.integers(1, 2),
    forced=st.integers(0, 7),
    nodes=st.sampled_from(["relu", "softplus"]),
)
def test_any_shape_matches_the_reference(
    variant, neurons, branching, trials, inputs, outputs, forced, nodes
):
    options = {"inputs": inputs, "outputs": outputs, "forced": forced, "nodes": nodes}
    # At its threshold, rounding decides whether a ReLU passes a gradient.
    with mock.patch("torch.relu_", side_effect=torch.relu) as relu, torch.no_grad():
        reference.run(*problem(neurons, branching, trials, **options)[:2])
    assume(all(call.args[0].abs().min() > 1e-6 for call in relu.call_args_list))
    assert_matches_reference(variant, neurons, branching, trials, **options)


@every_variant
@pytest.mark.parametrize("neurons", [16, 13])
@pytest.mark.parametrize("shown", [(-1, 0, 0, 0, -1, 1, 1), (0, 0, 1, 1, 0, -1, 0)])
def test_a_display_with_many_inputs_is_held_for_its_own_steps(variant, neurons, shown):
    options = {"inputs": 36, "nodes": "softplus", "shown": shown}
    assert_matches_reference(variant, neurons, (3, 7), 70, **options)


@every_variant
@pytest.mark.parametrize("inputs", [3, 36])
def test_a_batch_too_large_to_store_gets_the_same_gradients(variant, inputs, monkeypatch):
    run = dynamics.implementation(variant)
    arguments = problem(16, (3, 4), 100, inputs, nodes="softplus")
    stored = values_and_gradients(run, *arguments)
    monkeypatch.setattr(kernel, "LARGEST_TAPE_BYTES", 0)
    assert all(map(torch.equal, stored, values_and_gradients(run, *arguments)))


@every_variant
def test_a_tape_is_not_used_again_while_its_run_needs_it(variant):
    weights, drive, _ = problem(16, (3, 4), 100, nodes="softplus")
    (alone,) = torch.autograd.grad(kernel.run(weights, drive, variant).rates.sum(), weights.tree)
    first = kernel.run(weights, drive, variant)
    kernel.run(weights, replace(drive, start=-drive.start), variant)
    assert torch.equal(alone, *torch.autograd.grad(first.rates.sum(), weights.tree))


@every_variant
@pytest.mark.parametrize("nodes", ["relu", "softplus"])
def test_running_without_a_tape_gives_the_same_rates(variant, nodes):
    weights, drive, _ = problem(16, (3, 4), 100, nodes=nodes)
    with torch.no_grad():
        untaped = kernel.run(weights, drive, variant).rates
    assert torch.equal(untaped, kernel.run(weights, drive, variant).rates)


@every_variant
@pytest.mark.parametrize("nodes", ["relu", "softplus"])
def test_no_node_swallows_nan(variant, nodes):
    weights, drive, _ = problem(16, (3, 4), 10, nodes=nodes)
    weights.synapses.data[5, 2] = torch.nan
    assert kernel.run(weights, drive, variant).rates[-1].isnan().all()


@every_variant
def test_wrong_arrays_never_reach_native_code(variant):
    weights, drive, _ = problem(16, (3, 4), 10)
    for broken, message in [
        (replace(drive, start=drive.start[:, :5]), "start"),
        (replace(drive, noise=drive.noise.double()), "float32"),
        (replace(drive, shown=(2,) * 7), "display 2"),
        (replace(drive, start=drive.start.clone().requires_grad_()), "no gradient"),
    ]:
        with pytest.raises(ValueError, match=message):
            kernel.run(weights, broken, variant)


def test_the_reference_stays_on_the_device_of_its_arguments():
    def to_meta(fields):
        return replace(
            fields, **{k: v.to("meta") for k, v in vars(fields).items() if torch.is_tensor(v)}
        )

    weights, drive, _ = problem(16, (3, 4), 10)
    assert reference.run(to_meta(weights), to_meta(drive)).rates.device.type == "meta"


def test_without_a_kernel_the_slow_path_is_announced(monkeypatch, caplog):
    monkeypatch.setattr(kernel, "variants", tuple)
    with caplog.at_level(logging.WARNING):
        assert dynamics.fastest.__wrapped__() == "torch"
    assert "slow path" in caplog.text
