"""The losses. Each draws a fresh batch and returns its terms by name, already weighted."""

from dataclasses import dataclass

import torch
from torch import Tensor

from misrecall.networks.diffusion.dynamics import Dynamics
from misrecall.networks.diffusion.parameters import Parameters
from misrecall.networks.diffusion.tasks.base import Stimuli, Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.diffusion.weights import LEAK, Drive
from misrecall.settings import NetworkSettings

EVEN_SHARE = 0.6  # of the teacher's trajectories, in the fast recipe, so that rare modes are seen
PREAMBLE_QUIET = 0.01  # keeps the memory out of the output plane

Terms = dict[str, Tensor]


def draw_drive(
    timeline: Timeline,
    sensory: Tensor,
    neurons: int,
    baseline: float,
    generator: torch.Generator,
    teacher: Tensor | None = None,
) -> Drive:
    """Add random starting rates and process noise to a batch's sensory input."""
    normal = torch.randn(1 + timeline.steps, neurons, sensory.shape[-1], generator=generator)
    noise = normal[1:].mul_(timeline.noise_sd.view(-1, 1, 1))
    return Drive(baseline + normal[0], noise, sensory, timeline.shown, teacher)


@dataclass(frozen=True)
class Objectives:
    """The three ways to train one network."""

    settings: NetworkSettings
    task: Task
    parameters: Parameters
    dynamics: Dynamics

    def diffusion(self, generator: torch.Generator) -> Terms:
        """Undo the noising of a response, step by step, under teacher forcing (Algorithm 2)."""
        timeline, noising = self.task.timeline, self.task.timeline.noising
        fast = self.settings.recipe == "fast"
        stimuli = self._draw(generator)
        target = self.task.target(stimuli)
        data = target.sample(generator, EVEN_SHARE if fast else 0.0)
        teacher = noising.trajectory(data, generator)
        if fast:
            data = noising.expected_data(teacher, target)

        rates, drive = self._run(timeline, stimuli, generator, teacher)
        readout = self.parameters.readout
        _, at_offset, denoised = (readout @ rates).split(
            [timeline.offset - 1, 1, timeline.denoising_steps]
        )
        # The rates hold the step's noise too, so the goal gets the same noise.
        goal = noising.posterior_mean(teacher, data) + readout @ drive.noise[timeline.offset :]
        # Dividing by the leak gives the error of W_x F.
        terms = {"denoising": _mean_squared_distance(denoised, goal) / LEAK**2}
        error = moment_error(at_offset[0], self.settings.repeats)
        terms["offset"] = self.settings.offset_penalty * (error.log1p() if fast else error)
        return terms | self._rate_penalty(timeline, rates)

    def optimal(self, generator: torch.Generator) -> Terms:
        """Hold the correct answer throughout the last epoch (eq. 12, with T* = T)."""
        timeline, stimuli = self.task.timeline, self._draw(generator)
        rates, _ = self._run(timeline, stimuli, generator)
        output = self.parameters.readout @ rates[timeline.offset :]
        terms = {"report": _mean_squared_distance(output, self.task.correct(stimuli))}
        return terms | self._rate_penalty(timeline, rates)

    def preamble(self, generator: torch.Generator) -> Terms:
        """Answer correctly on a short trial. Without this, networks never learn to use the cue."""
        timeline, stimuli = self.task.preamble, self._draw(generator)
        output = self.parameters.readout @ self._run(timeline, stimuli, generator)[0]
        terms = {
            "report": _mean_squared_distance(output[timeline.offset :], self.task.correct(stimuli))
        }
        delay = [step for step in range(timeline.offset) if timeline.shown[step] < 0]
        if delay:
            terms["quiet"] = PREAMBLE_QUIET * output[delay].square().sum(1).mean()
        return terms

    def _draw(self, generator: torch.Generator) -> Stimuli:
        repeats = self.settings.repeats
        stimuli = self.task.draw(self.settings.batch_size // repeats, generator)
        if repeats == 1:
            return stimuli
        return {name: values.repeat_interleave(repeats, -1) for name, values in stimuli.items()}

    def _run(
        self,
        timeline: Timeline,
        stimuli: Stimuli,
        generator: torch.Generator,
        teacher: Tensor | None = None,
    ) -> tuple[Tensor, Drive]:
        sensory = self.task.sensory(stimuli, dict(self.parameters.embedding.items()))
        drive = draw_drive(
            timeline, sensory, self.settings.neurons, self.parameters.baseline, generator, teacher
        )
        return self.dynamics(self.parameters.weights(timeline), drive), drive

    def _rate_penalty(self, timeline: Timeline, rates: Tensor) -> Terms:
        """The mean norm of the rates about their baseline, summed over epochs."""
        if not self.settings.rate_penalty:
            return {}
        norms = (rates - self.parameters.baseline).square().sum(1).sqrt()
        epochs = norms.split([steps for _, steps in timeline.epochs])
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


def _mean_squared_distance(output: Tensor, goal: Tensor) -> Tensor:
    return torch.nn.functional.mse_loss(output, goal.expand_as(output)) * output.shape[1]
