"""Effects against the R packages bmm and loo, and on simulations with and without one."""

import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

from misrecall import circular, compare_fits, fit, read_table
from misrecall.behaviour import models
from misrecall.settings import SamplerSettings
from misrecall.trials import probe_distances

pytestmark = pytest.mark.slow

OUR_NAMES = {
    "sdm": {"log_c": "strength", "log_kappa": "kappa"},
    "two": {"log_kappa": "kappa", "logit_p_target": "p_target"},
    "imm": {
        "log_c": "cue_strength",
        "log_a": "item_strength",
        "log_s": "cue_decay",
        "log_kappa": "kappa",
    },
}


def timed_fit(trials, **options):
    began = time.process_time()
    found = fit(trials, **options)
    print(f"\n{time.process_time() - began:.0f} core-seconds")
    return found


def ours(found, name, parameter, term):
    """The mean and SD of one row of bmm's table."""
    names, term = OUR_NAMES[name[:3]], " ".join(term.rsplit("_", 1))
    if " - " in term:
        later, earlier = term.replace("set_size_", "set_size ").split(" - ")
        effects = found.effects.set_index(["parameter", "contrast"])
        row = effects.loc[names.get(parameter, parameter), f"{later} − {earlier}"]
        return (row["link_mean"], np.nan) if parameter in names else (row["mean"], row["sd"])
    if parameter.startswith("sd_"):
        variation = found.tables["variation"].set_index(["parameter", "term"])
        return tuple(variation.loc[(names[parameter[3:]], term), ["mean", "sd"]])
    coefficients = found.state.stored["posterior"]["coefficient"]
    draws = coefficients.sel(term=f"{names[parameter]} ({term})")
    return float(draws.mean()), float(draws.std())


@pytest.fixture
def agrees_with_bmm(data_file):
    table = pd.read_csv(data_file("reference/bmm_effects.csv"))

    def check(name, found):
        bmm = table[table["fit"] == name]
        rows = [ours(found, name, row.parameter, row.term) for row in bmm.itertuples()]
        gaps = np.abs(np.array(rows) - bmm[["mean", "sd"]].to_numpy()) / bmm[["sd"]].to_numpy()
        mean_gap, sd_gap = gaps[:, 0].max(), np.nanmax(gaps[:, 1])
        print(f"{len(bmm)} means within {mean_gap:.2f} SD, and SDs within {sd_gap:.2f}")
        print(found.diagnostics)
        assert max(mean_gap, sd_gap) <= 0.25
        assert found.diagnostics["r_hat"].item() <= 1.01

    return check


def test_bmms_hierarchy_of_bays_2009(data_file, agrees_with_bmm):
    path = data_file("bays2009/bays2009_full.csv")
    names = ("kappa", "p_target")
    found = timed_fit(
        read_table(path, unit="radians", subject="id"),
        model="two_component",
        subjects=True,
        formulas=[f"{name} ~ 0 + set_size + (0 + set_size || id)" for name in names],
        priors=[f"{name}.sd ~ student_t(3, 0, 2.5)" for name in names],
    )
    agrees_with_bmm("two_component_bays2009", found)


def test_bmms_sdm_of_oberauer_and_lin_and_its_score_by_rs_loo(data_file, agrees_with_bmm):
    path = data_file("oberauer_lin2017/exp1_with_locations.csv")
    trials = read_table(
        path, unit="degrees", non_targets="non_target_?", subject="id", by="set_size"
    )
    found = timed_fit(
        trials.isel(trial=(trials["subject"].astype(int) <= 10) & (trials["set_size"] <= 4)),
        model="sdm",
        formulas="strength ~ 0 + set_size",
        priors=["strength ~ flat", "kappa ~ normal(5, 0.8)"],
    )
    agrees_with_bmm("sdm_oberauer_lin2017", found)
    score = compare_fits({"sdm": found}).iloc[0]
    print(score)
    error = np.sqrt(2) * score["mc_se"]  # R's 1,000 draws are not ours
    assert score["elpd"] == pytest.approx(-2715.46, abs=2 * error)
    assert score["p_loo"] == pytest.approx(5.27, abs=2 * error)
    assert score["elpd_se"] == pytest.approx(76.75, abs=0.1)


def test_bmms_simulated_sdm(data_file, agrees_with_bmm):
    path = data_file("reference/bmm_sdm_simulated.csv")
    trials = read_table(path, unit="radians", error="error", columns=["condition"])
    each = [f"{name} ~ 0 + condition" for name in OUR_NAMES["sdm"].values()]
    agrees_with_bmm("sdm_simulated", timed_fit(trials, model="sdm", formulas=each))


def test_bmms_simulated_imm(data_file, agrees_with_bmm):
    table = pd.read_csv(data_file("reference/bmm_imm_simulated.csv")).merge(
        pd.read_csv(data_file("reference/bmm_imm_simulated_design.csv"))
    )
    trials = xr.Dataset(attrs={"source": "simulated"})
    for name, columns in {"report": "non_target", "probe": "distance"}.items():
        trials[name] = ("trial", "item"), np.insert(table.filter(like=columns).to_numpy(), 0, 0, 1)
    trials["cued"] = "trial", np.zeros(len(table), int)
    trials["response"] = "trial", table["error"].to_numpy()
    trials["condition"] = "trial", table["condition"].to_numpy()
    each = [f"{name} ~ 0 + factor(condition)" for name in OUR_NAMES["imm"].values()]
    agrees_with_bmm("imm_simulated", timed_fit(trials, model="imm", formulas=each))


