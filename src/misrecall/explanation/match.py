"""The two-sample test of a network against its target."""

import torch
import xarray as xr
from torch import Tensor

from misrecall.networks import critic, devices, seeds
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import final_output
from misrecall.networks.diffusion.tasks.base import Stimuli, Task

TRIALS, FITTED_SHARE = 36_000, 2 / 3
OF_EFFECT, SURE = 0.2, 3.0
TEST = (
    "A classifier tries to pick the network's response from among 31 of the target's to the same "
    "stimuli, on fresh trials. How far it beats chance is a lower bound on the divergence between "
    f"the two. A match has under {critic.TOLERANCE} nats a trial, and under {OF_EFFECT:.0%} of "
    "what responses that ignore the stimuli have"
)


def divergence(
    task: Task, stimuli: Stimuli, output: Tensor, generator: torch.Generator
) -> tuple[float, float]:
    """Of (channel, trial) responses from the task's, in nats a trial, with its standard error."""
    clues, conditions = critic.line_ups(task, stimuli, output, generator), task.conditions(stimuli)
    cut = round(FITTED_SHARE * len(clues))
    found, _ = critic.fitted(clues[:cut], conditions[:cut], generator)
    evidence = critic.evidence(found(clues[cut:], conditions[cut:]))
    return evidence.mean().item(), evidence.std().item() / len(evidence) ** 0.5


def judge(task: Task, stimuli: Stimuli, output: Tensor, generator: torch.Generator) -> xr.Dataset:
    """The attribute `missed` says how the responses fall short, if they do."""
    found, error = divergence(task, stimuli, output, generator)
    few = {name: values[..., : output.shape[1] // 3] for name, values in stimuli.items()}
    ignoring = task.respond(few, generator)
    ignoring = ignoring[:, torch.randperm(ignoring.shape[1], generator=generator)]
    effect, _ = divergence(task, few, ignoring, generator)
    missed = ""
    if not found <= critic.TOLERANCE:
        missed = f"it diverges by {found:.3f} nats a trial, and the limit is {critic.TOLERANCE}"
    elif found > max(OF_EFFECT * effect, SURE * error):
        missed = (
            f"it diverges by {found:.3f} nats a trial, and ignoring the stimuli would cost only "
            f"{effect:.3f}"
        )
    numbers = {"divergence": found, "divergence_se": error, "divergence_ignoring": effect}
    return xr.Dataset(numbers, attrs={"missed": missed})


@devices.one_thread()
def of_network(network: Network) -> xr.Dataset:
    """On trials that played no part in training."""
    generator, task = seeds.stream(network.seed, "match"), network.task
    stimuli = task.draw_trials(scaled_down(TRIALS, network), generator)
    return judge(task, stimuli, final_output(network, stimuli, generator), generator)


def scaled_down(trials: int, network: Network) -> int:
    """A training of a few batches only tests the plumbing, and gets fewer trials."""
    return trials if network.settings.batches >= 100 else trials // 20
