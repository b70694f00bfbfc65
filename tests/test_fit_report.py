"""The page of a fit: what it says, and that the workflow writes what the command does."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from fit_table import fit_table

import misrecall
from misrecall.cli import main
from misrecall.errors import InputError
from misrecall.fit_report import words
from misrecall.fit_report.settings import FitSettings
from misrecall.jobs.config import validate
from misrecall.jobs.experiments import OwnExperiment
from misrecall.settings import SamplerSettings

LEVEL = '<i id="mine">$\\frac{$'
FORMULA = "p_guess ~ cue"


@pytest.fixture
def table(tmp_path):
    """Four simulated subjects, who guess on 10% of trials in one condition and 50% in the other."""
    rng, late = np.random.default_rng(0), np.arange(800) % 2 == 1
    target = rng.uniform(-np.pi, np.pi, 800)
    kappa = 10 * (rng.random(800) > np.where(late, 0.5, 0.1))
    columns = {"id": np.arange(800) // 200, "cue": np.where(late, "late", LEVEL), "target": target}
    frame = pd.DataFrame(columns | {"response": rng.vonmises(target, kappa)})
    frame.to_csv(tmp_path / "trials.csv", index=False)
    return tmp_path / "trials.csv"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.attributes = "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, _, attrs):
        self.attributes += attrs


def test_the_workflow_writes_the_commands_page_and_labels_stay_text(table, tmp_path):
    options = "--unit radians --subject id --model two_component --method ml --bias --rank sdm"
    main(["fit", str(table), *options.split(), "--formula", FORMULA, "--out", str(tmp_path / "a")])
    keys = {"model": "two_component", "method": "ml", "bias": True, "rank": "sdm"}
    experiment = OwnExperiment(table=table, unit="radians", subject="id", formulas=FORMULA, **keys)
    asked = FitSettings(**experiment.deciding_the_fit())
    fit_table(experiment.tables, tmp_path / "b", experiment.reading, asked, SamplerSettings())
    page = Page(tmp_path / "a" / "report.html")
    assert page.text == Page(tmp_path / "b" / "report.html").text

    assert f"cue late − cue {LEVEL}" in page.text
    assert ("id", "mine") not in page.attributes
    assert all(
        value.startswith(("data:", "#")) for key, value in page.attributes if key in ("src", "href")
    )
    effect = pd.read_csv(tmp_path / "a" / "effects.csv").set_index("parameter").loc["p_guess"]
    assert effect["lower"] < 0.4 < effect["upper"]
    assert "{mean:.3f} [{lower:.3f}, {upper:.3f}]".format(**effect) in page.text
    assert "Oberauer (2023)" in page.text
    answer = f"P(guess) is higher with cue late than with cue {LEVEL}, by {effect['mean']:.3f}"
    assert page.text.index(answer) < page.text.index("Estimates")
    shown = misrecall.storage.load(tmp_path / "a" / "figures" / "estimates.nc")
    assert set(shown["subject"].data) == {"", *"0123"}

    # A later fit leaves nothing of this one behind.
    trials = misrecall.read_table(table, unit="radians")
    later = misrecall.report_fit(misrecall.fit(trials, method="ml"), tmp_path / "a")
    assert "Effects" not in Page(later).text
    assert {path.stem for path in (tmp_path / "a" / "figures").iterdir()} == {"predictive"}


def test_only_the_model_and_the_method_of_a_fit_reach_the_networks(table):
    def recipe(**keys):
        return OwnExperiment(table=table, unit="radians", **keys).deciding_the_target()

    plain = {"unit": "radians", "set_sizes": [], "cue": "auto", "method": "stan", "hold_out": 0.1}
    assert recipe() == recipe(formulas=[FORMULA], bias=True, rank="all", loo=True) == plain
    assert recipe(model="imm") == plain | {"model": "imm"}
    for keys, reason in [({"model": "slot"}, "nknown model"), ({"formulas": "kappa"}, "formula")]:
        with pytest.raises(InputError, match=reason):
            validate(OwnExperiment, {"table": table, **keys})


@pytest.mark.parametrize(
    ("gaps", "errors", "verdict"),
    [
        ([0, 3, 9], [0, 2, 2], "a comes first, but is within two standard errors of b."),
        ([5, 0, 9], [2, 0, 2], "b comes first, by more than two standard errors."),
        ([0, 1, 9], [np.nan] * 3, "a comes first, but is within 2 units of b."),
        ([0, 9, np.nan], [0, 1, np.nan], "standard errors. There is no score for c."),
        ([0, np.nan, np.nan], [0, np.nan, np.nan], "there is nothing to compare."),
    ],
)
def test_a_model_wins_only_by_more_than_its_error(gaps, errors, verdict):
    ranking = pd.DataFrame({"model": list("abc"), "warning": ""})
    for key in ("aic", "bic"):
        ranking[[key, f"{key}_difference", f"{key}_se"]] = np.column_stack([gaps, gaps, errors])
    loo = ranking.assign(
        difference=-ranking["aic"],
        difference_se=ranking["aic_se"] / 10,
        difference_se_subjects=errors,
    )
    found = list(words.of_comparison({"ranking": ranking, "loo": loo}))
    assert [text.endswith(verdict) for text in found] == [True] * 3


def test_an_interval_that_holds_zero_or_is_missing_is_no_effect():
    effects = pd.DataFrame({"lower": [-1, 0, np.nan], "upper": [1, 0, np.nan], "warning": ""})
    assert "0 of 2 contrasts" in words.of_effects(effects)
    assert "nothing can be said" in words.of_effects(effects[2:])


def test_the_answer_gives_each_direction_and_can_find_nothing(make_trials):
    def answer(mean):
        ends = {"mean": [mean], "lower": mean - 0.1, "upper": mean + 0.1, "warning": ""}
        effects = pd.DataFrame({"parameter": "p_swap", "contrast": "cue b − cue a", **ends})
        return words.answer({"summary": effects[:0], "effects": effects}, make_trials(1))

    assert answer(-0.3) == [
        "P(swap) is lower with cue b than with cue a, by 0.300 (0.200 to 0.400)."
    ]
    assert answer(0.05)[0].startswith("No interval excludes zero for the contrasts in P(swap).")


def test_a_bound_is_named_even_without_a_warning(make_trials):
    trials = make_trials(100, 1, guess=0)
    assert "p_guess is on a bound in 1 of the 1 estimates." in words.on_limits(
        misrecall.fit(trials, method="ml").tables
    )
    assert not words.on_limits(misrecall.fit(make_trials(300, 1, guess=0.3), method="ml").tables)
