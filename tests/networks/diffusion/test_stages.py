import pytest
import torch

from misrecall import storage
from misrecall.errors import InputError
from misrecall.networks.checkpoints import Checkpoint, state_in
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
        (FEATURE | {"swap_rate": 0.05}, [("optimal", 0), ("diffusion", 0), ("diffusion", 0.3)]),
        (
            FEATURE | {"swap_rate": 0.1, "swap_function": "smooth"},
            [("optimal", 0), ("diffusion", 0), ("diffusion", 0.3), ("diffusion", 0.5)],
        ),
    ],
)
def test_a_chain_follows_the_authors_order(task, expected):
    settings = NetworkSettings(**TINY, task=task, chain=True)
    assert [
        (link.objective, link.task.swap_rate) for link in stages.chain_before(settings)
    ] == expected
    phases = training.train(settings, 0)[1]["phase"].to_numpy()
    assert len(phases) == 5 + 2 * len(expected) + 4


LINKS = [{"objective": "optimal", "batches": 3}, {"errors": {"swap_rate": 0.3}, "batches": 2}]
AUTHORS = {"losses": "authors", "rate_penalty": 1e-5, "nonlinearity": "softplus"}
THEIR_TRIAL = {"blank": "after_cue", "target_sd": 0.125}


@pytest.mark.parametrize("recipe", [{}, {"recipe": "published", "repeats": 8}])
def test_a_chain_of_stored_links_is_the_chain_trained_at_once(recipe, tmp_path):
    task = FEATURE | THEIR_TRIAL | {"swap_rate": 0.05}
    settings = NetworkSettings(**TINY, **AUTHORS, **recipe, task=task, chain=True, links=LINKS)
    start = training.train_preamble(settings, 1)
    for number, link in enumerate([*stages.chain_before(settings), settings]):
        folder = tmp_path / str(number)
        network, joined = training.train(link, 1, checkpoint=Checkpoint(folder), preamble=start)
        start = training.stored_start(str(folder / "weights.nc"))
    at_once, history = training.train(settings, 1)
    assert network.to_dataset().equals(at_once.to_dataset())
    assert joined.equals(history)
    # One optimiser has run through all phases. SOAP's first gradient is no step.
    state = state_in(start)
    steps = state["optimiser.0.step"] if recipe else state["optimiser.steps"] + 1
    assert steps == 5 + 3 + 2 + 4
    with pytest.raises(InputError, match="another chain"):
        training.train(stages.chain_before(settings)[0], 1, preamble=start)
    assert training.stored_start(str(tmp_path / "absent" / "weights.nc")) is None


def test_a_link_may_change_only_the_errors():
    with pytest.raises(InputError, match="and not margin"):
        NetworkSettings.checked(chain=True, links=[{"errors": {"margin": 1}, "batches": 1}])
    with pytest.raises(InputError, match="set chain to true"):
        NetworkSettings.checked(links=LINKS)


@pytest.mark.parametrize("phase", ["preamble", "optimal", "diffusion"])
def test_the_authors_losses_are_those_of_their_code(phase):
    runs = []

    def watched(weights, drive):
        runs.append((reference.run(weights, drive), weights.readout))
        return runs[-1][0]

    def terms(losses):
        changes = {"losses": losses, "recipe": "published", "repeats": 8, "offset_penalty": 1e-3}
        settings = NetworkSettings(**TINY | AUTHORS | changes, task=THEIR_TRIAL)
        objectives = training.start(settings, 0, watched)
        found = next(getattr(objectives, phase)(torch.Generator().manual_seed(0)))
        return {name: value.item() for name, value in found.items()}

    summed, theirs = terms("summed"), terms("authors")
    error = "denoising" if phase == "diffusion" else "report"
    assert theirs[error] == pytest.approx(summed[error] / 2)
    (rates, _), readout = runs[-1]
    *before, last = rates.split([5, 1, 5, 1, 5] if phase == "preamble" else [5, 15, 5, 1, 40])
    epochs = [*before, last - readout.T @ readout @ last]
    norms = sum(epoch.norm(dim=1).mean().item() for epoch in epochs)
    assert theirs["rate"] == pytest.approx(1e-5 * norms, rel=1e-4)
    means = (readout @ before[-1][-1]).view(2, 2, 8).mean(2)
    assert theirs["offset"] == pytest.approx(1e-3 * means.norm(dim=0).mean().item(), rel=1e-4)


@pytest.mark.parametrize("nonlinearity", ["relu", "softplus"])
def test_an_integrator_gives_back_the_nullspace(nonlinearity):
    settings = NetworkSettings(start="integrator", branching=(2, 1), nonlinearity=nonlinearity)
    start = training.start(settings, 0, reference.run)
    weights, rest = start.parameters.weights(start.task.timeline), start.parameters.baseline
    memory = 10 * torch.randn(16, 50, generator=torch.Generator().manual_seed(0))
    memory -= weights.readout.T @ weights.readout @ memory
    back = reference.somas(weights, weights.bias[0, :, None], rest + memory, None) - rest
    torch.testing.assert_close(back, memory, rtol=0.01, atol=0.01)
