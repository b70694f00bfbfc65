"""What the site is built from. `make docs` builds it, and runs the quick examples."""

import runpy
from functools import partial

import matplotlib.pyplot as plt
import pytest
import website

import misrecall


def test_links_are_turned_to_the_site_but_not_in_code():
    page = (
        "[a](../docs/fit.md#output) [b](../README.md) [c](#keys) [d](https://example.org/x.md)\n"
        "[e](../examples/1_fit_a_table.py) ![f](../docs/images/rivals.png) [g](README.md#keys)\n"
        "```python\nmodels[0](trials)\n```\n"
    )
    assert website.relinked(page, website.ROOT / "config") == (
        "[a](fit.md#output) [b](index.md) [c](#keys) [d](https://example.org/x.md)\n"
        "[e](gallery/1_fit_a_table.rst) ![f](images/rivals.png) [g](configuration.md#keys)\n"
        "```python\nmodels[0](trials)\n```\n"
    )


def test_the_readme_puts_every_page_in_one_of_six_parts():
    readme = (website.ROOT / "README.md").read_text(encoding="utf-8")
    parts = website.contents(website.relinked(readme, website.ROOT))
    listed = [page for pages in parts.values() for page in pages]
    assert len(parts) == 6
    assert sorted([*listed, "index.md"]) == sorted([*website.PAGES.values(), "gallery/index.rst"])


@pytest.fixture
def run_without_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MISRECALL_DATA", raising=False)
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", partial(plt.close, "all"))
    return lambda name: runpy.run_path(str(website.EXAMPLES / f"{name}.py"))


def test_the_example_of_an_effect_finds_the_simulated_one(run_without_data):
    effects = run_without_data("2_an_effect")["effects"].set_index("parameter")
    assert 0 < effects.loc["p_guess", "lower"] < 0.15 < effects.loc["p_guess", "upper"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("1_fit_a_table", "fit/report.html"),
        ("4_rival_circuits", "rivals/report.html"),
        ("5_another_task", "imitation/report.html"),
        ("6_your_own_task", "reproduction/report.html"),
        ("7_against_a_recording", "scores/verdicts.csv"),
    ],
)
def test_an_example_runs_without_data_and_says_it_is_simulated(
    name, written, run_without_data, tmp_path, monkeypatch
):
    for trains in ("discover", "imitate", "train"):
        briefly = partial(getattr(misrecall, trains), batches=2, neurons=6)
        monkeypatch.setattr(misrecall, trains, briefly)
    run_without_data(name)
    assert "simulated" in (tmp_path / written).read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_example_of_a_ranking_finds_the_simulated_model(run_without_data):
    assert run_without_data("3_compare_models")["ranking"]["model"][0] == "three_component"
