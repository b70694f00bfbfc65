import html
import re
from importlib import import_module

import pandas as pd
import pytest
import xarray as xr
import yaml

from misrecall import storage
from misrecall.errors import InputError
from misrecall.jobs import catalogue
from misrecall.papers import report
from misrecall.papers.alleman import finding as alleman
from misrecall.papers.capacity import finding as capacity
from misrecall.papers.radmard import finding as radmard

SETTINGS = {"preset": "standard", "seeds": 3, "sampler": {"chains": 4, "draws": 1000}}
SWAPS, ALIGNS, *_ = radmard.HEADLINES
MARKUP = "<script>alert(1)</script>"


class Folder:
    """A results folder, filled with small made-up files."""

    def __init__(self, path):
        self.path = path
        self.settings("settings.yaml")

    def settings(self, name, **changes):
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_text(yaml.safe_dump(SETTINGS | changes), encoding="utf-8")

    def claims(self, target, paper, verdicts, **columns):
        table = pd.DataFrame({"paper": paper, "claim": list(verdicts)})
        table = table.assign(published="1", measured="0.10", verdict=list(verdicts.values()))
        table = table.assign(test="over 2", source="simulated", note="").assign(**columns)
        storage.save_table(table, self.path / "claims" / f"{target}.csv")
        self.settings(f"settings/{target}.yaml")

    def figure(self, name, **attrs):
        data = xr.Dataset(attrs={"caption": f"Caption of {name}."} | attrs)
        storage.save(data, self.path / "figures" / f"{name}.nc")
        (self.path / "figures" / f"{name}.png").write_bytes(b"picture")

    def page(self):
        report.write(self.path)
        return (self.path / "report.html").read_text(encoding="utf-8")

    def opening(self, paper):
        section = re.search(f'<section id="{paper}">(.*?)</section>', self.page(), re.DOTALL)[1]
        return " ".join(html.unescape(re.sub("<.*?>", "", section)).split())

    def finding(self):
        return html.unescape(re.search('"finding ours">(.*?)</p>', self.page())[1])


@pytest.fixture
def results(tmp_path):
    return Folder(tmp_path)


@pytest.mark.parametrize(
    ("verdict", "sentence"),
    [
        ("reproduced", "We find that {holds}."),
        ("not reproduced", "We find that {fails}."),
        ("depends on recipe", "It depends on the seed or the way of training whether {holds}."),
        ("needs data", "We lack the data to test whether {holds}."),
        ("", "We have no verdict on whether {holds}."),
        ("varies by seed", "It varies from seed to seed whether {holds}."),
        ("inconclusive", "Our test cannot tell whether {holds}."),
        ("unheard of", "Our verdict is “unheard of” on whether {holds}."),
    ],
)
def test_the_finding_follows_the_verdict(results, verdict, sentence):
    results.claims("index", radmard.PAPER, {ALIGNS: verdict})
    assert results.finding() == sentence.format(**vars(radmard.HEADLINES[ALIGNS]))


def test_a_success_never_hides_a_failure(results):
    verdicts = {SWAPS: "reproduced", ALIGNS: "not reproduced", "Another": "not reproduced"}
    results.claims("index", radmard.PAPER, verdicts)
    holds, fails = radmard.HEADLINES[SWAPS].holds, radmard.HEADLINES[ALIGNS].fails
    assert results.finding() == f"We find that {holds}, but that {fails}."
    assert "not reproduced (2), reproduced (1)" in results.opening("radmard")


def test_simulated_sessions_give_no_finding_on_monkeys(results):
    verdicts = dict.fromkeys(alleman.HEADLINES, "needs data") | {"A network's": "reproduced"}
    results.claims("alleman", alleman.PAPER, verdicts, source=[*["recorded"] * 3, "simulated"])
    assert results.finding().startswith("We lack the data to test whether monkeys")
    assert "Claims on recorded data: needs data (3)." in results.opening("alleman")


def test_a_claim_shows_its_figure_and_controls(results):
    control = "noise: 0.01; a shuffle: 0.02"
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"}, figure="2B", control=control)
    assert "Fig. 2B" in results.page()
    assert "<small>a shuffle: 0.02</small>" in results.page()


def test_a_smoke_run_states_no_finding(results):
    results.claims("index", radmard.PAPER, {ALIGNS: "reproduced"})
    assert "Unconverged" not in results.page()
    results.settings("settings/index.yaml", preset="smoke", seeds=1)
    assert "Unconverged" in results.page()
    assert "no finding" in results.finding()
    assert "one seed" not in results.page()


def test_a_later_target_replaces_a_claim_in_its_place(results):
    results.claims("robustness", radmard.PAPER, {ALIGNS: "depends on recipe"})
    results.claims("index", radmard.PAPER, {ALIGNS: "reproduced", SWAPS: ""}, note="=Early")
    assert results.finding().startswith("We have no verdict on whether simulated networks")
    assert "it depends on the seed" in results.finding()
    assert (results.path / "claims.csv").read_text(encoding="utf-8").splitlines() == [
        "paper,claim,published,measured,verdict,test,source,note,figure,control,format_version",
        f'{radmard.PAPER},"{ALIGNS}",1,0.10,depends on recipe,over 2,simulated,,,,1',
        f"{radmard.PAPER},{SWAPS},1,0.10,,over 2,simulated,'=Early,,,1",
    ]


