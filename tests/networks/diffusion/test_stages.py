import pytest
import torch

from misrecall import storage
from misrecall.errors import InputError
from misrecall.networks.diffusion import reference, stages, training
from misrecall.settings import NetworkSettings

TINY = {"neurons": 5, "branching": (2, 2), "batches": 4, "preamble_batches": 5, "batch_size": 16}
FEATURE = {"kind": "feature_cued", "tuning": 5, "projections": "random"}


@pytest.mark.parametrize("task", [{}, FEATURE])
def test_a_shared_preamble_gives_the_same_network(task, tmp_path):
    other = NetworkSettings(**TINY, task=task, objective="optimal", window=3)
    storage.save(training.train_preamble(other, 1), tmp_path / "preamble.nc")
    preamble = storage.load(tmp_path / "preamble.nc")

    settings = NetworkSettings(**TINY, task=task | {"swap_rate": 0.2}, rate_penalty=1e-5)
    (alone, history), (shared, joined) = (
        training.train(settings, 1, preamble=given) for given in (None, preamble)
    )
    assert shared.to_dataset().equals(alone.to_dataset())
    assert joined.equals(history)
    for wrong, seed in [(settings, 2), (settings.model_copy(update={"batch_size": 8}), 1)]:
        with pytest.raises(InputError, match="preamble of other settings"):
            training.train(wrong, seed, preamble=preamble)


@pytest.mark.parametrize(
    ("task", "expected"),
    [
        ({}, []),
        ({"swap_rate": 0.1}, [("diffusion", 0), ("optimal", 0), ("diffusion", 0.05)]),
        (FEATURE, [("optimal", 0)]),
        (FEATURE | {"swap_rate": 0.05}, [("optimal", 0), ("diffusion", 0)]),
    ],
)
def test_a_chain_follows_the_authors_order(task, expected):
    settings = NetworkSettings(**TINY, task=task, chain=True)
    assert [
        (own.objective, own.task.swap_rate) for own in stages.chain_before(settings)
    ] == expected
    phases = training.train(settings, 0)[1]["phase"].to_numpy()
    assert len(phases) == 5 + 2 * len(expected) + 4


@pytest.mark.parametrize("nonlinearity", ["relu", "softplus"])
def test_an_integrator_gives_back_the_nullspace(nonlinearity):
    settings = NetworkSettings(start="integrator", branching=(2, 1), nonlinearity=nonlinearity)
    start = training.start(settings, 0, reference.run)
    weights, rest = start.parameters.weights(start.task.timeline), start.parameters.baseline
    memory = 10 * torch.randn(16, 50, generator=torch.Generator().manual_seed(0))
    memory -= weights.readout.T @ weights.readout @ memory
    back = reference.somas(weights, weights.bias[0, :, None], rest + memory, None) - rest
    torch.testing.assert_close(back, memory, rtol=0.01, atol=0.01)
