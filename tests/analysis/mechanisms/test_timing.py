import numpy as np
import pytest
import xarray as xr

from misrecall.analysis.mechanisms.timing import name_mechanism, swap_timing

EPOCHS = ["delay1"] * 5 + ["cue"] + ["delay2"] * 8


def trials(mechanism, count=700, swaps=0.15, seed=0):
    """A linear code of two colours, which hold their roles from the cue on, and an output."""
    rng = np.random.default_rng(seed)
    report, cued = rng.uniform(-np.pi, np.pi, (count, 2)), rng.integers(2, size=count)
    swap = rng.random(count) < swaps
    since = {"misbinding": 0, "misread cue": 5, "misselection": 6}.get(mechanism, 99)
    roles = np.where(cued[:, None] == 0, report, report[:, ::-1])
    response = np.where(swap, roles[:, 1], roles[:, 0])
    steps = []
    for step, epoch in enumerate(EPOCHS):
        wrong = swap & (step >= since)
        held = report if epoch == "delay1" else roles
        held = np.where(wrong[:, None], held[:, ::-1], held)
        cue = (1 - 2 * (cued ^ (wrong & (mechanism == "misread cue")))) * (epoch != "delay1")
        output = 3 * np.array([np.cos(response), np.sin(response)]).T * (step == len(EPOCHS) - 1)
        steps.append(np.column_stack([output, np.cos(held), np.sin(held), cue]))
    activity = np.stack(steps, 1) * (mechanism != "noise")
    labels = {
        "cued": cued,
        "response": response,
        "p_swap": 1.0 * swap,
        "p_correct": 1.0 - swap,
        "p_guess": 0.0 * swap,
    }
    return xr.Dataset(
        {name: ("trial", values) for name, values in labels.items()}
        | {
            "report": (("trial", "item"), report),
            "activity": (("trial", "time", "unit"), activity + rng.normal(0, 0.2, activity.shape)),
            "readout": (("output", "unit"), np.eye(2, 7)),
        },
        coords={"time": 0.25 * np.arange(len(EPOCHS)), "epoch": ("time", EPOCHS)},
        attrs={"source": "simulated"},
    )


@pytest.mark.parametrize(
    ("mechanism", "name"),
    [
        ("misbinding", "misbinding, before the cue"),
        ("misread cue", "a misread cue, at the cue"),
        ("misselection", "misselection, during the second delay"),
        ("late", "made as the response forms"),
    ],
)
def test_a_planted_mechanism_is_named(mechanism, name):
    assert name_mechanism(swap_timing(trials(mechanism))).startswith(name)


@pytest.mark.parametrize("seed", range(3))
def test_noise_has_no_mechanism(seed):
    found = name_mechanism(swap_timing(trials("noise", seed=seed)))
    assert found == "no mechanism found, since the activity does not hold the items"


def test_a_few_swaps_name_none():
    found = name_mechanism(swap_timing(trials("misbinding", swaps=0.005)))
    assert found.startswith("no mechanism found")
    assert "too few" in found


def test_swaps_that_leave_no_trace_are_not_called_late():
    late = trials("late")
    late["activity"][:, -1, :2] = late["activity"][:, -2, :2].to_numpy()
    assert "no period shows" in name_mechanism(swap_timing(late))


def test_an_untrained_network_has_no_mechanism():
    from misrecall.discovery.probes import pair_trials
    from misrecall.networks.diffusion.training import train
    from misrecall.settings import ExperimentSettings, NetworkSettings

    task = ExperimentSettings(behaviour=[{"set_size": 2, "kappa": 9, "p_swap": 0.1}])
    network, _ = train(NetworkSettings(task=task, neurons=8, batches=1, preamble_batches=0), 0)
    found = name_mechanism(swap_timing(pair_trials(network, task, 1)))
    assert found == "no mechanism found, since the responses do not follow the cue"


def test_a_memory_that_only_follows_the_output_is_no_misselection():
    late = trials("late")
    late["activity"][:, -4:, :2] = late["activity"][:, -1:, :2].to_numpy()
    late["activity"][:, -4:, 2:] = trials("misselection")["activity"][:, -4:, 2:].to_numpy()
    assert name_mechanism(swap_timing(late)).startswith("made as the response forms")
