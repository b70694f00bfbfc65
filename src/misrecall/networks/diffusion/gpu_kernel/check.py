"""Holds a time loop to the reference, in values and in gradients."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import torch
from torch import Tensor

from misrecall.networks import devices, gpus
from misrecall.networks.diffusion import reference
from misrecall.networks.diffusion.weights import Drive, Run, Weights, layer_sizes

BASELINE, TRIALS = 200.0, 200
# Relative errors. Factors have three digits, and rounding puts a few ReLUs across their threshold.
VALUES_WITHIN, GRADIENTS_WITHIN = 2e-3, {"softplus": 0.01, "relu": 0.05}
OF_INPUT = "gradient of the sensory input"


class Form(NamedTuple):
    """What the kernel is compiled for."""

    neurons: int = 16
    branching: tuple[int, ...] = (10, 10)
    nonlinearity: str = "softplus"
    outputs: int = 2
    inputs: int = 5


@devices.on_cpu()
def problem(
    form: Form, delay: int = 2, forced: int = 3, trials: int = TRIALS
) -> tuple[Weights, Drive]:
    """A random network whose rates stay near the baseline, and a short trial for it."""
    neurons, branching, nonlinearity, outputs, inputs = form
    shown = (-1, 0, 0, *[-1] * delay, 1, -1, -1, -1)
    generator, sizes = torch.Generator().manual_seed(0), layer_sizes(neurons, branching)

    def normal(*shape: int) -> Tensor:
        return torch.randn(shape, generator=generator)

    synapses = normal(sizes[-1], neurons + inputs) / math.sqrt(neurons)
    layers = zip(sizes[1:], branching, strict=True)
    tree = torch.cat([normal(size) / math.sqrt(fan) for size, fan in layers])
    bias = normal(len(shown), sum(sizes))
    bias[:, :neurons] += BASELINE
    bias[:, -sizes[-1] :] -= BASELINE * synapses[:, :neurons].sum(1)
    directions = torch.cat([torch.ones(neurons, 1), normal(neurons, outputs)], 1)
    readout = torch.linalg.qr(directions).Q.T[1:].contiguous()
    drive = Drive(
        start=BASELINE + normal(neurons, trials),
        noise=normal(len(shown), neurons, trials) / 2,
        sensory=1 + normal(2, inputs, trials),
        shown=shown,
        teacher=normal(forced, outputs, trials) if forced else None,
    )
    return Weights(branching, synapses, tree, bias, readout, nonlinearity), drive


@devices.on_cpu()
def differences(
    run: Callable[[Weights, Drive], Run], weights: Weights, drive: Drive, device: torch.device
) -> dict[str, float]:
    """The relative error of each result, against the reference in double precision on the CPU."""
    right = _results(reference.run, _moved(weights, torch.float64), _moved(drive, torch.float64))
    found = _results(run, _moved(weights, device), _moved(drive, device))
    errors = {name: found[name].cpu() - right[name] for name in right}
    sizes = {name: errors[name].norm() / right[name].norm() for name in right}
    # This one is no sum over trials, so one ReLU across its threshold would decide it.
    typical = errors[OF_INPUT].norm(dim=(0, 1)).median() / right[OF_INPUT].norm(dim=(0, 1)).median()
    return {name: size.item() for name, size in (sizes | {OF_INPUT: typical}).items()}


def examined(
    run: Callable[[Weights, Drive], Run], form: Form, device: torch.device
) -> tuple[dict[str, float], str]:
    """The `differences` on a `problem`, and what is wrong, if anything is."""
    try:
        errors = differences(run, *problem(form), device)
    except Exception as error:  # each missing part raises a kind of its own
        if gpus.is_out_of_memory(error):
            raise
        return {}, f"it does not compile ({gpus.first_line(error)})"
    for name, size in errors.items():
        if not size <= (
            GRADIENTS_WITHIN[form.nonlinearity] if "gradient" in name else VALUES_WITHIN
        ):
            return errors, f"it differs from the reference by {size:.2g} in the {name}"
    return errors, ""


def _results(
    run: Callable[[Weights, Drive], Run], weights: Weights, drive: Drive
) -> dict[str, Tensor]:
    """Each part stands alone, so that a large one cannot hide the error of a small one."""
    learned = [weights.synapses, weights.tree, weights.bias, drive.sensory]
    for tensor in learned:
        tensor.requires_grad_()
    rates, expected = run(weights, drive)
    loss = (rates - BASELINE).square().sum() + (expected - 1).square().sum()
    synapses, tree, bias, sensory = torch.autograd.grad(loss, learned)
    # The baseline's share, 200 times the biases' gradient, would hide the rest.
    of_baseline = BASELINE * bias[:, -len(synapses) :].double().sum(0)[:, None]
    gradients = {
        "recurrent weights": synapses[:, : weights.neurons] - of_baseline,
        "sensory weights": synapses[:, weights.neurons :],
        "sensory input": sensory,
    }
    for layer, values in enumerate(tree.split(weights.sizes[1:]), 1):
        gradients[f"weights of layer {layer}"] = values
    for layer, values in enumerate(bias.split(weights.sizes, 1)):
        gradients[f"biases of layer {layer}"] = values
    values_of = {"rates": rates.detach() - BASELINE, "outputs": expected.detach()}
    return values_of | {f"gradient of the {name}": values for name, values in gradients.items()}


def _moved(given: Any, to: torch.device | torch.dtype) -> Any:
    tensors = {name: value for name, value in vars(given).items() if isinstance(value, Tensor)}
    return replace(given, **{name: value.detach().to(to) for name, value in tensors.items()})
