"""The dynamics in plain torch: the definition that the native kernel is held to."""

import torch

from misrecall.networks.diffusion.weights import LEAK, Drive, Run, Weights


def run(weights: Weights, drive: Drive) -> Run:
    """Simulate a batch of trials, on any device."""
    recurrent = weights.synapses[:, : weights.neurons]
    sensory = weights.synapses[:, weights.neurons :]
    tree = [
        layer.view(-1, 1, fan)
        for layer, fan in zip(weights.tree.split(weights.sizes[1:]), weights.branching, strict=True)
    ]
    activate = torch.relu_ if weights.nonlinearity == "relu" else torch.nn.functional.softplus
    rates, history, expected = drive.start, [], []
    for step, bias in enumerate(weights.bias.unsqueeze(-1)):
        if drive.teacher is not None and step >= drive.forced_from:
            # Algorithm 2: replace the output, and keep the nullspace.
            correction = drive.teacher[step - drive.forced_from] - weights.readout @ rates
            rates = rates + weights.readout.T @ correction

        # Eq. 6, from the leaves to the somas.
        *inner_biases, leaf_bias = bias.split(weights.sizes)
        nodes = torch.addmm(leaf_bias, recurrent, rates)
        if drive.shown[step] >= 0:
            nodes = torch.addmm(nodes, sensory, drive.sensory[drive.shown[step]])
        nodes = activate(nodes)
        for onto_parent, parent_bias in zip(tree[::-1], inner_biases[::-1], strict=True):
            children = nodes.view(len(onto_parent), -1, nodes.shape[-1])
            nodes = activate(torch.bmm(onto_parent, children).squeeze(1) + parent_bias)

        mean = (1 - LEAK) * rates + LEAK * nodes
        rates = mean + drive.noise[step]  # eq. 11
        expected.append(weights.readout @ mean)
        history.append(rates)
    return Run(torch.stack(history), torch.stack(expected))
