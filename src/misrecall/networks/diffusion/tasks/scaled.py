"""A task in its user's units, as one in the network's."""

import json
from collections.abc import Callable
from functools import partial
from typing import Self

import torch
import xarray as xr
from pydantic import BaseModel
from torch import Tensor

from misrecall.analysis.coding import Code, Part
from misrecall.networks import devices
from misrecall.networks.diffusion.closed_loop import Practise
from misrecall.networks.diffusion.noising import GaussianMixture, ManyModes
from misrecall.networks.diffusion.reweighting import Reweighter, Tilt
from misrecall.networks.diffusion.tasks.base import Embedding, Stimuli, Task
from misrecall.networks.learning import Learner

TRIALS_TO_MEASURE = 10_000
INPUT_SD = 0.5**0.5  # that of a cosine
ONSET_GAIN = 6.0
# Each draw of the sampler is one mode of the teacher. The last step, which has no noise, takes
# about this much of the width away again.
MODE_SD = 0.1


class Scales(BaseModel, frozen=True):
    """Measured once, and stored with the weights."""

    centres: tuple[tuple[float, ...], ...]  # (display, input)
    scales: tuple[float, ...]  # (input,)
    responses: Code

    @classmethod
    def measure(cls, task: Task, responses: Code | None = None) -> Self:
        generator = torch.Generator().manual_seed(0)
        stimuli = task.draw_trials(TRIALS_TO_MEASURE, generator)
        sensory = torch.as_tensor(task.sensory(stimuli, task.embedding(generator))).double()
        centres, scales = torch.zeros(sensory.shape[:2]), torch.ones(sensory.shape[1])
        for index, channel in enumerate(sensory.unbind(1)):
            # An input has one scale in all the displays that use it, and stays 0 in the others.
            if (used := channel.any(1)).any():
                values = channel[used]
                varies = values.max() > values.min()
                centres[used, index] = values.mean().item() if varies else 0.0
                scales[index] = values.std() / INPUT_SD if varies else values.abs().max()
        if responses is None:
            drawn = task.respond_often(stimuli, 1, generator)[:, 0].double().numpy()
            periods = task.periods or [None] * len(drawn)
            names = ["response"] if len(drawn) == 1 else [f"output {k}" for k in range(len(drawn))]
            responses = Code(parts=tuple(map(Part.of_response, names, drawn, periods)))
        return cls.model_validate(
            {"centres": centres.tolist(), "scales": scales.tolist(), "responses": responses}
        )


class Scaled(Task):
    """Each display also switches on an input of its own, since a centred input can be 0.

    The user's methods always run on the CPU.
    """

    def __init__(self, task: Task, scales: Scales, identity: str) -> None:
        self.task, self.scales, self.identity = task, scales, identity
        self.timeline, self.preamble, self.holding = task.timeline, task.preamble, task.holding
        self.forced_preamble, self.draws = task.forced_preamble, task.draws
        self.embedding_dims, self.embedding_gain = task.embedding_dims, task.embedding_gain
        self.response_code, self.outputs = scales.responses, scales.responses.channels
        self.input_gains = (*task.input_gains, *[ONSET_GAIN] * len(self.timeline.displays))
        self.stimulus_codes = task.stimulus_codes
        self.tilt = Tilt()  # the closed loop's correction of the teacher
        self._centres = torch.tensor(scales.centres, device="cpu")[..., None]
        self._scales = torch.tensor(scales.scales, device="cpu")[:, None]

    def embedding(self, generator: torch.Generator) -> Embedding:
        return self.task.embedding(generator)

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        return self._drawn(self.task.draw, trials, generator)

    def draw_for_training(self, trials: int, generator: torch.Generator) -> Stimuli:
        return self._drawn(self.task.draw_for_training, trials, generator)

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        with devices.on_cpu():
            given = torch.as_tensor(self.task.sensory(_tensors(stimuli), _tensors(embedding)))
            scaled = ((given - self._centres) / self._scales).float()
            onsets = torch.eye(len(given))[..., None].expand(-1, -1, given.shape[-1])
        return torch.cat([scaled, onsets], 1).to(devices.current())

    def respond(self, stimuli: Stimuli, generator: torch.Generator) -> Tensor:
        return self.respond_often(stimuli, 1, generator)[:, 0].to(devices.current())

    def respond_often(self, stimuli: Stimuli, count: int, generator: torch.Generator) -> Tensor:
        generator = _cpu_generator(generator)
        with devices.on_cpu():
            responses = self.task.respond_often(_tensors(stimuli), count, generator)
        return torch.from_numpy(self.response_code.encode(responses.numpy())).float()

    def teacher(self, stimuli: Stimuli, generator: torch.Generator) -> GaussianMixture:
        """A mode at each of several draws.

        The teacher picks one to noise, and the goal averages over those that it could have been.
        That is as unbiased as a single draw, and far less noisy.
        """
        draws = self.respond_often(stimuli, self.draws, generator)
        with devices.on_cpu():
            weights = self.tilt.weights(self, _tensors(stimuli), draws)
        means = draws.transpose(0, 1).contiguous().to(devices.current())
        return ManyModes(means, MODE_SD, weights.to(devices.current()))

    def correct(self, stimuli: Stimuli) -> Tensor:
        if type(self.task).correct is Task.correct:
            return super().correct(stimuli)
        with devices.on_cpu():
            answer = self.response_code.encode(self.task.correct(_tensors(stimuli)))
        return torch.tensor(answer, dtype=torch.float32)

    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        return self.task.trials(
            stimuli, torch.from_numpy(self.response_code.decode(output.numpy()))
        )

    def closed_loop(self, practise: Practise) -> Callable[..., Learner]:
        self.tilt = Tilt()  # a task may be trained on again
        return partial(Reweighter, self, self.tilt, practise)

    def stored(self) -> xr.Dataset:
        return self.task.stored().assign_attrs(
            task_timeline=json.dumps(self.timeline.described()),
            task_scales=self.scales.model_dump_json(),
            task_hash=self.identity,
        )

    @staticmethod
    def _drawn(draw: Callable[..., Stimuli], trials: int, generator: torch.Generator) -> Stimuli:
        generator = _cpu_generator(generator)
        with devices.on_cpu():
            stimuli = _tensors(draw(trials, generator))
        return {name: values.to(devices.current()) for name, values in stimuli.items()}


def _tensors(named: dict[str, Tensor]) -> dict[str, Tensor]:
    """On the CPU. NumPy's arrays serve too."""
    return {name: torch.as_tensor(values, device="cpu") for name, values in named.items()}


def _cpu_generator(generator: torch.Generator) -> torch.Generator:
    if generator.device.type == "cpu":
        return generator
    return torch.Generator().manual_seed(int(torch.randint(2**62, (), generator=generator)))
