import numpy as np
import pytest
import torch
from pydantic import ValidationError

from misrecall.networks.diffusion import stages, training
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import NetworkSettings

TINY = {"neurons": 5, "branching": (2, 2), "batches": 10, "preamble_batches": 0, "batch_size": 16}
SHARP = {"kind": "feature_cued", "swap_function": "sharp", "swap_rate": 0.2}


def test_the_scores_of_a_step_are_those_of_a_coin():
    """A third of the distances are near, so the scores are √2 and -1/√2."""
    probe = torch.tensor([[0.0, 3.0, 0.0], [1.0, -2.5, 2.0]])
    scores = make_task(NetworkSettings(task=SHARP).task).hint_scores({"probe": probe})
    assert scores.tolist() == pytest.approx([2**0.5, 2**0.5, -(0.5**0.5)], abs=0.02)


def test_the_hint_touches_neither_the_output_nor_the_baseline():
    parameters = training.start(NetworkSettings(task=SHARP), 0, None).parameters
    direction = parameters.null_direction
    assert direction.norm() == pytest.approx(1 / parameters.gain)
    assert [direction.sum(), *parameters.readout @ direction] == pytest.approx([0] * 3, abs=1e-6)


def test_the_hint_is_withdrawn_and_leaves_the_preamble_shared():
    plain, hinted = (NetworkSettings(**TINY, task=SHARP, swap_hint=weight) for weight in (0, 1))
    assert stages.preamble_name(plain) == stages.preamble_name(hinted)
    (first, without), (second, history) = (
        training.train(network, 0) for network in (plain, hinted)
    )
    assert "hint" not in without
    assert np.isfinite(history["hint"]).values.tolist() == [True] * 7 + [False] * 3
    assert not torch.equal(first.weights.synapses, second.weights.synapses)


@pytest.mark.parametrize("change", [{"swap_function": "flat"}, {"swap_rate": 0}, {"edge": 0}])
def test_swaps_that_ignore_distance_get_no_hint(change):
    assert (
        "hint"
        not in training.train(NetworkSettings(**TINY, task=SHARP | change, swap_hint=1), 0)[1]
    )


@pytest.mark.parametrize("given", [{}, {"task": SHARP, "recipe": "published"}])
def test_a_hint_needs_feature_cues_and_the_fast_recipe(given):
    with pytest.raises(ValidationError, match="swap_hint needs"):
        NetworkSettings(**given, swap_hint=1)
