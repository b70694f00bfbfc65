"""What holds for every model, and for one more that is dropped into the package as a file."""

import re
import subprocess
import sys
from dataclasses import replace
from importlib import invalidate_caches
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from misrecall import circular, fit, storage
from misrecall.behaviour import models, posteriors
from misrecall.behaviour.inference import profile
from misrecall.behaviour.model import Fitted
from misrecall.behaviour.models.base import Parameter
from misrecall.commands.app import main
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings

PAGE = Path(__file__).parents[2] / "docs" / "development.md"
RELEASED = Path(__file__).parents[1] / "released" / "da8425d" / "adding_a_model.md"
WIDTH = 0.3


def install(page, tmp_path, monkeypatch):
    """Yields the folder that holds a page's example, now a part of the package."""
    section = page.read_text(encoding="utf-8").partition("# Adding a model")[2]
    folder = tmp_path / "models"
    folder.mkdir()
    code = re.search(r"```python\n(.*?)```", section, re.DOTALL)[1]
    (folder / "wrapped_cauchy.py").write_text(code, encoding="utf-8")
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(folder)])
    invalidate_caches()
    yield folder
    sys.modules.pop(f"{models.__name__}.wrapped_cauchy", None)
    vars(models).pop("wrapped_cauchy", None)


@pytest.fixture
def added(tmp_path, monkeypatch):
    yield from install(PAGE, tmp_path, monkeypatch)


@pytest.fixture(params=[PAGE, RELEASED], ids=["manual", "released"])
def added_either_way(request, tmp_path, monkeypatch):
    yield from install(request.param, tmp_path, monkeypatch)


@pytest.fixture
def heavy_tailed(make_trials):
    trials = make_trials(600, set_size=[1, 2])
    target = trials["report"].to_numpy()[np.arange(600), trials["cued"]]
    errors = stats.wrapcauchy.rvs(np.exp(-WIDTH), size=600, random_state=0)
    return trials.assign(
        response=("trial", circular.wrap(target + errors)),
        error=("trial", errors),
        subject=("trial", np.arange(600) % 6),
    )


def test_a_new_file_is_fitted_compared_and_plotted(added, heavy_tailed, tmp_path):
    errors, table, out = heavy_tailed["error"].to_numpy(), tmp_path / "trials.csv", tmp_path / "fit"
    pd.DataFrame({"response": circular.wrap(errors)}).to_csv(table, index=False)
    options = "--unit radians --relative --model wrapped_cauchy --method ml --compare"
    main(["fit", str(table), *options.split(), "--out", str(out)])

    widths = np.linspace(0.2, 0.4, 2001)
    grid = stats.wrapcauchy.logpdf(errors, np.exp(-widths[:, None])).sum(1)
    inside = widths[grid > grid.max() - 1.9207]
    (row,) = pd.read_csv(out / "summary.csv").to_dict("records")
    assert row["parameter"] == "width"
    assert row["log_likelihood"] == pytest.approx(grid.max(), abs=1e-3)
    assert [row["mean"], row["lower"], row["upper"]] == pytest.approx(
        [widths[grid.argmax()], inside[0], inside[-1]], abs=3e-4
    )

    scores = pd.read_csv(out / "models.csv").set_index("model")["log_likelihood"]
    assert {"two_component", "three_component"} < set(scores.index)
    assert scores["wrapped_cauchy"] > scores["three_component"] + 3
    assert (pd.read_csv(out / "trial_probabilities.csv")["p_target"] == 1).all()
    check = storage.load(out / "figures" / "predictive.nc").sel(about="target")
    middles = check["error"].to_numpy()[:, None] + np.linspace(-0.12, 0.12, 25)
    exact = stats.wrapcauchy.pdf(middles % (2 * np.pi), np.exp(-row["mean"])).mean(1)
    assert check["predicted"].to_numpy()[0] == pytest.approx(exact, abs=0.025)
    assert (out / "figures" / "predictive.png").exists()


@pytest.mark.parametrize("subjects", [False, True])
def test_a_new_file_is_sampled_in_stan(added_either_way, heavy_tailed, subjects, tmp_path):
    sampler = SamplerSettings(chains=2, warmup=200, draws=300)
    result = fit(heavy_tailed, model="wrapped_cauchy", subjects=subjects, sampler=sampler)
    (row,) = result.summary.to_dict("records")
    assert abs(row["mean"] - WIDTH) < 3 * row["sd"] < 0.12
    if subjects:
        assert result.summary_by_subject["subject"].tolist() == list("012345")
        result.save(tmp_path)
        assert "subject_width" in storage.load_tree(tmp_path / "posterior.nc")["posterior"]