def test_a_claim_counts_for_its_paper_whichever_target_judged_it(results):
    verdicts = {"Late swaps": "not reproduced", "Planted": "reproduced"}
    results.claims("alleman", [radmard.PAPER, alleman.PAPER], verdicts)
    assert "Late swaps" in results.page()
    assert "not reproduced" not in results.opening("alleman")
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    assert "not reproduced (1)" in results.opening("radmard")


def test_the_main_figure_comes_before_the_claims_and_the_others_after(results):
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    results.claims("radmard", radmard.PAPER, {"Another": "reproduced"})
    results.figure("index_planes")
    results.figure("figure4", title="Planes")
    assert re.findall(r"Caption of \w+|over 2|<h3>\w+</h3>", results.page()) == [
        "Caption of figure4",
        "over 2",
        "over 2",
        "<h3>index_planes</h3>",
        "Caption of index_planes",
    ]


@pytest.mark.parametrize("missing", ["figure4.png", "figure4.nc", "../claims/radmard.csv"])
def test_a_figure_that_is_being_redrawn_gives_way(results, missing):
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    results.claims("radmard", radmard.PAPER, {"Another": "reproduced"})
    results.figure("index_planes")
    results.figure("figure4")
    (results.path / "figures" / missing).unlink()
    assert "Caption of index_planes" in results.opening("radmard")
    assert "Caption of figure4" not in results.page()


def test_a_damaged_figure_is_an_error(results):
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    results.figure("index_planes")
    (results.path / "figures" / "index_planes.nc").write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"index_planes\.nc"):
        results.page()


def test_a_stale_target_names_what_changed_and_what_to_run(results):
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    results.claims("capacity", capacity.PAPER, {"Another": "reproduced"})
    assert "out of date" not in results.page()
    results.settings("settings/capacity.yaml", seeds=2, sampler={"chains": 4, "draws": 10})
    assert "out of date" not in results.opening("radmard")
    assert "the latest run's: sampler.draws, seeds." in results.opening("capacity")
    assert "run snakemake capacity with" in results.opening("capacity")
    results.settings("settings.yaml", seeds=5)
    assert "run snakemake with" in results.opening("radmard")


def test_the_warning_of_one_seed_follows_the_targets_own_settings(results, monkeypatch):
    monkeypatch.setattr(capacity, "USES_SEEDS", False)
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    results.claims("capacity", capacity.PAPER, {"Another": "reproduced"})
    results.settings("settings.yaml", seeds=1)
    assert "one seed" not in results.page()
    for target in ("index", "capacity"):
        results.settings(f"settings/{target}.yaml", seeds=1)
    assert "snakemake --config seeds=3" in results.opening("radmard")
    assert "one seed" not in results.opening("capacity")


def test_results_without_recorded_settings_say_so(results):
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    assert "did not record" not in results.page()
    (results.path / "settings" / "index.yaml").unlink()
    assert "did not record" in results.page()
    assert "out of date" not in results.page()


def test_mixtures_are_shown_for_the_targets_own_seeds(results):
    results.claims("index", radmard.PAPER, {SWAPS: "reproduced"})
    results.settings("settings/index.yaml", seeds=2)
    fit = xr.Dataset(
        {name: ("parameter", [0.125]) for name in ("mean", "lower", "upper")},
        {"parameter": ["p_swap"]},
    ).assign(trials=10, r_hat=1.0, ess_bulk=500, divergences=0, warning="")
    for seed in range(3):
        storage.save(fit, results.path / f"networks/index_swap/seed{seed}/behaviour.nc")
    assert re.findall(r"index_\w+, seed \d", results.page()) == [
        "index_swap, seed 0",
        "index_swap, seed 1",
    ]


def test_a_users_text_stays_text(results):
    results.claims("alleman", alleman.PAPER, dict.fromkeys(alleman.HEADLINES, MARKUP), note=MARKUP)
    results.figure("alleman", title=f'">{MARKUP}', caption=MARKUP)
    results.settings("settings.yaml", **{MARKUP: MARKUP})
    sessions = pd.DataFrame({"status": ["analysed", "left out"]})
    columns = ["session", "subject", "source", "units", "r_hat", "notes"]
    storage.save_table(
        sessions.assign(**dict.fromkeys(columns, MARKUP)), results.path / "recordings/sessions.csv"
    )
    page = results.page()
    assert "<script" not in page
    assert f"{html.escape(MARKUP)} was left out" in page


def test_an_empty_folder_gives_an_empty_report(results):
    assert "No target has results yet" in results.page()
    assert pd.read_csv(results.path / "claims.csv").empty


@pytest.mark.parametrize("paper", dict.fromkeys(catalogue.TARGETS.values()))
def test_main_figures_are_the_papers_own(paper):
    finding = import_module(f"misrecall.papers.{paper}.finding")
    names = {part.name for part in catalogue.figures() if part.paper == paper}
    assert set(finding.MAIN_FIGURES) <= names
