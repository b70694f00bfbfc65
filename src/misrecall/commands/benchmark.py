"""`misrecall benchmark` and `misrecall benchmark-recording`: how fast this machine is."""

from typing import Annotated

from cyclopts import Parameter, validators

from misrecall.commands.options import Neurons, Positive
from misrecall.commands.printing import show


def benchmark(*, batches: Positive | None = None, neurons: Neurons = 16) -> None:
    """Time training steps on the native kernel and on plain torch. Run it on an idle machine.

    Parameters
    ----------
    batches
        The length of the training that is sampled, in place of the fast recipe's.
    neurons
        The size of the network.
    """
    from misrecall.networks.diffusion import benchmark as timing
    from misrecall.settings import NetworkSettings

    chosen = {"neurons": neurons, "task": {"swap_rate": 0.1}}
    if batches:
        chosen["batches"] = batches
    show(timing.benchmark(NetworkSettings.model_validate(chosen)))


def benchmark_recording(
    *,
    trials: Annotated[int, Parameter(validator=validators.Number(gte=500))] = 900,
    units: Neurons = 115,
    draws: Annotated[int, Parameter(validator=validators.Number(gte=4))] | None = None,
) -> None:
    """Measure the time and memory that one recording session takes, on simulated spikes.

    Parameters
    ----------
    trials
        The session's length. Reading is also measured at 3 and 10 times this.
    units
        How many units it has. 115 leave about 95 dimensions.
    draws
        Steps of each chain of the neural mixtures, in place of the default.
    """
    from misrecall.analysis.mechanisms.settings import MixtureSettings
    from misrecall.commands import recording_benchmark
    from misrecall.papers.alleman.settings import SimulatorSettings

    mixture = MixtureSettings(draws=draws) if draws else MixtureSettings()
    show(recording_benchmark.benchmark(SimulatorSettings(trials=trials, units=units), mixture))
