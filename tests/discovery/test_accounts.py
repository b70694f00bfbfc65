"""How a network makes an effect, on networks that were wired to make it in a known way."""

import numpy as np
import planted_circuits as planted
import pytest

import misrecall
from misrecall import discovery, storage
from misrecall.discovery import accounts, transplants
from misrecall.networks.diffusion import training

WAYS = {
    "strengthens": (planted.cued, "the cue strengthens its item (1.6"),
    "removes": (planted.cued, "the cue removes the other items (to 60%"),
    "read-out": (planted.cued, "the cue acts at the read-out"),
    "diffuses": (planted.delayed, "the memory diffuses"),
    "fades": (planted.delayed, "the memory fades (to 60%"),
    "drifts": (planted.delayed, "the memory drifts"),
    "loses": (planted.delayed, "the memory loses items"),
    "clock": (planted.delayed, "a clock tells the read-out"),
    "stored": (planted.in_turn, "the memory is weaker (to 60%"),
    "read": (planted.in_turn, "the read-out treats the positions differently"),
}


def account_of(network):
    (account,) = accounts.accounts(transplants.study(network, network.settings.task))
    return account


@pytest.mark.parametrize("way", WAYS)
def test_the_planted_way_is_named_and_no_other(way):
    wire, words = WAYS[way]
    ways = account_of(wire(way)).ways
    assert ways.startswith(words)
    assert " and " not in ways.replace("and fades (to 83%", "")  # a squashed ring is smaller too


def test_a_network_without_the_effect_gets_no_account():
    network = planted.cued("none")
    assert account_of(network).ways == accounts.NO_EFFECT
    assert account_of(training.untrained(network, 1)).ways == accounts.NO_EFFECT


def test_the_page_tells_apart_two_networks_with_one_effect(tmp_path, monkeypatch):
    networks = [planted.cued("strengthens"), planted.cued("read-out"), planted.cued("none")]
    table = misrecall.simulate(networks[0], 3000, activity=False).drop_vars("cell")

    def in_place_of_training(job, device):
        history = training.train(job.settings.model_copy(update={"batches": 1}), job.seed)[1]
        storage.save(history, job.folder / "history.nc")
        return networks[job.seed]

    monkeypatch.setattr(discovery, "trained", in_place_of_training)
    options = {"method": "ml", "batches": 2, "neurons": 5, "hold_out": 0}
    found = misrecall.discover(table, tmp_path, cue_time="after", seeds=3, **options)
    first, second, third = found.networks.to_dict("records")
    assert (first["missed"], second["missed"]) == ("", "")
    assert "of the effect on log κ of invalid cue against valid cue" in third["missed"]
    assert third["effects"] == ""
    page = found.report.read_text(encoding="utf-8")
    assert page.count("the cue strengthens its item") == page.count("cue acts at the read-out") == 2
    assert "Behaviour leaves this open" in page
    made = found.contrasts.query("judged and parameter == 'kappa'")
    np.testing.assert_allclose(made["made"], 2 * np.log([0.6, 0.6, 1]), atol=0.15)  # κ ∝ length²
