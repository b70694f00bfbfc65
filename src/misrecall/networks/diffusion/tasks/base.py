"""What training and simulation need to know about a task. `docs/tasks.md` shows examples."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType

import torch
import xarray as xr
from torch import Tensor

from misrecall.analysis.coding import Code, Part
from misrecall.errors import InputError
from misrecall.networks import devices
from misrecall.networks.diffusion.closed_loop import Practise
from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.learning import Learner
from misrecall.settings import RivalSettings

Stimuli = dict[str, Tensor]  # trials are the last axis of each
Embedding = dict[str, Tensor]  # the learned part of the sensory input

GAIN = 30.0  # for two inputs of size 1: a few steps have to load a memory that dwarfs the noise


class Task(ABC):
    """A trial's inputs, and the behaviour to learn.

    A subclass needs `timeline`, `draw`, `sensory`, and `respond` or `target`. Trials are the last
    axis of every tensor, and values are in your own units. [Tasks](tasks.md) has the rest.

    Examples
    --------
    >>> import torch
    >>> import misrecall
    >>> class Echo(misrecall.Task):
    ...     timeline = misrecall.Timeline((("shown", 5), ("response", 40)), displays=("shown",))
    ...
    ...     def draw(self, trials, generator):
    ...         return {"size": 100 * torch.rand(trials, generator=generator)}
    ...
    ...     def sensory(self, stimuli, embedding):
    ...         return stimuli["size"][None, None]
    ...
    ...     def respond(self, stimuli, generator):
    ...         return torch.normal(stimuli["size"], 10, generator=generator)[None]
    >>> network, _ = misrecall.train(Echo(), batches=3)
    >>> misrecall.simulate(network, 5)["response"].dims
    ('trial', 'output')
    """

    timeline: Timeline
    periods: tuple[float | None, ...] = ()  # of each output that is an angle
    draws = 32  # responses to each training stimulus, which a sampler is asked for at once
    forced_preamble = False  # whether the preamble overwrites the output, as the teacher will
    even_share = 0.6  # of the fast recipe's teacher follows `even_weights`, to show rare modes
    holding: Timeline | None = None  # a longer trial, for a second preamble
    embedding_dims: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    embedding_gain = 1.0  # how fast the fast recipe changes the embedding
    identity = ""  # a hash of a task that its settings alone cannot make
    stimulus_codes: Mapping[str, Code] = MappingProxyType({})  # where they are known
    # Stimuli that are uniform chance, and the epoch in which each first acts.
    arrivals: Mapping[str, str] = MappingProxyType({})
    # For a task that hints: each trial's score, which the nullspace is asked to hold for a while.
    hint_scores: Callable[[Stimuli], Tensor] | None = None

    @abstractmethod
    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        """Random stimuli by name, each as (..., trial)."""

    @abstractmethod
    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        """The input during each of the timeline's displays, as (display, input, trial)."""

    def respond(self, stimuli: Stimuli, generator: torch.Generator) -> Tensor:
        """One random response to each trial, as (output, trial)."""
        return self.target(stimuli).sample(generator)

    def target(self, stimuli: Stimuli) -> GaussianMixture:
        """The exact distribution of responses, in place of `respond`."""
        raise InputError(f"{type(self).__name__} needs a method `respond`, or else `target`.")

    # The rest is optional.

    @cached_property
    def preamble(self) -> Timeline:
        """A short version of the trial."""
        return self.timeline.shortened()

    @cached_property
    def outputs(self) -> int:
        stimuli = self.draw_trials(2, torch.Generator())
        return len(self.respond(stimuli, torch.Generator()))

    @cached_property
    def input_gains(self) -> tuple[float, ...]:
        """For each input, how strongly the fast recipe starts it."""
        stimuli = self.draw_trials(2, torch.Generator())
        inputs = self.sensory(stimuli, self.embedding(torch.Generator())).shape[1]
        return (GAIN * min(1, (2 / inputs) ** 0.5),) * inputs

    @property
    def inputs(self) -> int:
        return len(self.input_gains)

    @cached_property
    def response_code(self) -> Code:
        """How the network's output stands for a response."""
        return Code(parts=tuple(Part(name=f"response {k}") for k in range(self.outputs)))

    def embedding(self, generator: torch.Generator) -> Embedding:
        """Starting values, for a task that learns a part of its input."""
        return {}

    def draw_trials(self, trials: int, generator: torch.Generator) -> Stimuli:
        """Stimuli, and under their epochs' names the durations that vary."""
        drawn = {
            name: torch.as_tensor(values) for name, values in self.draw(trials, generator).items()
        }
        return drawn | self.timeline.draw(trials, generator)

    def draw_for_training(self, trials: int, generator: torch.Generator) -> Stimuli:
        """For a task that shows its rare stimuli more often in training."""
        return self.draw(trials, generator)

    def respond_often(self, stimuli: Stimuli, count: int, generator: torch.Generator) -> Tensor:
        """`count` responses to each trial, as (output, count, trial)."""
        if type(self).respond is Task.respond:
            target = self.target(stimuli)
            return torch.stack([target.sample(generator) for _ in range(count)], 1)
        copies = {name: values.tile(count) for name, values in stimuli.items()}
        return torch.as_tensor(self.respond(copies, generator)).unflatten(1, (count, -1))

    def teacher(self, stimuli: Stimuli, generator: torch.Generator) -> GaussianMixture:
        """What the network is taught on these trials."""
        return self.target(stimuli)

    def conditions(self, stimuli: Stimuli) -> Tensor:
        """All that the network can know of each trial, as (trial, feature) of about unit size."""
        known = [self.sensory(stimuli, self.embedding(torch.Generator())).flatten(0, 1)]
        for name, steps in self.timeline.variable.items():
            middle, reach = (max(steps) + min(steps)) / 2, (max(steps) - min(steps)) / 2
            known.append((stimuli[name][None] - middle) / max(reach, 1))
        return torch.cat(known).T

    def correct(self, stimuli: Stimuli) -> Tensor:
        """The task-optimal output, as (output, trial). By default the teacher's mean."""
        return self.teacher(stimuli, torch.Generator(devices.current())).mean

    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        """The stimuli and responses as a dataset, from the final (output, trial)."""
        trials = xr.Dataset({"response": (("trial", "output"), output.T.numpy())})
        for name, values in stimuli.items():
            dims = ["trial", *(f"{name}_dim{axis}" for axis in range(values.ndim - 1))]
            trials[name] = (dims, values.movedim(-1, 0).numpy())
        return trials

    def closed_loop(self, practise: Practise) -> Callable[..., Learner] | None:
        """For a task that corrects its teacher by the network's own behaviour: its learner."""
        return None

    def calibrated(self, taught: str) -> RivalSettings | None:
        """For a task whose corrections hold after training too: its settings from then on."""
        return None

    def stored(self) -> xr.Dataset:
        """What `weights.nc` has to hold of the task, beside its settings."""
        return xr.Dataset()
