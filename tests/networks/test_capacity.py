import numpy as np
import pytest
import torch
import xarray as xr
from scipy import stats

from misrecall.analysis.errors import error_moments
from misrecall.errors import TrainingError
from misrecall.networks import seeds
from misrecall.networks.capacity import backward
from misrecall.networks.capacity import network as model
from misrecall.networks.capacity.network import CapacityNetwork, Stimuli
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.capacity.simulation import simulate
from misrecall.networks.capacity.training import error, train


def test_the_activation_and_the_untrained_network():
    assert model.activation(torch.tensor([0.0, 12, 30])).tolist() == pytest.approx(
        [0.0135, 0.386, 30], rel=0.005
    )
    for seed in range(3):
        network = CapacityNetwork(CapacitySettings(), seed).requires_grad_(False)
        assert 0.8 < torch.linalg.eigvals(network.recurrent).abs().max() < 1.5
        assert 8 < simulate(network, 50)["activity"].mean() < 27


@pytest.mark.parametrize("kind", ["gamma", "gaussian", "log_normal"])
def test_the_noise_is_poisson_like_and_passes_gradients(kind):
    rate = torch.tensor(40.0, requires_grad=True)
    draws = model.noisy(rate.expand(100_000), 0.2, kind, seeds.stream(0, "training"))
    assert [draws.mean().item(), draws.var().item()] == pytest.approx(
        [40, 100 * 0.2**2 * 40], rel=0.03
    )
    assert torch.autograd.grad(draws.mean(), rate)[0] == pytest.approx(1, abs=0.02)
    if kind == "gamma":
        assert stats.kstest(draws.detach()[:2000], stats.gamma(10, scale=4).cdf).pvalue > 0.01


def test_a_noise_free_trial_follows_the_thesis_equations():
    network = CapacityNetwork(CapacitySettings(neurons=8, noise=0), 0).requires_grad_(False)
    stored, angle, rates, late = network.to_dataset(), 1.0, np.zeros(8), []
    x, y = np.cos(angle) / 2**0.5, np.sin(angle) / 6**0.5
    drive = stored["sensory"].values[:, 3:6] @ (12 * np.array([1 + x + y, 1 - x + y, 1 - 2 * y]))
    for step in range(202):
        current = stored["recurrent"].values @ rates + drive * (2 <= step < 52)
        rates = rates + 0.01 / stored["time_constant"].values * (
            30 * (1 + np.tanh(0.14 * current - 4.2)) - rates
        )
        late += [rates] * (step >= 152)
    x, y = stored["decoder"].values[2:4] @ np.mean(late, 0)
    trials = simulate(CapacityNetwork.from_dataset(stored), report=[[np.nan, angle] + [np.nan] * 8])
    assert (trials["cued"].item(), trials["response"].item()) == pytest.approx(
        (1, np.arctan2(y, x)), abs=1e-3
    )


@pytest.mark.parametrize("delay", [0, 30])
def test_the_written_gradient_is_autograds(delay):
    network = CapacityNetwork(CapacitySettings(neurons=12, noise=0.5), 0)
    stimuli = Stimuli.draw(10, seeds.stream(0, "simulation"))
    rates, outputs = network.run(stimuli, "log_normal", seeds.stream(0, "training"), delay)
    rate, written = backward.run(network, stimuli, seeds.stream(0, "training"), delay)
    for slow, quick in [
        (rates.mean(), rate),
        (error(outputs, stimuli, "angular"), error(written, stimuli, "angular")),
    ]:
        assert quick.item() == pytest.approx(slow.item(), rel=1e-4)
        wanted, found = (
            torch.autograd.grad(
                trained, [*network.parameters()], retain_graph=True, materialize_grads=True
            )
            for trained in (slow, quick)
        )
        for one, other in zip(wanted, found, strict=True):
            assert (one - other).norm() <= 1e-3 * one.norm()


def test_the_three_losses_ignore_empty_slots():
    stimuli = Stimuli.of([[0.0] + [np.nan] * 9])
    outputs = torch.tensor([0.0, 2.0]).expand(5, 1, 10, 2)
    found = [
        error(outputs, stimuli, loss).item() for loss in ("euclidean", "angular", "similarity")
    ]
    assert found == pytest.approx([5, np.pi / 2, 1 - np.exp(-2.5)])


@pytest.mark.parametrize(
    "options", [{"loss": "angular"}, {"noise": 0}, {"recipe": "published", "loss": "similarity"}]
)
def test_dales_law_holds_exactly_after_large_steps(options):
    settings = CapacitySettings(neurons=8, batches=5, batch_size=10, learning_rate=2.0, **options)
    network, _ = train(settings, 0)
    stored = network.to_dataset()
    assert (stored["recurrent"] * np.repeat([1, -1], 4) >= 0).all()
    assert (stored["recurrent"] == 0).any()  # the projection was at work
    assert (stored["sensory"] >= 0).all()
    xr.testing.assert_identical(
        simulate(CapacityNetwork.from_dataset(stored), 20), simulate(network, 20)
    )


def test_a_silent_network_is_named():
    network = CapacityNetwork(CapacitySettings(neurons=4), 0).requires_grad_(False)
    network.decoder.zero_()
    with pytest.raises(TrainingError, match="silent"):
        simulate(network, 10)


@pytest.mark.slow
def test_the_standard_network_does_as_well_as_the_thesis():
    errors = error_moments(simulate(train(CapacitySettings(), 0)[0]))["mean_error"]
    assert (errors.diff("set_size") > 0).all()
    assert errors[0] <= 0.17
    assert errors[-1] <= 0.82
