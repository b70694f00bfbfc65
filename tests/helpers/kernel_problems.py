"""Random weights, a drive and a direction of the gradient, for tests of the CPU's kernel."""

import torch

from misrecall.networks.diffusion.weights import Drive, Weights, layer_sizes


def problem(
    neurons,
    branching,
    trials,
    inputs=3,
    outputs=2,
    forced=3,
    nodes="relu",
    dtype=torch.float32,
    shown=(-1, 0, 0, -1, 1, -1, 1),
):
    generator = torch.Generator().manual_seed(0)

    def normal(*shape, sd=1.0, learned=False):
        return (sd * torch.randn(shape, generator=generator)).to(dtype).requires_grad_(learned)

    sizes = layer_sizes(neurons, branching)
    weights = Weights(
        branching,
        synapses=normal(sizes[-1], neurons + inputs, sd=neurons**-0.5, learned=True),
        tree=normal(sum(sizes[1:]), sd=0.5, learned=True),
        bias=normal(len(shown), sum(sizes), learned=True),
        readout=torch.linalg.qr(normal(neurons, outputs).float()).Q.T.to(dtype),
        nonlinearity=nodes,
    )
    drive = Drive(
        start=normal(neurons, trials),
        noise=normal(len(shown), neurons, trials, sd=0.5),
        sensory=normal(2, inputs, trials, learned=True),
        shown=shown,
        teacher=normal(forced, outputs, trials) if forced else None,
    )
    return weights, drive, [normal(len(shown), rows, trials) for rows in (neurons, outputs)]
