import numpy as np
import pytest
import torch
from scipy import special, stats

from misrecall import circular
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import IndexCuedSettings


def target_errors(even_share=0.0, **settings):
    """Errors of draws from the target about the cued colour, and about the other."""
    task, generator = make_task(IndexCuedSettings(**settings)), torch.Generator().manual_seed(0)
    stimuli = task.draw(100_000, generator)
    x, y = task.target(stimuli).sample(generator, even_share)
    errors = circular.wrap((torch.atan2(y, x) - stimuli["report"]).numpy())
    return np.where(stimuli["cued"] == 0, errors, errors[::-1])


def test_colours_are_uniform_and_keep_their_margin():
    stimuli = make_task(IndexCuedSettings()).draw(20_000, torch.Generator().manual_seed(0))
    colours = stimuli["report"].numpy()
    assert np.abs(circular.wrap(colours[0] - colours[1])).min() == pytest.approx(
        np.pi / 4, abs=0.01
    )
    assert stats.kstest(colours[1], stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001


def test_the_input_is_eq_7():
    stimuli = {"report": torch.tensor([[0.0], [np.pi / 2]]), "cued": torch.tensor([1])}
    embedding = {"cue_embedding": torch.tensor([[1.0, 5], [2, 6], [3, 7], [4, 8]])}
    found = make_task(IndexCuedSettings()).sensory(stimuli, embedding)[..., 0].numpy()
    expected = [[1, 0, 0, 1, 0, 0, 0, 0], [0, 0, 0, 0, 5, 6, 7, 8]]
    assert found == pytest.approx(np.array(expected), abs=1e-6)


@pytest.mark.parametrize(("even_share", "swaps"), [(0.0, 0.1), (0.6, 0.34)])
def test_the_target_swaps_at_its_rate(even_share, swaps):
    errors = np.abs(target_errors(even_share, swap_rate=0.1))
    assert (errors[1] < errors[0]).mean() == pytest.approx(swaps, abs=0.005)
    assert np.sqrt((errors.min(0) ** 2).mean()) == pytest.approx(0.08, abs=0.002)


@pytest.mark.parametrize("kappa", [3.0, 11.7, 50.0, None])
def test_the_target_has_the_moments_of_the_mixture(kappa):
    errors = target_errors(swap_rate=0.15, guess_rate=0.1, kappa=kappa, margin=0)
    for order in (1, 3, 5):
        width = np.exp(-((0.08 * order) ** 2) / 2)
        if kappa:
            width = special.iv(order, kappa) / special.iv(0, kappa)
        found = np.cos(order * errors).mean(1)
        assert found == pytest.approx([0.75 * width, 0.15 * width], abs=0.007)
