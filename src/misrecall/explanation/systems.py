"""A network as the circuit analyses see it."""

import math
from dataclasses import replace

import numpy as np
import torch
from scipy.linalg import null_space
from torch import Tensor

from misrecall.analysis.circuit.system import System
from misrecall.analysis.coding import MOST_LEVELS, Code, Part
from misrecall.networks import seeds
from misrecall.networks.diffusion import reference
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.stepping import State, Stepper
from misrecall.networks.diffusion.tasks.base import Stimuli, Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.diffusion.weights import STEP_SECONDS, TIME_CONSTANT_SECONDS
from misrecall.trials import Array

MOST_STIMULI, MOST_ROWS = 8, 16
PERIODS = (2 * math.pi, 360.0, math.pi, 180.0)


def delay_of(timeline: Timeline) -> str:
    """The longest epoch without input between the first display and the response, if any."""
    names = [name for name, _ in timeline.epochs[:-1]]
    first = min(index for index, name in enumerate(names) if name in timeline.displays)
    steps = dict(zip(names, timeline.lengths, strict=False))
    blank = [name for name in names[first:] if name not in timeline.displays and steps[name]]
    return max(blank, key=steps.__getitem__, default="")


def stimulus_codes(network: Network, stimuli: Stimuli) -> dict[str, Code]:
    """Of each stimulus that varies, with a part for each of its rows.

    Unless the task says so, one is taken for an angle if the input follows its cosine and sine.
    """
    task, codes = network.task, {}
    sensory = task.sensory(stimuli, network.embedding).flatten(0, 1).numpy()
    for name, values in stimuli.items():
        rows = rows_of(values)
        if name in task.stimulus_codes:
            codes[name] = task.stimulus_codes[name]
        elif np.isfinite(rows).any(1).all():
            names = [name] if len(rows) == 1 else [f"{name} {k}" for k in range(len(rows))]
            whole = not values.is_floating_point() and name not in task.timeline.variable
            codes[name] = Code(
                parts=tuple(_part(*row, whole, sensory) for row in zip(names, rows, strict=True))
            )
    return {name: code for name, code in codes.items() if features(code, stimuli[name]).size}


def rows_of(values: Tensor) -> Array:
    """Of a stimulus with many values a trial, an even sample of them."""
    rows = values.reshape(-1, values.shape[-1]).double().numpy()
    return rows[:: math.ceil(len(rows) / MOST_ROWS)]


def features(code: Code, values: Tensor) -> Array:
    """(trial, feature), without those that are constant."""
    coded = code.encode(rows_of(values))
    return coded[np.ptp(coded, axis=1) > 1e-9].T


def _part(name: str, values: Array, whole: bool, sensory: Array) -> Part:
    if whole and len(np.unique(values)) <= MOST_LEVELS:
        return Part.category(name, values)

    def unexplained(part: Part) -> float:
        design = np.vstack([part.encode(values), np.ones(len(values))]).T
        return np.square(sensory.T - design @ np.linalg.lstsq(design, sensory.T)[0]).mean(0).sum()

    number, span = Part.number(name, values), np.nanmax(values) - np.nanmin(values)
    angles = [
        Part.angle(name, values, period)
        for period in PERIODS
        if period / 2 < span <= 1.001 * period
    ]
    # A ring's second channel explains a little by chance, and is not worth it.
    straight = unexplained(number) - 0.1 * sensory.var(1).max()
    return min(
        (angle for angle in angles if unexplained(angle) < straight),
        key=unexplained,
        default=number,
    )


def drawn(network: Network, count: int, repeats: int = 1) -> tuple[Stimuli, dict[str, Array]]:
    """Stimuli, and their features. The delay is at its longest, unless nothing else varies."""
    task = network.task
    stimuli = task.draw_trials(count, seeds.stream(network.seed, "analysis"))
    codes, delay = stimulus_codes(network, stimuli), delay_of(task.timeline)
    if delay in task.timeline.variable and len(codes) > 1:
        stimuli[delay] = torch.full((count,), max(task.timeline.variable[delay]))
        del codes[delay]
    stimuli = {name: values.repeat_interleave(repeats, -1) for name, values in stimuli.items()}
    names = list(codes)[:MOST_STIMULI]
    return stimuli, {name: features(codes[name], stimuli[name]) for name in names}


def system_of(network: Network, stimuli: Stimuli, of_each: dict[str, Array]) -> System:
    stepper, task = Stepper(network, stimuli, fresh_chance=False), network.task
    timeline, weights = stepper.timeline, network.weights
    precise = replace(weights, synapses=weights.synapses.double(), tree=weights.tree.double())
    readout, bias = weights.readout.numpy(), weights.bias[0, :, None].double()

    def step(state: Array, index: int, rng: np.random.Generator) -> Array:
        rates = torch.from_numpy(state.T).float()
        return stepper.step(State(rates, {}), index, rng).rates.numpy().T

    def velocity(state: Array) -> Array:
        rates = torch.from_numpy(np.atleast_2d(state).T.copy())
        change = (reference.somas(precise, bias, rates, None) - rates) / TIME_CONSTANT_SECONDS
        return change.numpy().T.reshape(state.shape)

    delay = [k for k, epoch in enumerate(timeline.epoch_of_step) if epoch == delay_of(timeline)]
    return System(
        start=lambda rng: stepper.start(rng).rates.numpy().T,
        step=step,
        output=lambda state: state @ readout.T,
        velocity=velocity,
        code=task.response_code,
        spread=_spread(task, stimuli),
        memory=null_space(readout.astype(float)),
        stimuli=of_each,
        epochs=timeline.epoch_of_step,
        delay=range(delay[0], delay[-1] + 1) if delay else range(timeline.offset, timeline.offset),
        seconds=STEP_SECONDS,
    )


def _spread(task: Task, stimuli: Stimuli) -> float:
    responses = task.response_code.settle(task.respond(stimuli, torch.Generator().manual_seed(0)))
    return float(np.sqrt(2 * responses.var(1).sum()))
