"""`misrecall benchmark`, `benchmark-recording` and `test-gpu`: how fast this machine is."""

from typing import Annotated, Literal

from cyclopts import Parameter, validators

from misrecall.commands.options import Neurons, Positive
from misrecall.commands.printing import show


def benchmark(
    *,
    batches: Positive | None = None,
    neurons: Neurons = 16,
    device: Literal["cpu", "cuda"] = "cpu",
) -> None:
    """Time training steps on the native kernel and on plain torch. Run it on an idle machine.

    Parameters
    ----------
    batches
        The length of the training that is sampled, in place of the fast recipe's.
    neurons
        The size of the network.
    device
        With cuda, time the GPU's kernel beside plain and compiled torch.
    """
    if device == "cuda":
        from misrecall.doctor import gpu, gpu_speed
        from misrecall.networks import gpus

        with gpus.reserved(device) as place:
            print(gpu.described())
            show(gpu_speed.table(place, neurons=neurons))
        return
    from misrecall.networks.diffusion import benchmark as timing
    from misrecall.settings import NetworkSettings

    chosen = {"neurons": neurons, "task": {"swap_rate": 0.1}}
    if batches:
        chosen["batches"] = batches
    show(timing.benchmark(NetworkSettings.model_validate(chosen)))


def test_gpu() -> None:
    """Check that a GPU trains the right networks, and time it.

    The exit status is 1 if a check fails. A target of speed that is missed is only shown.
    """
    from misrecall.doctor import gpu, gpu_speed, gpu_test
    from misrecall.networks import gpus

    results = gpu_test.logged(gpu_test.correctness())
    # Before the 32 networks, whose streams keep 2 GB of workspaces that would count as a step's.
    with gpus.reserved("cuda") as place:
        machine, times = gpu.described(), gpu_speed.table(place)
    results += gpu_test.logged(gpu_test.many_networks())
    results += gpu_test.speed_targets(times)
    print(f"{machine}\n")
    width = max(len(result.check) for result in results)
    for result in results:
        print(f"{result.verdict:<5} {result.check:<{width}}  {result.measured}")
    print()
    show(times.round(2))
    if any(result.verdict == "FAIL" for result in results):
        raise SystemExit(1)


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
    from misrecall.jobs.paper_settings.alleman import SimulatorSettings

    mixture = MixtureSettings(draws=draws) if draws else MixtureSettings()
    show(recording_benchmark.benchmark(SimulatorSettings(trials=trials, units=units), mixture))