@pytest.mark.parametrize("method", ["stan", "ml"])
def test_a_new_file_gets_a_bias_and_a_hierarchy(added_either_way, heavy_tailed, method):
    turned = heavy_tailed.assign(response=heavy_tailed["response"] + 0.2)
    options = {"subjects": True, "sampler": SamplerSettings(chains=1, warmup=150, draws=200)}
    found = fit(turned, model="wrapped_cauchy", bias=True, method=method, **options).summary
    assert found["mean"].tolist() == pytest.approx([WIDTH, 0.2], abs=0.06)


def test_released_lines_keep_their_priors_and_a_released_fitter_is_called(make_trials, monkeypatch):
    program = posteriors.program(
        "stubborn",
        data="",
        transformed_data="vector[subjects] none = rep_vector(0, subjects);",
        priors="centre ~ normal(1, 0.01);",
        likelihood="target += none[s];",
    )
    model = replace(models.load("tcc"), program=program)
    monkeypatch.setattr(models, "load", lambda _: model)
    found = fit(make_trials(40), sampler=SamplerSettings(chains=1, warmup=100, draws=100))
    assert found.summary["mean"].item() == pytest.approx(np.e, rel=0.01)
    with pytest.raises(InputError, match="takes no bias"):
        fit(make_trials(40), bias=True)

    def fitter(trials, request):
        summary = pd.DataFrame({"parameter": [request.method], "mean": [7]})
        return Fitted(trials, request.by, {"summary": summary}, xr.DataTree(), iter)

    model = replace(model, fit=fitter)
    assert fit(make_trials(40)).summary.iloc[0].tolist() == ["stan", 7, "simulated"]


def test_help_lists_a_new_file_without_heavy_imports(added):
    script = f"""
import sys
from misrecall.behaviour import models
models.__path__.append({str(added)!r})
from misrecall.commands.app import main
main(["fit", "--help"])
assert not {{"numpy", "xarray", "stanli"}} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "wrapped_cauchy: Errors follow" in result.stdout


def test_an_unknown_model_is_refused_with_the_known_ones(added, make_trials):
    with pytest.raises(InputError, match=r"Unknown model 'slot'.*bns.*wrapped_cauchy"):
        fit(make_trials(10), model="slot")


def test_a_model_that_spans_set_sizes_is_scored_with_one_fit(added, make_trials):
    one = make_trials(100, 1, kappa=100).pad(item=(0, 1))
    trials = xr.concat([one, make_trials(100, 2, kappa=3)], "trial")
    model = models.load("wrapped_cauchy")
    pooled = profile.maximise(model, trials).log_likelihood
    spanning = replace(model, spans_set_sizes=True)
    assert profile.held_out(spanning, trials, trials).sum() == pytest.approx(pooled)
    assert profile.held_out(model, trials, trials).sum() > pooled + 10


def test_an_estimate_at_its_limit_is_doubted(added, heavy_tailed):
    narrow = Parameter("width", "", link="logit", start=-3, limits=(0.01, 0.1))
    model = replace(models.load("wrapped_cauchy"), parameters=(narrow,))
    found = profile.maximise(model, heavy_tailed)
    assert found.warning == "width is at the end of its range"
    assert found.intervals["width"][1] == pytest.approx(0.1)


def test_the_default_search_agrees_with_the_mixtures_own(make_trials):
    trials, model = make_trials(300, set_size=[1, 3]), models.load("three_component")
    maximum = profile.maximise(model, trials)
    default = profile.maximise(replace(model, maximise=None), trials)
    assert default.log_likelihood == pytest.approx(maximum.log_likelihood, abs=1e-4)
    assert default.values == pytest.approx(maximum.values, rel=0.005)
    assert default.intervals["kappa"] == pytest.approx(maximum.intervals["kappa"], rel=0.005)


@pytest.mark.parametrize("name", models.names())
def test_the_sampler_follows_the_density(name, make_trials):
    model, rng = models.load(name), np.random.default_rng(0)
    trials = make_trials(100, set_size=3)
    trials["probe"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (100, 3))

    def first_trial(copies):
        start = model.values_at(
            [np.full(copies, parameter.start) for parameter in model.parameters]
        )
        if name == "bns":  # whose odds differ between the non-targets
            start["swap_odds"] = np.tile([0.3, 0.05], (copies, 1))
        return trials.isel(trial=np.zeros(copies, int)), start

    same, values = first_trial(2000)
    grid = (np.arange(2000) + 0.5) * 2 * np.pi / 2000 - np.pi
    mass = model.density(same.assign(response=("trial", grid)), values).sum(1) * 2 * np.pi / 2000
    assert mass.sum() == pytest.approx(1, abs=1e-3)
    responses = circular.wrap(model.sample(*first_trial(20_000), rng))
    assert stats.kstest(responses, lambda x: np.interp(x, grid, mass.cumsum())).pvalue > 0.001


def test_an_earlier_models_table_is_removed(make_trials, tmp_path):
    storage.save_table(pd.DataFrame({"mean": [0.1]}), tmp_path / "swap_function.csv")
    fit(make_trials(50), method="ml").save(tmp_path)
    assert not (tmp_path / "swap_function.csv").exists()
