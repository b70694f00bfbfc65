import numpy as np
import pytest
import torch
from scipy import stats

from misrecall.networks.diffusion.noising import GaussianMixture, Noising
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import IndexCuedSettings

NOISING = Noising(40)


def seeded():
    return torch.Generator().manual_seed(0)


def test_the_noise_falls_from_its_maximum_to_zero():
    noise_sd = make_task(IndexCuedSettings()).timeline.noise_sd
    assert noise_sd[:29].numpy() == pytest.approx(0.55, abs=0.005)
    assert (noise_sd[28:].diff() < 0).all()
    assert noise_sd[-1] == 0


def test_the_teacher_is_one_markov_chain_of_eq_2():
    data = torch.full((1, 200_000), 2.5)
    chain = torch.cat([NOISING.trajectory(data, seeded()), data[None]])[:, 0].numpy()
    beta = np.linspace(0.3, 0.01, 40)[:, None]
    innovations = (chain[:-1] - np.sqrt(1 - beta) * chain[1:]) / np.sqrt(beta)
    assert innovations.mean(1) == pytest.approx(0, abs=0.012)
    assert np.cov(innovations) == pytest.approx(np.eye(40), abs=0.015)


def test_the_posterior_mean_and_sd_describe_the_chains_next_step():
    data = torch.randn(1, 200_000, generator=torch.Generator().manual_seed(1)) + 2
    noised = NOISING.trajectory(data, seeded())
    residual = torch.cat([noised[1:], data[None]]) - NOISING.posterior_mean(noised, data)
    assert residual.mean((1, 2)).numpy() == pytest.approx(0, abs=0.006)
    assert residual.std((1, 2)).numpy() == pytest.approx(NOISING.noise_sd.numpy(), abs=0.004)


@pytest.mark.parametrize("shared", [True, False])
def test_expected_data_is_bayes_rule_on_a_grid(shared):
    centres, weights = np.array([-2.0, 0.5, 2.5]), np.array([0.7, 0.0, 0.3])
    means = torch.tensor(centres, dtype=torch.float32).view((3, 1) if shared else (3, 1, 1))
    column = torch.tensor(weights, dtype=torch.float32)[:, None]
    noised = torch.linspace(-1, 1.5, 40).view(40, 1, 1)
    found = NOISING.expected_data(noised, GaussianMixture(means, 0.2, column, column))

    grid = np.linspace(-6, 6, 6001)
    prior = weights @ stats.norm.pdf(grid, centres[:, None], 0.2)
    kept = np.cumprod(1 - np.linspace(0.01, 0.3, 40))[::-1, None]
    posterior = prior * stats.norm.pdf(noised[:, 0], np.sqrt(kept) * grid, np.sqrt(1 - kept))
    assert found.flatten().numpy() == pytest.approx(posterior @ grid / posterior.sum(1), abs=2e-4)
