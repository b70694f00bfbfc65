"""Each model against its own simulations, in NumPy and in Stan; refusals; and the ranking."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from ring_stimuli import on_a_ring
from scipy import stats
from stan_designs import designed, log_posterior_of

from misrecall import circular, compare_models, fit, rank_models
from misrecall.behaviour import models
from misrecall.behaviour.inference import failures, profile
from misrecall.behaviour.models.shared import precision
from misrecall.commands.app import main
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings

TRUTHS = {
    "slots": {"capacity": 2.6, "kappa": 12},
    "slots_averaging": {"capacity": 3.4, "kappa": 6},
    "sdm": {"strength": 5, "kappa": 3},
    "tcc": {"strength": 2.5},
    "imm": {"kappa": 10, "cue_strength": 4, "item_strength": 0.3, "cue_decay": 1.5},
    "neural_resource": {"gain": 10, "kappa": 2.5},
    "variable_precision": {"precision": 50, "power": -1.3, "tau": 12, "kappa_motor": 45},
    "binding": {"gain": 10, "kappa": 3, "kappa_cue": 3},
}
VARIANTS = [f"{name}:{variant}" for name in TRUTHS for variant in models.variants(name)]
EVERY = [*TRUTHS, *(name for name in VARIANTS if name != "variable_precision:vp_a")]


def truth(name):
    values = {"capacity": 2.6, "swap_slope": 0.04} | TRUTHS[name.partition(":")[0]]
    return {parameter.name: values[parameter.name] for parameter in models.load(name).parameters}


def on_each(values, trials):
    return {name: np.full(trials.sizes["trial"], float(value)) for name, value in values.items()}


def simulate(name, count, sizes=(1, 2, 4, 6), seed=0, **changes):
    rng = np.random.default_rng(seed)
    size = np.resize(sizes, count)
    trials = on_a_ring(size, rng)
    trials["subject"] = "trial", np.arange(count) * 3 // count
    responses = models.load(name).sample(trials, on_each(truth(name) | changes, trials), rng)
    return trials.assign(response=("trial", circular.wrap(responses)))


@pytest.mark.parametrize("name", EVERY)
def test_the_density_integrates_to_one_and_the_sampler_follows_it(name):
    model, rng, trials = models.load(name), np.random.default_rng(0), simulate(name, 2, (1, 5))
    edges = np.linspace(-np.pi, np.pi, 1441)
    for trial in range(2):
        target = trials["report"].to_numpy()[trial, trials["cued"][trial]]
        grid = trials.isel(trial=np.full(1440, trial))
        grid["response"] = "trial", target + (edges[1:] + edges[:-1]) / 2
        mass = model.density(grid, on_each(truth(name), grid)).sum(1) * np.diff(edges)
        assert mass.sum() == pytest.approx(1, abs=2e-5)
        many = trials.isel(trial=np.full(20_000, trial))
        errors = circular.wrap(model.sample(many, on_each(truth(name), many), rng) - target)
        assert stats.kstest(np.interp(errors, edges, [0, *mass.cumsum()]), "uniform").pvalue > 0.001


@pytest.mark.parametrize("options", [180, 360])
def test_tcc_is_the_winner_of_a_race_and_is_a_density_per_radian(options):
    angles = (np.arange(options) - options // 2) * 2 * np.pi / options
    similarity = (np.exp(-np.abs(np.degrees(angles)) / 20) - np.exp(-9)) / (1 - np.exp(-9))
    winners = np.random.default_rng(0).normal(2.5 * similarity, size=(10_000, options)).argmax(1)
    trials = simulate("tcc", options, (1,)).assign_attrs(period_degrees=options)
    trials["response"] = trials["report"][:, 0] + angles
    density = models.load("tcc").density(trials, on_each(truth("tcc"), trials)).sum(1)
    counted = np.bincount(winners, minlength=options).cumsum() / len(winners)
    assert density.cumsum() * 2 * np.pi / options == pytest.approx(counted, abs=0.016)


def test_information_is_inverted():
    kappa = np.append(0, np.geomspace(1e-3, 1e4, 50))
    assert precision.concentration(precision.information(kappa)) == pytest.approx(kappa, rel=1e-8)


def stan_cases():
    quick = [*TRUTHS, "imm:abc", "variable_precision:ep_p_nt", "variable_precision:vp_f"]
    quick += ["variable_precision:sa_p", "variable_precision:fp_f_nt"]
    for name in EVERY:
        if "stan" in models.load(name).methods:
            yield pytest.param(name, marks=[] if name in quick else [pytest.mark.slow])


@pytest.mark.parametrize("name", list(stan_cases()))
def test_stan_has_the_same_likelihood_for_each_subject(name):
    model, trials = models.load(name), simulate(name, 120)
    subject, free = trials["subject"].to_numpy(), len(model.parameters)
    log_posterior = log_posterior_of(designed(model, trials, subjects=True))
    centre = np.array(
        [parameter.linked(truth(name)[parameter.name]) for parameter in model.parameters]
    )

    def both(deviation):
        stan = log_posterior(
            {"fixed_effects": centre, "sd0": np.full(free, 0.2), "raw0": deviation}
        )
        values = model.values_at(centre[:, None] + 0.2 * deviation[:, subject])
        return np.array([stan, np.log(model.density(trials, values).sum(1)).sum()])

    deviation = np.random.default_rng(0).normal(size=(free, 3))
    stan, numpy = both(deviation) - both(-deviation)  # the priors cancel
    assert stan == pytest.approx(numpy, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUTHS)
def test_maximum_likelihood_recovers_the_truth_and_stan_agrees(name):
    trials = simulate(name, 1200)
    found = fit(trials, model=name, method="ml").summary.set_index("parameter")
    sampler = SamplerSettings(chains=1, warmup=150, draws=150)
    drawn = fit(trials, model=name, sampler=sampler).summary.set_index("parameter")
    print(found.iloc[:, :3].assign(truth=truth(name), stan=drawn["mean"], sd=drawn["sd"]))
    assert truth(name)
    for key, value in truth(name).items():
        best, lower, upper = found.loc[key, ["mean", "lower", "upper"]]
        assert best - 1.5 * (best - lower) < value < best + 1.5 * (upper - best)  # three SEs
        assert drawn.loc[key, "lower"] < best < drawn.loc[key, "upper"]


@pytest.mark.parametrize("name", ["slots", "slots_averaging"])
def test_the_search_and_its_intervals_cross_kinks_as_a_grid_does(name):
    trials = simulate(name, 120, seed=1, capacity=3.9)
    found = profile.maximise(models.load(name), trials)
    errors = trials["response"] - trials["report"].isel(item=trials["cued"])
    capacity, kappa = np.linspace(2, 16, 701), np.geomspace(0.8, 25, 140)[:, None, None]
    each = capacity[:, None] / np.resize([1, 2, 4, 6], 120)
    if name == "slots":
        capacity, each = capacity[:201], np.minimum(each[:201], 1)  # it is flat above 6
    cosine, whole = np.cos(errors.to_numpy()), np.floor(each).astype(int)
    kappas = kappa * np.arange(18)[:, None]
    held = np.exp(kappas * cosine) / (2 * np.pi * np.i0(kappas))
    fewer, more = (held[:, whole + extra, np.arange(120)] for extra in (0, 1))
    grid = np.log(fewer + (each - whole) * (more - fewer)).sum(2)
    assert 0 <= found.log_likelihood - grid.max() + 1e-6 < 0.02
    inside = grid > found.log_likelihood - 1.9207
    assert found.intervals["capacity"] == pytest.approx(capacity[inside.any(0)][[0, -1]], abs=0.03)
    assert found.intervals["kappa"] == pytest.approx(
        kappa.ravel()[inside.any(1)][[0, -1]], rel=0.03
    )


@pytest.mark.parametrize("method", ["ml", "stan"])
@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("slots", "without --by set_size"),
        ("slots_averaging", "without --by set_size"),
        ("variable_precision", "without --by set_size"),
        ("binding", "Use neural_resource"),
    ],
)
def test_one_set_size_is_refused_with_the_cure(name, cure, method):
    with pytest.raises(InputError, match=f"set_size 1: .*{cure}"):
        fit(simulate(name, 40), model=name, method=method, by="set_size")


def test_other_refusals_name_the_cure():
    trials = simulate("imm", 40, (2,))
    with pytest.raises(InputError, match="--non-target-locations"):
        fit(trials.drop_vars("probe"), model="imm")
    with pytest.raises(InputError, match="Use imm:abc"):
        fit(trials.assign(probe=trials["probe"] * 0 + [0, 1]), model="imm")
    with pytest.raises(InputError, match="--method ml"):
        fit(trials, model="neural_resource:exact")
    with pytest.raises(InputError, match="imm:abc, imm:bsc"):
        fit(trials, model="imm:full")


@pytest.mark.parametrize("method", ["ml", "stan"])
def test_a_capacity_above_every_set_size_is_marked(method):
    trials, sampler = (
        simulate("slots", 200, (1, 2)),
        SamplerSettings(chains=1, warmup=100, draws=100),
    )
    summary = fit(trials, model="slots", method=method, sampler=sampler).summary
    assert "end of its range" in summary.set_index("parameter").loc["capacity", "warning"]


def test_a_ridge_is_marked():
    trials = simulate("imm", 300, (4,), cue_decay=10)
    assert "cue_decay is on a ridge" in profile.maximise(models.load("imm"), trials).warning
    ranking = rank_models(trials, ["imm", "sdm"])["ranking"].set_index("model")
    assert ranking["on_ridge"].to_dict() == {"imm": 1, "sdm": 0}


def test_a_posterior_that_is_its_prior_is_on_a_ridge():
    trials = simulate("imm", 200, (4,), cue_strength=1e-3, item_strength=1)
    summary = fit(
        trials, model="imm", sampler=SamplerSettings(chains=1, warmup=150, draws=200)
    ).summary
    marks = summary.set_index("parameter")["limit"]
    assert (marks["cue_decay"], marks["kappa"]) == ("ridge", "")


def test_a_probability_of_zero_is_on_its_bound():
    trials = simulate("slots", 100, (2,))  # which stores both items
    summary = fit(trials, model="two_component", method="ml").summary
    assert summary["limit"].tolist() == ["", "", "", "bound"]  # p_swap is not estimated


@pytest.mark.parametrize("method", ["ml", "stan"])
def test_imm_gives_no_number_for_what_one_item_cannot_show(method):
    trials, sampler = simulate("imm", 200, (1, 3)), SamplerSettings(chains=1, warmup=80, draws=20)
    result = fit(trials, model="imm:bsc", method=method, by="set_size", sampler=sampler)
    assert result.summary["mean"].isna().tolist() == [False, False, True, False, False, False]
    assert result.trial_probabilities.notna().all(axis=None)


@pytest.fixture
def one_lacks_set_sizes():
    trials = simulate("slots", 600, (2, 6))
    return trials.isel(trial=(trials["subject"] > 0) | (trials["report"].count("item") == 2))


def test_a_failed_subject_does_not_lose_the_others(one_lacks_set_sizes, tmp_path):
    result = fit(one_lacks_set_sizes, model="slots", method="ml", subjects=True)
    each = result.summary_by_subject.query("parameter == 'capacity'")
    assert each["mean"].isna().tolist() == [True, False, False]
    row = result.summary.iloc[0]  # the hierarchy has that subject too, but has no sum of maxima
    assert row["lower"] < 2.6 < row["upper"]
    assert (row["trials"], np.isnan(row["log_likelihood"])) == (500, True)
    assert list(result.failures) == ["subject 0"]
    result.save(tmp_path)
    assert len(pd.read_csv(tmp_path / "trial_probabilities.csv")) == 400


def test_a_failed_model_is_not_flattered_and_does_not_lose_the_others(one_lacks_set_sizes):
    trials = one_lacks_set_sizes.drop_vars("probe")
    tables = rank_models(trials, ["binding", "slots", "tcc"], subjects=True)
    ranking = tables["ranking"].set_index("model")
    assert ranking["subjects"].to_dict() == {"tcc": 3, "slots": 2, "binding": 0}
    assert ranking["aic"].notna().tolist() == [True, False, False]
    aic = tables["ranking_by_subject"].pivot(index="subject", columns="model", values="aic")
    gaps = (aic["slots"] - aic["tcc"]).dropna()
    assert ranking.loc["slots", "aic_difference"] == pytest.approx(gaps.mean())
    assert ranking.loc["slots", "aic_se"] == pytest.approx(stats.sem(gaps))


def test_the_ranking_counts_parameters_and_finds_the_true_model():
    trials = simulate("slots", 400, (1, 4))
    table = rank_models(trials, ["three_component", "bns", "tcc", "slots"])["ranking"]
    assert table["model"][0] == "slots"
    table = table.set_index("model")
    counts = {"slots": 2, "tcc": 2, "three_component": 2 + 3, "bns": 2 + 2 + 4}
    assert table["parameters"].to_dict() == counts
    kappas = fit(trials, method="ml", by="set_size").summary.query("parameter == 'kappa'")
    best = kappas["log_likelihood"].sum()
    assert table.loc["three_component", ["aic", "bic"]].tolist() == pytest.approx(
        [10 - 2 * best, 5 * np.log(400) - 2 * best]
    )
    assert table.loc["bns", "log_likelihood"] > best - 0.02  # it contains the mixture


def test_a_search_that_breaks_down_is_a_failure():
    model = replace(
        models.load("sdm"), cell_density=lambda cell, **_: np.full((len(cell), 2), np.nan)
    )
    with pytest.raises(failures.FAILURES):
        profile.checked(model, simulate("sdm", 20), intervals=False)


def test_cross_validation_keeps_to_the_mixtures():
    table = compare_models(simulate("sdm", 50, (2,)).drop_vars("probe"))
    assert table["model"].tolist() == ["two_component", "three_component"]


def test_the_commands_list_and_rank_models(tmp_path, capsys):
    main(["models"])
    listing = capsys.readouterr().out
    assert all(name in listing for name in [*models.names(), *VARIANTS, "kappa_cue"])

    errors = np.random.default_rng(0).vonmises(0, 8, 120)
    pd.DataFrame({"response": errors, "id": np.arange(120) % 2}).to_csv(tmp_path / "t.csv")
    options = "--unit radians --relative --subject id --model sdm --method ml --rank tcc,slots"
    main(["fit", str(tmp_path / "t.csv"), *options.split(), "--out", str(tmp_path / "fit")])
    each = pd.read_csv(tmp_path / "fit" / "ranking_by_subject.csv").groupby("model")
    summary = pd.read_csv(tmp_path / "fit" / "summary.csv")
    assert each["log_likelihood"].sum()["sdm"] == pytest.approx(summary["log_likelihood"][0])
    assert "set size" in each["warning"].first()["slots"]
