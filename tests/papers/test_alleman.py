"""From sessions that differ in their tasks and regions, to the claims and figures."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
import xarray as xr

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.analysis.mechanisms.summary import describe_session, join_sessions
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.analysis.pseudo_population import recorded_alignment
from misrecall.papers.alleman import animals
from misrecall.papers.alleman import claims as alleman
from misrecall.plotting.style import save_figure
from misrecall.settings import SamplerSettings

LATER = "There is more evidence of swaps in delay 2 than in delay 1"


@pytest.fixture(scope="module")
def found(make_recording):
    sessions = {
        "both": make_recording("misselection", units=6, tasks=("retro", "pro", "single"), n=600),
        "retro": make_recording("misselection", units=6, seed=1).drop_vars("region"),
    }
    quick, described = (MixtureSettings(warmup=40, draws=30), SamplerSettings(chains=1)), {}
    for name, trials in sessions.items():
        fits = {f"delay{delay}": fit_neural_mixture(trials, delay, *quick) for delay in (1, 2)}
        root = xr.Dataset(attrs={"subject": "$Ada$", "planted": "misselection", "planted_share": 1})
        validation = cross_validate(trials, ValidationSettings(folds=2, splits=2))
        described[name] = describe_session(xr.DataTree.from_dict({"/": root} | fits), validation)
    return join_sessions(described).assign_attrs(source="simulated")


@pytest.fixture(autouse=True)
def without_controls(monkeypatch):
    """They sample, so `test_controls.py` runs them among the slow tests."""
    bare = [replace(test, controls=[]) for test in alleman.ON_MONKEYS]
    monkeypatch.setattr(alleman, "ON_MONKEYS", bare)
    monkeypatch.setattr(alleman, "ARISES_LATE", replace(alleman.ARISES_LATE, controls=[]))


def verdicts(claims):
    return {claim.claim: claim.verdict for claim in claims}


def test_simulated_sessions_say_nothing_about_monkeys(found):
    assert set(verdicts(alleman.neural_claims(found)).values()) == {"needs data"}


def test_recordings_are_judged_where_five_sessions_have_the_measure(found):
    recorded = found.isel(session=[0, 0, 0, 1, 1]).assign_attrs(source="recorded")
    too_few = alleman.neural_claims(recorded.isel(session=slice(4)))
    assert set(verdicts(too_few).values()) == {"needs data"}
    judged = verdicts(alleman.neural_claims(recorded))
    assert judged[LATER] == judged["Misselection emerges as the cue is shown"] == "reproduced"
    lacking = [claim for claim in judged if "rospective swaps mis" in claim or "region" in claim]
    assert [judged[claim] for claim in lacking] == ["needs data"] * 2
    weak = recorded.assign(weak=~recorded["weak"])
    assert verdicts(alleman.neural_claims(weak))[LATER] == "needs data"
    turned = recorded.assign(delay_gap=-recorded["delay_gap"])
    assert verdicts(alleman.neural_claims(turned))[LATER] == "not reproduced"


def test_the_papers_own_counts_pass_and_its_misbinding_is_no_alternative():
    significant = {"misbinding": (3, 2), "retro_alternative": (12, 9)}
    lower = [np.r_[np.arange(13) < e, np.arange(10) < w] * 0.5 for e, w in significant.values()]
    labels = {"statistic": ["lower"], "quantity": list(significant)}
    monkeys = xr.Dataset({"share": (("statistic", "quantity", "session"), [lower])}, labels)
    monkeys = monkeys.assign_coords(subject=("session", ["E"] * 13 + ["W"] * 10))
    rare = animals.misbinding_is_rare(monkeys)
    assert (rare.measured, rare.verdict) == ("E 3 of 13; W 2 of 10", "reproduced")
    assert animals.in_almost_every_session("misbinding")(monkeys).verdict == "not reproduced"


def test_networks_are_judged_only_on_good_fits_and_behaviour(found):
    trusted = found.assign(warning=("session", ["", ""]))
    assert alleman.network_claim(trusted, set()).verdict == "reproduced"
    assert alleman.network_claim(trusted, {("$Ada$", "both"), ("$Ada$", "retro")}).verdict == ""
    assert alleman.network_claim(found, set()).verdict == ""
    question = alleman.prospective_network(trusted, {("$Ada$", "retro")})
    assert (question.verdict, question.measured.count(",")) == ("", 3)
    assert alleman.prospective_network(found, set()).measured == ""


def test_the_planes_claim_needs_recorded_sessions(make_recording):
    pooled = recorded_alignment([make_recording("none", n=1500)])
    assert alleman.alignment_claim(pooled) == []
    (claim,) = alleman.alignment_claim(pooled.assign_attrs(source="recorded"))
    # These windows end at the cue, so delay 2 is unknown.
    assert (claim.measured[-5:], claim.verdict) == ("→ nan", "")


@pytest.mark.parametrize("name", ["alleman", "alleman2", "alleman3", "alleman_controls"])
def test_figures_label_simulated_sessions_and_doubtful_fits(found, name, tmp_path):
    figure = import_module(f"misrecall.papers.alleman.figures.{name}")
    if name == "alleman":
        data = figure.gather(found, found, found, xr.Dataset(attrs={"problem": "No units."}), [])
    else:
        data = figure.gather(found)
    assert "Do not trust" in data.attrs["warning"]
    assert data["title"].item() == "Planted: $Ada$ (simulated)"
    save_figure(figure.draw, data, tmp_path / name, dpi=30)
