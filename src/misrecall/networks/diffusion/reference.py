"""The dynamics in plain torch: the definition that the native kernel is held to."""

from collections.abc import Callable

import torch
from torch import Tensor

from misrecall.networks.diffusion.weights import LEAK, Drive, Run, Weights


def somas(weights: Weights, bias: Tensor, rates: Tensor, sensory: Tensor | None) -> Tensor:
    """Eq. 6 for one step, from the leaves to the somas."""
    activate = torch.relu_ if weights.nonlinearity == "relu" else torch.nn.functional.softplus
    *inner_biases, leaf_bias = bias.split(weights.sizes)
    nodes = torch.addmm(leaf_bias, weights.synapses[:, : weights.neurons], rates)
    if sensory is not None:
        nodes = torch.addmm(nodes, weights.synapses[:, weights.neurons :], sensory)
    nodes = activate(nodes)
    tree = weights.tree.split(weights.sizes[1:])
    for layer in reversed(range(len(tree))):
        onto_parent = tree[layer].view(-1, 1, weights.branching[layer])
        children = nodes.view(len(onto_parent), -1, nodes.shape[-1])
        nodes = activate(torch.bmm(onto_parent, children).squeeze(1) + inner_biases[layer])
    return nodes


def run(weights: Weights, drive: Drive, somas: Callable[..., Tensor] = somas) -> Run:
    """Simulate a batch of trials, on any device. Nothing here waits for a value from it."""
    rates, history, expected = drive.start, [], []
    for step, bias in enumerate(weights.bias.unsqueeze(-1)):
        if drive.teacher is not None and step >= drive.forced_from:
            # Algorithm 2: replace the output, and keep the nullspace.
            correction = drive.teacher[step - drive.forced_from] - weights.readout @ rates
            rates = rates + weights.readout.T @ correction
        sensory = drive.sensory[drive.shown[step]] if drive.shown[step] >= 0 else None
        mean = (1 - LEAK) * rates + LEAK * somas(weights, bias, rates, sensory)
        rates = mean + drive.noise[step]  # eq. 11
        expected.append(weights.readout @ mean)
        history.append(rates)
    return Run(torch.stack(history), torch.stack(expected))
