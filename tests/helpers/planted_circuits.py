"""Networks for two items that are wired by formula, so that how they make an effect is known."""

import math

import torch

from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.tasks import make_task
from misrecall.networks.diffusion.weights import Weights
from misrecall.settings import NetworkSettings

BASELINE, OPEN, LEAVES = 5000.0, 4000.0, 10
# Neurons: each item's plane, the selected item's, two flags, a clock, a latch, and the output.
ITEMS, SELECTED, FLAGS, CLOCK, LATCH, OUTPUT, NEURONS = (0, 2), 4, (6, 7), 8, 9, 10, 14
# The task's inputs, which follow the neurons.
COLOURS, PROBES, CUES = (14, 16), (27, 28), (29, 30)
WEAK, STRONG = 0.9, 1.5  # lengths of the output, against the last steps' noise

CUE_TASK = {
    "kind": "experiment",
    "cue_time": "after",
    "behaviour": [
        {"set_size": 2, "validity": "valid", "kappa": 14},
        {"set_size": 2, "validity": "invalid", "kappa": 5},
    ],
}
DELAY_TASK = {
    "kind": "experiment",
    "behaviour": [
        {"set_size": 2, "delay": 1, "kappa": 14},
        {"set_size": 2, "delay": 6, "kappa": 5},
    ],
}
POSITION_TASK = {
    "kind": "experiment",
    "behaviour": [
        {"set_size": 2, "position": 1, "kappa": 14},
        {"set_size": 2, "position": 2, "kappa": 5},
    ],
}


def cued(way):
    """A valid cue makes the output STRONG, and an invalid one WEAK, unless the way is `none`."""
    step = (STRONG / WEAK) ** (1 / 5)  # the cue lasts five
    terms = _recall(200, STRONG if way == "removes" else WEAK)
    for item, axis in [(item, axis) for item in (0, 1) for axis in (0, 1)]:
        held, other = ITEMS[item] + axis, ITEMS[1 - item] + axis
        if way == "strengthens":
            terms.append((held, held, 10 * (step - 1), _on(CUES[item])))
        if way == "removes":
            terms.append((other, other, 10 * (1 / step - 1), _on(CUES[item])))
    if way == "read-out":
        for flag, cue, probe in zip(FLAGS, CUES, PROBES, strict=True):
            terms += [(flag, cue, 400, None), (LATCH, flag, 2, _on(probe))]
        terms += _output(200, STRONG - WEAK, _latched())
    return _wired(CUE_TASK, terms)


def delayed(way):
    if way == "diffuses":  # a small memory, which is read out exactly
        return _wired(DELAY_TASK, _recall(9, 30))
    if way == "fades":
        leaks = [(held, held, -0.2, None) for held in range(4)]
        return _wired(DELAY_TASK, _recall(200, 1.8) + leaks)
    if way == "drifts":  # towards two opposite colours
        leaks = [(held + 1, held + 1, -0.3, None) for held in ITEMS]
        return _wired(DELAY_TASK, _recall(200, 30) + leaks)
    if way == "loses":  # a flag wanders, and erases the items once it has gone far enough
        erased = [(held, held, -10, ({FLAGS[0]: 10 * OPEN}, -50 * OPEN)) for held in range(4)]
        return _wired(DELAY_TASK, _recall(200, 30) + erased)
    late = ({CLOCK: OPEN / 20}, -250 * OPEN / 20)  # over 25 steps have passed
    terms = [(CLOCK, None, 100, None), *((LATCH, probe, 400, late) for probe in PROBES)]
    return _wired(
        DELAY_TASK, _recall(200, STRONG) + terms + _output(200, WEAK - STRONG, _latched())
    )


def in_turn(way):
    """The second item is stored more weakly, or read out more weakly."""
    terms = _recall(200 / 0.6, STRONG / 0.6)  # items in turn load for three steps, not five
    terms = [term for term in terms if term[0] < OUTPUT] + _output(200, STRONG, None)
    for axis in (0, 1):
        lost, held = WEAK / STRONG - 1, ITEMS[1] + axis
        if way == "stored":
            terms.append((held, COLOURS[1] + axis, lost * 400 / 0.6, None))
        else:
            terms.append((SELECTED + axis, held, lost * 10, _on(PROBES[1])))
    return _wired(POSITION_TASK, terms)


def _on(source):
    return {source: 2 * OPEN}, -OPEN


def _latched():
    return {LATCH: OPEN / 50}, -100 * OPEN / 50


def _recall(size, length):
    """Terms are (neuron, source, gain, gate). Items load to `size`, and the probe selects one."""
    terms = [(neuron, neuron, 1, None) for neuron in range(OUTPUT)]  # no leak
    for item, axis in [(item, axis) for item in (0, 1) for axis in (0, 1)]:
        terms.append((ITEMS[item] + axis, COLOURS[item] + axis, 2 * size, None))
        terms.append((SELECTED + axis, ITEMS[item] + axis, 10, _on(PROBES[item])))
    return terms + _output(size, length, None)


def _output(size, length, gate):
    gain = length / (5 * size) / math.sqrt(2)
    return [
        (OUTPUT + 2 * axis + side, SELECTED + axis, sign * gain, gate)
        for axis in (0, 1)
        for side, sign in enumerate([1, -1])
    ]


def _wired(task, terms):
    """A term is two leaves: relu(source + gate) - relu(gate), which is the source or nothing."""
    settings = NetworkSettings(task=task, neurons=NEURONS, branching=(1, LEAVES), batches=800)
    made = make_task(settings.task)
    synapses = torch.zeros(NEURONS, LEAVES, NEURONS + made.inputs)
    weights, bias = torch.zeros(2, NEURONS, LEAVES)
    used = [0] * NEURONS
    for neuron, source, gain, gate in terms:
        pair, used[neuron] = slice(used[neuron], used[neuron] + 2), used[neuron] + 2
        through, bias[neuron, pair] = gate or ({}, OPEN)
        for column, weight in through.items():
            synapses[neuron, pair, column] = weight
        if source is None:
            bias[neuron, pair.start] += 1
        else:
            synapses[neuron, pair.start, source] += 1
        weights[neuron, pair] = torch.tensor([gain, -gain])
    bias -= BASELINE * synapses[..., :NEURONS].sum(2)
    biases = torch.cat([torch.zeros(NEURONS), torch.full((NEURONS,), BASELINE), bias.flatten()])
    readout = torch.zeros(2, NEURONS)
    readout[0, OUTPUT : OUTPUT + 2] = readout[1, OUTPUT + 2 :] = torch.tensor([1, -1]) / math.sqrt(
        2
    )
    tree = torch.cat([torch.ones(NEURONS), weights.flatten()])
    steps = biases.repeat(made.timeline.steps, 1)
    wired = Weights((1, LEAVES), synapses.flatten(0, 1), tree, steps, readout, "relu")
    return Network(settings, 0, wired, {}, BASELINE)
