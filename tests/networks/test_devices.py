from types import SimpleNamespace

import pytest
import torch
from torch.overrides import TorchFunctionMode

from misrecall.doctor import gpu_speed
from misrecall.networks import devices, seeds
from misrecall.networks.capacity import training as capacity
from misrecall.networks.capacity.network import CapacityNetwork, Stimuli
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.diffusion import reference, training
from misrecall.networks.soap import Soap
from misrecall.settings import NetworkSettings

TINY = {"neurons": 6, "branching": (3, 2), "batches": 20, "preamble_batches": 5, "batch_size": 1024}
BEHAVIOUR = [{"set_size": 2, "kappa": 9, "p_swap": 0.1, "p_guess": 0.1, "bias": (0, 0.1, 0)}]
TASKS = [
    {"swap_rate": 0.1, "guess_rate": 0.1},
    {"kind": "feature_cued", "swap_function": "sharp", "swap_rate": 0.1},
    {"kind": "cue_combination"},
    {"kind": "experiment", "behaviour": BEHAVIOUR, "locations": 4, "swap_profile": (2, 1)},
]


class OneDevice(TorchFunctionMode):
    """Refuses a CPU tensor, as a GPU would."""

    def __torch_function__(self, function, types, arguments=(), options=None):
        for leaf in torch.utils._pytree.tree_leaves((arguments, options)):
            assert not (torch.is_tensor(leaf) and leaf.is_cpu and leaf.ndim), function
        return function(*arguments, **options or {})


@pytest.mark.parametrize("recipe", ["fast", "published"])
@pytest.mark.parametrize("task", TASKS)
def test_trials_and_losses_are_made_on_the_device_without_waiting_for_it(task, recipe):
    # The meta device holds no values, so whatever asks for one fails.
    settings = NetworkSettings(task=task, recipe=recipe, repeats=4, **TINY)
    objectives = training.start(settings, 0, lambda weights, drive: _short_run(weights, drive))
    objectives.parameters.to("meta")
    # As in training, the losses are set up outside the device's mode.
    each = [
        make(seeds.stream(0, "training")) for make in (objectives.preamble, objectives.diffusion)
    ]
    with devices.placed_on(torch.device("meta")), OneDevice():
        for losses in each:
            assert all(term.is_meta for term in next(losses).values())


def _short_run(weights, drive):
    """The time loop itself is checked below, once, since meta tensors are slow."""
    rates = drive.noise + (weights.synapses.sum() + weights.bias.sum() + drive.sensory.sum())
    return reference.Run(rates, weights.readout @ rates)


def test_the_time_loops_and_the_optimiser_stay_on_the_device():
    objectives = training.start(NetworkSettings(**TINY), 0, reference.run)
    tensors = list(objectives.parameters.to("meta").parameters())
    network = CapacityNetwork(CapacitySettings(neurons=4), 0).to("meta")
    generator = seeds.stream(0, "training")
    with devices.placed_on(torch.device("meta")), OneDevice():
        gradients = torch.autograd.grad(
            list(next(objectives.diffusion(generator)).values()), tensors
        )
        optimiser = Soap(
            tensors, SimpleNamespace(on_gpu=True, run=lambda _, call, given: call(given))
        )
        for _ in range(2):
            optimiser.step(gradients, 0.1)
        stimuli = Stimuli.draw(10, generator)
        outputs = network.run(stimuli, "log_normal", generator, delay=0)[1]
        assert capacity.error(outputs, stimuli, "angular").is_meta


def loss_and_gradient(run):
    objectives = training.start(NetworkSettings(**TINY | {"batch_size": 8}), 0, run)
    loss = sum(next(objectives.diffusion(seeds.stream(0, "training"))).values())
    gradients = torch.autograd.grad(loss, list(objectives.parameters.parameters()))
    return torch.cat([loss[None], *(gradient.flatten() for gradient in gradients)])


@pytest.mark.parametrize("backend", ["aot_eager", pytest.param("inductor", marks=pytest.mark.slow)])
def test_the_compiled_step_is_one_graph_with_the_references_gradient(backend):
    # aot_eager makes the same graph, without the minute that generating C++ takes.
    run = gpu_speed.compiled(backend)
    ours, expected = loss_and_gradient(run), loss_and_gradient(reference.run)
    assert (ours - expected).norm() < 1e-3 * expected.norm()
