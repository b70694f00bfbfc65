from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, special

from misrecall.errors import InputError
from misrecall.networks.rotational import descent, families, moments, optimisation, responses, schur
from misrecall.networks.rotational.moments import Linear, Task

PULSE = Task()
# Independent values for 2, 4, 6 and 10 neurons, to four figures.
SIZES = [2, 4, 6, 10]
CEILING = [0.020365, 0.051793, 0.086211, 0.158698]
CHAIN = [(29.29, 0.01534), (10.64, 0.02897), (6.257, 0.04073), (4.546, 0.06694)]
WEAK_CHAIN = [0.01510, 0.02618, 0.03012, 0.03675]
LEGENDRE = [(69.58, 0.01704), (59.13, 0.03788), (56.08, 0.05961), (53.72, 0.10431)]


def figures(*values):
    return [float(f"{value:.4g}") for value in values]


def random_network(seed=0, size=4):
    weights = np.random.default_rng(seed).normal(0, 0.3, (size, size))
    weights -= (np.linalg.eigvals(weights).real.max() + 0.05) * np.eye(size)
    return Linear.of(weights, 6 * families.cosine_inputs(size))


@pytest.mark.parametrize("index", range(4))
def test_the_hand_built_networks_and_the_ceiling(index):
    size = SIZES[index]
    tau, limit = families.best_time_constant(partial(families.chain_limit, size, time=50), 50)
    weak = moments.snr(families.from_modes(families.feedforward(size, tau, 0.5)), PULSE)
    assert figures(tau, limit, weak) == figures(*CHAIN[index], WEAK_CHAIN[index])
    assert figures(*families.best_legendre(size, PULSE)) == figures(*LEGENDRE[index])
    assert families.ceiling(size, 50) == pytest.approx(CEILING[index], abs=1e-6)
    assert moments.snr(families.from_modes(families.attractor(size)), PULSE) == pytest.approx(
        1 / (np.e * 50)
    )


def test_a_cue_that_lasts():
    chain = families.from_modes(families.feedforward(10, 1000, 5))
    assert moments.snr(chain, Task(10, 1, stationary=False)) == pytest.approx(0.850, abs=5e-4)
    modes = families.attractor(3), families.feedforward(6, 5, 0.5), families.hybrid(3)
    found = [moments.snr(families.from_modes(mode, 8), Task(10, 1)) for mode in modes]
    assert found == pytest.approx([0.01654, 0.0802, 0.00852], rel=3e-4)


@pytest.mark.parametrize("task", [Task(6), Task(6, 2), Task(6, 2, stationary=False)])
def test_the_exact_moments_agree_with_simulated_trials(task):
    network, rng, step, count = random_network(), np.random.default_rng(0), 0.02, 3000
    weights, cue = network.weights.numpy(), network.inputs.numpy()[:, 0]
    states = np.zeros((count, 4))
    for index in range(-2000 * task.stationary, 300):
        states += step * states @ weights.T + rng.normal(0, step**0.5, states.shape)
        states += cue * (step * (0 <= index < 100) if task.cue else index == 0)
    spread = moments.covariance(network, task, 6).numpy()
    assert states.mean(0) == pytest.approx(
        moments.means(network, task, 6)[:, 0].numpy(), abs=0.1 * spread.max() ** 0.5
    )
    assert np.cov(states.T) == pytest.approx(spread, abs=0.1 * spread.max())

    trials = responses.simulate(network, task, [1, 6], 5000)
    correct = (trials["response"] == trials["report"][:, 0]).mean()
    expected = special.ndtr(moments.snr(network, task) ** 0.5 / 2)
    assert correct == pytest.approx(expected, abs=0.015)
    assert responses.cross_temporal_accuracy(network, task, np.array([1.0, 6.0]))[
        1, 1
    ] == pytest.approx(expected)


@pytest.mark.parametrize("cue", [0, 2])
def test_energy_is_the_integral_of_the_squared_response(cue):
    network, task = random_network(), Task(6, cue)
    power = lambda time: float(moments.means(network, task, time).square().sum())  # noqa: E731
    expected = integrate.quad(power, 0, 400, points=[2], limit=200)[0]
    assert float(moments.energy(network, task)) == pytest.approx(expected, rel=1e-6)


