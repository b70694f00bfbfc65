"""From sessions that differ in their tasks and regions, to the claims and figures."""

from importlib import import_module

import pytest
import xarray as xr

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.analysis.mechanisms.summary import describe_session, join_sessions
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.analysis.pseudo_population import recorded_alignment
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


def verdicts(claims):
    return {claim.claim: claim.verdict for claim in claims}


def test_simulated_sessions_say_nothing_about_monkeys(found):
    assert set(verdicts(alleman.neural_claims(found)).values()) == {"needs data"}


def test_recordings_are_judged_where_five_sessions_have_the_measure(found):
    recorded = found.isel(session=[0, 0, 0, 1, 1]).assign_attrs(source="recorded")
    assert verdicts(alleman.neural_claims(recorded.isel(session=slice(4))))[LATER] == "needs data"
    judged = verdicts(alleman.neural_claims(recorded))
    assert judged[LATER] == "reproduced"
    assert {verdict for claim, verdict in judged.items() if "rospective swaps mis" in claim} == {
        "needs data"
    }
    weak = recorded.assign(weak=~recorded["weak"])
    assert verdicts(alleman.neural_claims(weak))[LATER] == "needs data"
    turned = recorded.assign(delay_gap=-recorded["delay_gap"])
    assert verdicts(alleman.neural_claims(turned))[LATER] == "not reproduced"


@pytest.mark.parametrize("planted", ["misselection", "misbinding", "none"])
def test_only_the_true_mechanism_counts_as_recovered(found, planted):
    (claim,) = alleman.recovery_claims(found.assign(planted=("session", [planted] * 2)))
    assert claim.verdict == ("reproduced" if planted == "misselection" else "not reproduced")


def test_networks_are_judged_only_on_good_fits_and_behaviour(found):
    def verdict(mechanisms, missed):
        return alleman.network_claims(mechanisms, mechanisms, missed)[0].verdict

    trusted = found.assign(warning=("session", ["", ""]))
    assert verdict(trusted, set()) == "reproduced"
    assert verdict(trusted, {("$Ada$", "both"), ("$Ada$", "retro")}) == ""
    assert verdict(found, set()) == ""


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
