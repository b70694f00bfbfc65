"""The losses. Each gives fresh batches, and a batch's weighted terms by name."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from misrecall.networks import devices
from misrecall.networks.diffusion import hint
from misrecall.networks.diffusion.dynamics import Dynamics
from misrecall.networks.diffusion.parameters import FastParameters, Parameters
from misrecall.networks.diffusion.tasks.base import Stimuli, Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.diffusion.weights import LEAK, Drive, Run
from misrecall.networks.learning import Batch, Losses, Terms
from misrecall.settings import NetworkSettings

PREAMBLE_QUIET = 0.01  # keeps the memory out of the output plane
PREAMBLE_STEP = 0.2
SENSORY = "sensory input"  # its name in a batch, if it was worked out ahead
TRIALS_AT_ONCE = 2048  # drawing many batches together saves most of the cost of drawing


def batches_drawn_together(batch_size: int) -> int:
    return max(1, TRIALS_AT_ONCE // batch_size)


def draw_drive(
    timeline: Timeline,
    sensory: Tensor,
    neurons: int,
    baseline: float,
    generator: torch.Generator,
    teacher: Tensor | None = None,
    mirrored: bool = False,
) -> Drive:
    """Add random starting rates and process noise to a batch's sensory input.

    If `mirrored`, the second half of the trials gets the first half's noise with its sign turned.
    A gradient keeps its expectation, and the noise takes half as long to draw.
    """
    trials, noise_sd = sensory.shape[-1], timeline.noise_sd.view(-1, 1, 1)
    start = baseline + torch.randn(neurons, trials, generator=generator)
    if mirrored and trials % 2 == 0:
        half = torch.randn(timeline.steps, neurons, 1, trials // 2, generator=generator)
        noise = (half * torch.stack([noise_sd, -noise_sd], 2)).flatten(2)
    else:
        noise = torch.randn(timeline.steps, neurons, trials, generator=generator).mul_(noise_sd)
    return Drive(start, noise, sensory, timeline.shown, teacher)


@dataclass(frozen=True)
class Objectives:
    """The ways to train one network."""

    settings: NetworkSettings
    task: Task
    parameters: Parameters
    dynamics: Dynamics

    def diffusion(self, generator: torch.Generator) -> Losses:
        """Undo the noising of a response, step by step, under teacher forcing (Algorithm 2)."""
        fast = self.settings.recipe == "fast"

        def teach(stimuli: Stimuli) -> Stimuli:
            noising = self.task.timeline.noising  # on the device that draws
            target = self.task.teacher(stimuli, generator)
            data = target.sample(generator, self.task.even_share if fast else 0.0)
            teacher = noising.trajectory(data, generator)
            if fast:
                data = noising.expected_data(teacher, target)
            taught = {"teacher": teacher, "goal": noising.posterior_mean(teacher, data)}
            if self.settings.swap_hint and self.task.hint_scores:
                taught["hint"] = self.task.hint_scores(stimuli)
            return taught

        def losses(timeline: Timeline, batch: Stimuli) -> Terms:
            (rates, expected), drive = self._run(timeline, batch, generator)
            denoising = self._error(expected[timeline.offset :], batch["goal"])
            terms = {"denoising": denoising / LEAK**2}  # the error of W_x F
            terms |= self._offset_penalty(timeline, expected, drive)
            if "hint" in batch and isinstance(self.parameters, FastParameters):
                direction = self.parameters.null_direction
                missed = hint.hint_error(direction, rates, timeline.offset, batch["hint"])
                terms["hint"] = self.settings.swap_hint * missed
            return terms | self._rate_penalty(timeline, rates)

        return Losses(self._batches(self.task.timeline, generator, teach), losses)

    def optimal(self, generator: torch.Generator) -> Losses:
        """Hold the correct answer through the trial's last `window` steps (eq. 12)."""
        return self._hold(generator, self._answer)

    def squared_error(self, generator: torch.Generator) -> Losses:
        """As `optimal`, but towards a sample of the target distribution (Fig. 9)."""
        return self._hold(generator, lambda s: {"goal": self.task.respond(s, generator)})

    def _hold(self, generator: torch.Generator, teach: Callable[[Stimuli], Stimuli]) -> Losses:
        window = self.settings.window or self.task.timeline.denoising_steps

        def losses(timeline: Timeline, batch: Stimuli) -> Terms:
            (rates, expected), drive = self._run(timeline, batch, generator)
            # A step's own noise would only add a constant to its error.
            terms = {"report": self._error(expected[-window:], batch["goal"])}
            if self._as_authors_code:
                terms |= self._offset_penalty(timeline, expected, drive)
            return terms | self._rate_penalty(timeline, rates)

        return Losses(self._batches(self.task.timeline, generator, teach), losses)

    def preamble(self, generator: torch.Generator) -> Losses:
        """Answer correctly on a short trial. Without this, networks never learn to use the cue."""
        return self._answer_on(self.task.preamble, generator)

    def holding(self, generator: torch.Generator) -> Losses:
        """As `preamble`, with long delays."""
        return self._answer_on(self.task.holding or self.task.preamble, generator)

    def _answer_on(self, short: Timeline, generator: torch.Generator) -> Losses:
        def teach(stimuli: Stimuli) -> Stimuli:
            answer = self._answer(stimuli)
            if self.task.forced_preamble:
                shape = short.denoising_steps, *answer["goal"].shape
                answer["teacher"] = torch.randn(shape, generator=generator)
            return answer

        def losses(timeline: Timeline, batch: Stimuli) -> Terms:
            delay = tuple(step for step in range(timeline.offset) if timeline.shown[step] < 0)
            (rates, output), drive = self._run(timeline, batch, generator)
            answer = output[timeline.offset :]
            if "teacher" in batch:  # each step has to go a part of the way, from the memory alone
                answer = batch["teacher"] + (answer - batch["teacher"]) / PREAMBLE_STEP
            terms = {"report": self._error(answer, batch["goal"])}
            if self.settings.losses == "authors":
                terms |= self._rate_penalty(timeline, rates)
            if self._as_authors_code:
                terms |= self._offset_penalty(timeline, output, drive)
            elif delay:
                in_delay = output.index_select(0, devices.constant(delay))
                terms["quiet"] = PREAMBLE_QUIET * in_delay.square().sum(1).mean()
            return terms

        return Losses(self._batches(short, generator, teach), losses)

    def _answer(self, stimuli: Stimuli) -> Stimuli:
        return {"goal": self.task.correct(stimuli)}

    def _batches(
        self, timeline: Timeline, generator: torch.Generator, teach: Callable[[Stimuli], Stimuli]
    ) -> Iterator[Batch]:
        """Fresh stimuli for ever, with what `teach` derives from them. A batch has one timeline."""
        size, repeats = self.settings.batch_size, self.settings.repeats
        trials = size * batches_drawn_together(size)
        while True:
            drawn = self.task.draw_for_training(trials // repeats, generator)
            drawn = {name: values.repeat_interleave(repeats, -1) for name, values in drawn.items()}
            durations = self.task.timeline.draw(trials // size, generator)
            if timeline is not self.task.timeline:
                durations |= timeline.draw(trials // size, generator)
            drawn |= {name: steps.repeat_interleave(size) for name, steps in durations.items()}
            taught = teach(drawn)
            if generator.device.type != "cpu" and not self.parameters.embedding:
                drawn = {SENSORY: self.task.sensory(drawn, {})}  # it may need the CPU
            parts = {name: values.split(size, -1) for name, values in (drawn | taught).items()}
            lengths = {name: steps.tolist() for name, steps in durations.items()}
            for index in range(trials // size):
                batch = {name: values[index] for name, values in parts.items()}
                yield timeline.at({name: steps[index] for name, steps in lengths.items()}), batch

    def _run(
        self, timeline: Timeline, batch: Stimuli, generator: torch.Generator
    ) -> tuple[Run, Drive]:
        sensory = batch.get(SENSORY)
        if sensory is None:
            sensory = self.task.sensory(batch, self.parameters.task_embedding())
        neurons, baseline = self.settings.neurons, self.parameters.baseline
        teacher, fast = batch.get("teacher"), self.settings.recipe == "fast"
        drive = draw_drive(timeline, sensory, neurons, baseline, generator, teacher, mirrored=fast)
        return self.dynamics(self.parameters.weights(timeline), drive), drive

    @property
    def _as_authors_code(self) -> bool:
        """Their penalty on the output needs many trials of each stimulus, which `fast` lacks."""
        return self.settings.losses == "authors" and self.settings.recipe == "published"

    def _error(self, output: Tensor, goal: Tensor) -> Tensor:
        """The squared error of (step, output, trial), summed over the outputs or averaged."""
        mean = torch.nn.functional.mse_loss(output, goal.expand_as(output))
        return mean if self.settings.losses == "authors" else mean * output.shape[1]

    def _offset_penalty(self, timeline: Timeline, expected: Tensor, drive: Drive) -> Terms:
        """Keeps the memory out of the output, on the step before the denoising."""
        last, repeats = timeline.offset - 1, self.settings.repeats
        output = expected[last] + self.parameters.readout @ drive.noise[last]
        if self._as_authors_code:  # the length of each stimulus's mean
            error = output.unflatten(1, (-1, repeats)).mean(2).square().sum(0).sqrt().mean()
        elif self.settings.recipe == "fast":
            error = moment_error(output, repeats).log1p()
        else:
            error = moment_error(output, repeats)
        return {"offset": self.settings.offset_penalty * error}

    def _rate_penalty(self, timeline: Timeline, rates: Tensor) -> Terms:
        """The mean norm of the rates about their baseline, summed over epochs."""
        if not self.settings.rate_penalty:
            return {}
        rates = rates - self.parameters.baseline
        squares = rates.square().sum(1)
        if self.settings.losses == "authors":  # in the last epoch, of the nullspace alone
            output = (self.parameters.readout @ rates[timeline.offset :]).square().sum(1)
            before, last = squares.split([timeline.offset, timeline.denoising_steps])
            squares = torch.cat([before, (last - output).clamp(min=1e-6)])
        norms = squares.sqrt()
        epochs = norms.split([steps for steps in timeline.lengths if steps])
        return {"rate": self.settings.rate_penalty * torch.stack([e.mean() for e in epochs]).sum()}


def moment_error(output: Tensor, repeats: int) -> Tensor:
    """The squared distance of the mean and covariance of (output, trial) from those of N(0, I).

    Trials that share their stimuli are judged together; without repeats, the whole batch is.
    """
    groups = output[None] if repeats == 1 else output.unflatten(1, (-1, repeats)).transpose(0, 1)
    mean = groups.mean(2, keepdim=True)
    centred = groups - mean
    covariance = centred @ centred.mT / (groups.shape[2] - 1)
    return torch.cat([mean, covariance - torch.eye(len(output))], 2).square().sum() / len(groups)