def test_the_gradient_is_the_closed_form():
    network, time = random_network(), 6.0
    weights, gap = network.weights.numpy(), np.diff(network.inputs.numpy())[:, 0]
    spread = linalg.solve_continuous_lyapunov(weights, -np.eye(4))
    readout = np.linalg.solve(spread, linalg.expm(weights * time) @ gap)
    adjoint = linalg.solve_continuous_lyapunov(weights.T, -np.outer(readout, readout))
    expected = (
        2 * time * linalg.expm_frechet(weights.T * time, np.outer(readout, gap))[1]
        - 2 * adjoint @ spread
    )
    _, found = optimisation.with_gradient(
        lambda network: moments.pairwise_snr(network, Task(time))[0, 1], network, weights
    )
    assert found == pytest.approx(expected.ravel(), rel=1e-6)


@pytest.mark.parametrize("index", range(4))
def test_optimised_networks_come_near_the_ceiling_and_never_pass_it(index):
    best = optimisation.optimise(PULSE, SIZES[index], starts=1, steps=400)[0]
    assert 0.95 < moments.snr(best, PULSE) / CEILING[index] <= 1


def squared_error(mean, spread):
    """With the best readout it is a function of the SNR."""
    gap = mean[:, 1] - mean[:, 0]
    return 2 / (4 + gap @ torch.linalg.solve(spread, gap))


@pytest.mark.parametrize(("rule", "stimuli"), [("snr", 2), ("snr", 8), ("error", 2)])
def test_the_descents_closed_forms_are_torchs_gradients(rule, stimuli):
    task, weights = Task(6), random_network().weights.numpy()
    network = Linear.of(weights, 6 * families.cosine_inputs(4, stimuli))
    slopes, loss = descent.inverse_snr, optimisation.snr_loss(task)
    if rule == "error":
        slopes = descent.squared_error

        def loss(network):
            return squared_error(
                moments.means(network, task, 6), moments.covariance(network, task, 6)
            )

    found = descent.gradient(slopes, weights, network.inputs.numpy(), 6)
    _, expected = optimisation.with_gradient(loss, network, weights)
    assert found.ravel() == pytest.approx(expected, rel=1e-6)


def test_descent_reaches_the_best_attractor_and_refuses_to_overshoot():
    first = optimisation.start(2)
    path = descent.descend(descent.inverse_snr, first, 50, descent.SNR_RATE, 100)
    assert figures(moments.snr(Linear.of(path[-1], first.inputs), PULSE)) == pytest.approx(
        [1 / (np.e * 50)], rel=2e-3
    )
    with pytest.raises(InputError, match="unstable"):
        descent.descend(descent.inverse_snr, first, 50, 1e-4, 3)


@given(st.integers(0, 1000), st.integers(2, 7))
def test_the_standard_schur_form_does_not_depend_on_the_neurons_basis(seed, size):
    rng = np.random.default_rng(seed)
    weights, cue, turn = (
        rng.normal(size=(size, size)),
        rng.normal(size=size),
        np.linalg.qr(rng.normal(size=(size, size))).Q,
    )
    modes, basis = schur.standard_schur(weights, cue)
    assert basis @ modes @ basis.T == pytest.approx(weights, abs=1e-9)
    assert (np.diff(np.diag(modes)) > -1e-9).all()
    assert schur.standard_schur(turn @ weights @ turn.T, turn @ cue)[0] == pytest.approx(
        modes, abs=1e-6
    )


def test_an_unstable_or_ill_conditioned_network_is_named():
    with pytest.raises(InputError, match="unstable"):
        moments.snr(Linear.of(0.05 * np.eye(2), np.eye(2)), PULSE)
    with pytest.raises(InputError, match="ill-conditioned"):
        moments.snr(Linear.of(-np.eye(2), np.eye(2), np.ones((2, 2))), PULSE)
    with pytest.raises(InputError, match="time constants"):
        families.feedforward(3, -1, 1)
