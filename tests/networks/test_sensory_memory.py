import numpy as np
import pytest
from pydantic import ValidationError

from misrecall.analysis.errors import errors_by_orientation
from misrecall.errors import InputError
from misrecall.networks.sensory_memory import attractors, observer, readout, reduction, ring
from misrecall.networks.sensory_memory.settings import RingSettings

# Reference values come from an independent implementation of the authors' code, in dense form.
E = RingSettings()
EI = RingSettings(kind="inhibition", alpha=0.03, beta=0.08)
ONE = RingSettings(kind="one_module", alpha=5e-4, beta=2.4e-3)
REVERSED = RingSettings(kind="inhibition", alpha=0.068, beta=0.04)
SDS = {
    E: [[0.94, 1.24], [1.51, 1.91], [1.96, 2.35]],
    EI: [[0.90, 1.30], [1.44, 2.00], [1.87, 2.47]],
    ONE: [[1.26, 1.16], [2.07, 1.73], [2.76, 2.08]],
}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (E, [2.53, 3.32, 4.10]),
        (EI, [2.98, 3.74, 4.50]),
        (REVERSED, [-2.11, -2.81, -3.51]),
        (ONE, [1.06, 2.48, 3.87]),
    ],
)
def test_noise_free_biases(settings, expected):
    bias = readout.noise_free_bias(settings, [22.5, 0, 45], [1, 2.5, 4])
    assert bias[:, 0].values == pytest.approx(expected, abs=0.05)
    assert np.abs(bias[:, 1:]).max() < 0.01


def test_the_fourier_modes_run_as_the_dense_network_does():
    weights, offsets = ring.connections(EI) / 300, ring.LABELS - 2 * np.radians(18)
    synapses, rates = np.zeros((2, 2, 300)), np.zeros((2, 300))
    for step in range(1, 701):
        outside = [4 * (0.6 + 0.4 * ring.bump(offsets, 0.3)) * (step < 500), np.full(300, 0.6)]
        drive = np.maximum(np.einsum("ofij,ofj->oi", weights, synapses) + outside - 0.1, 0)
        synapses += 0.1 * (rates - synapses)
        power, half = np.array([[2], [1.5]]), np.array([[6], [6.6]])
        rates = 100 * drive**power / (half**power + drive**power)
    assert ring.Ring(EI).snapshots([18], [0.2])[0, :, 0] == pytest.approx(rates, abs=0.01)


@pytest.mark.parametrize("settings", SDS)
def test_linearised_sds(settings):
    assert readout.linearised_errors(settings, [0, 45], 4)["sd"].values == pytest.approx(
        SDS[settings][2], abs=0.02
    )


def test_noisy_trials_scatter_as_predicted():
    trials = readout.simulate(E, np.tile([0, 90], 96), [1.0])
    assert errors_by_orientation(trials)["sd"][0].item() == pytest.approx(0.94, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("settings", SDS)
def test_noisy_sds_at_every_time_with_the_reversal_in_one_module(settings):
    trials = readout.simulate(settings, np.tile([0, 45], 400))
    found = errors_by_orientation(trials)["sd"].sel(target=[0, 45]).T.values
    assert found == pytest.approx(np.array(SDS[settings]), rel=0.15)
    assert (found[2, 0] > found[2, 1]) == (settings == ONE)


@pytest.mark.parametrize(
    ("settings", "drift", "noise", "depth"),
    [
        (E, 0.605, [0.60, 1.18], 16.9),
        (EI, 0.603, [0.54, 1.25], 16.8),
        (ONE, 1.056, [1.25, 1.43], 29.7),
    ],
)
def test_the_reduction(settings, drift, noise, depth):
    found = reduction.reduce(settings, [0, 45, 22.5])
    assert found["drift"][2] == pytest.approx(drift, abs=0.002)
    assert found["noise"][:2].values == pytest.approx(noise, abs=0.01)
    assert found["depth"] == pytest.approx(depth, rel=0.03)  # theirs stops at 43.2°


def test_tms_stops_the_drift():
    biases = [
        readout.noise_free_bias(EI.model_copy(update={"tms_onset": onset}), [18], [4]).item()
        for onset in (None, 2, 2.5)
    ]
    assert biases == pytest.approx([4.69, 3.62, 3.88], abs=0.05)


def test_the_bayesian_observer():
    found = observer.iterate([0, 45, 22.5])
    assert found["sensory_sd"][:2].values == pytest.approx([1.361, 2.690], abs=0.002)
    assert found["sd"][:, :2].T.values.ravel() == pytest.approx(
        [1.88, 2.66, 3.27, 2.99, 4.17, 5.04], abs=0.01
    )
    assert found["bias"][:, 2].values == pytest.approx([0.077, 0.154, 0.231], abs=0.002)


@pytest.mark.parametrize(
    ("model", "sds"),
    [
        ("continuous", [2 * 3**0.5] * 2),
        ("discrete", [3.8, 3.1]),
        ("discrete, uneven noise", [0, 6.1]),
    ],
)
def test_the_one_dimensional_models(model, sds):
    trials = attractors.simulate(*attractors.MODELS[model], np.tile([0, 45], 4000), [3])
    assert errors_by_orientation(trials)["sd"].sel(target=[0, 45]).values.ravel() == pytest.approx(
        sds, abs=0.2
    )


def test_a_silent_network_and_an_impossible_parameter_are_named():
    with pytest.raises(InputError, match=r"silent or has no bump.*feedforward=0"):
        readout.noise_free_bias(RingSettings(feedforward=0, time_step=0.005), [10], [1])
    with pytest.raises(ValidationError, match="time_step"):
        RingSettings(time_step=0.1)