def paired(seed, subjects=12, each=60):
    """Subjects differ in κ and in guessing, and so do their effects of the cue, which average 0."""
    rng = np.random.default_rng(seed)
    subject, cue = np.divmod(np.repeat(np.arange(2 * subjects), each), 2)

    def linked(mean, spread, effects):
        by_subject, effect = rng.normal(mean, spread, subjects), rng.normal(0, effects, subjects)
        return by_subject[subject] + effect[subject] * (cue - 0.5)

    kappa, guess = np.exp(linked(2.3, 0.3, 0.2)), special.expit(linked(-1, 0.8, 0.4))
    target = rng.uniform(-np.pi, np.pi, len(cue))
    response = target + rng.vonmises(0, kappa * (rng.random(len(cue)) > guess))
    variables = {"cued": 0 * cue, "response": circular.wrap(response), "id": subject, "cue": cue}
    trials = xr.Dataset({name: ("trial", values) for name, values in variables.items()})
    return trials.assign(report=(("trial", "item"), target[:, None])).assign_attrs(
        source="simulated"
    )


@pytest.mark.parametrize("method", ["stan", "ml"])
def test_with_no_effect_few_intervals_exclude_zero(method):
    names, found, began = ["kappa", "p_guess"], [], time.process_time()
    for seed in range(40):
        effects = fit(
            paired(seed),
            model="two_component",
            method=method,
            formulas=[f"{name} ~ cue + (1 + cue | id)" for name in names],
            sampler=SamplerSettings(chains=1, warmup=200, draws=600, seed=seed),
        ).effects
        found.append(effects.set_index("parameter").loc[names])
    every = pd.concat(found)
    excluded = ((every["lower"] > 0) | (every["upper"] < 0)).groupby("parameter").sum()
    print(f"\n{excluded.to_dict()} of 40, in {time.process_time() - began:.0f} core-seconds")
    assert every[["lower", "upper"]].notna().all(axis=None)
    assert excluded.max() <= 4


@pytest.mark.parametrize("method", ["stan", "ml"])
def test_a_difference_within_subjects_that_their_spread_hides(data_file, method):
    """A separate fit of each subject of this simulated table gives 0.19 (0.11 to 0.27)."""
    path = data_file("../cases/tables/14_paired_conditions.csv")
    found = timed_fit(
        read_table(path, unit="degrees", subject="id", columns=["cue"]),
        model="two_component",
        method=method,
        subjects=True,
        formulas=["kappa ~ cue", "p_guess ~ cue"],
    )
    print(found.effects.iloc[:, :6], found.diagnostics, sep="\n")
    effect = found.effects.set_index("parameter").loc["p_guess"]
    assert effect["contrast"] == "cue valid − cue invalid"
    assert effect["mean"] == pytest.approx(-0.19, abs=0.04)  # one standard error
    assert effect["upper"] < 0


def people(name, subjects, each):
    """From a model's typical values, with an SD of 0.2 between subjects on each link's scale."""
    model, rng, count = models.load(name), np.random.default_rng(0), subjects * each
    size = np.resize([1, 2, 4] if model.spans_set_sizes else [4], count)
    absent = np.where(np.arange(4) < size[:, None], 0, np.nan)
    trials = xr.Dataset(attrs={"source": "simulated"})
    trials["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (count, 4)) + absent
    places = rng.random((count, 5)).argsort()[:, :4]
    trials["probe"] = ("trial", "item"), circular.wrap(places * 2 * np.pi / 5) + absent
    trials["cued"] = "trial", np.zeros(count, int)
    trials["subject"] = "trial", np.arange(count) // each
    linked = np.array(
        [rng.normal(parameter.start, 0.2, subjects) for parameter in model.parameters]
    )
    values = model.values_at(linked[:, trials["subject"]])
    if name == "bns":  # a swap function that falls with distance
        values["swap_odds"] = np.nan_to_num(0.4 / probe_distances(trials))
    responses = circular.wrap(model.sample(trials, values, rng))
    truth = pd.DataFrame(model.values_at(linked)).drop(columns="swap_odds", errors="ignore")
    return trials.assign(response=("trial", responses)), truth


# Subjects, trials of each, and the sampler. These models' gradients take milliseconds.
COSTLY = {
    "neural_resource": (4, 300, SamplerSettings(chains=1, warmup=150, draws=250)),
    "variable_precision": (4, 300, SamplerSettings(chains=1, warmup=150, draws=150)),
    "binding": (4, 300, SamplerSettings(chains=1, warmup=100, draws=100)),
}
USUAL = (8, 200, SamplerSettings(chains=2, warmup=300, draws=700))


@pytest.mark.parametrize("name", models.names())
def test_a_hierarchy_recovers_each_subject(name):
    subjects, each, sampler = COSTLY.get(name, USUAL)
    trials, truth = people(name, subjects, each)
    found = timed_fit(trials, model=name, subjects=True, sampler=sampler)
    rows = found.summary_by_subject
    rows = rows[rows["parameter"].isin(list(truth)) & (rows["sd"] > 0)]
    true = np.array([truth.loc[int(row.subject), row.parameter] for row in rows.itertuples()])
    inside = (rows["lower"] <= true) & (true <= rows["upper"])
    print(f"{name}: {inside.sum()} of {len(rows)} inside", *found.diagnostics.iloc[0, 1:5])
    assert inside.mean() >= 0.75
