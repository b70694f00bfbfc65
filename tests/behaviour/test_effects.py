"""Formulas, priors, a bias and serial dependence, against planted effects and separate fits."""

import numpy as np
import pandas as pd
import pytest
from ring_stimuli import on_a_ring
from stan_designs import designed, log_posterior_of

from misrecall import circular, fit, read_table, storage
from misrecall.behaviour import models
from misrecall.behaviour.design import formulas, shifts
from misrecall.behaviour.models import bns
from misrecall.commands.app import main
from misrecall.errors import InputError, MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan import engines

SHORT = SamplerSettings(chains=1, warmup=120, draws=120, engine="stanli")
PLAIN = ["three_component", "two_component", "slots", "slots_averaging", "sdm", "tcc", "imm"]
COSTLY = ["imm:abc", "neural_resource", "binding", "variable_precision"]
COSTLY += [
    f"variable_precision:{variant}" for variant in ("ep_a", "ep_f_nt", "ep_p_nt", "vp_f", "sa_p_nt")
]


def design(count, sizes=(3,), subjects=4):
    """`cue` and the set size vary within subjects, and `age` between them."""
    rng, index = np.random.default_rng(0), np.arange(count)
    size = np.array(sizes)[index // 2 % len(sizes)]
    trials = on_a_ring(size, rng)
    trials["set_size"] = "trial", size
    trials["subject"] = "trial", index * subjects // count
    trials["cue"] = "trial", np.where(index % 2, "valid", "invalid")
    trials["age"] = "trial", np.where(trials["subject"] % 2, "old", "young")
    trials["delay"] = "trial", rng.choice([0.5, 1.5, 4.0], count)
    return trials


def respond(trials, kappa=10.0, guess=0.2, swap=0.0, turn=0.0):
    """A mixture, simulated with none of the package's code. `turn` moves only the target."""
    rng, count = np.random.default_rng(1), trials.sizes["trial"]
    report, cued, chance = trials["report"].to_numpy(), trials["cued"].to_numpy(), rng.random(count)
    item = np.where(chance < swap, (cued + 1) % trials["set_size"].to_numpy(), cued)
    recalled = report[np.arange(count), item] + rng.vonmises(0, kappa, count) + turn
    response = np.where(chance > 1 - np.asarray(guess), rng.uniform(0, 2 * np.pi, count), recalled)
    return trials.assign(response=("trial", circular.wrap(response)))


def row(table, **labels):
    (index,) = np.flatnonzero((table[list(labels)] == list(labels.values())).all(axis=1))
    return table.iloc[index]


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("kappa ~ a * b", "kappa ~ 1 + a + b + a:b"),
        ("kappa~0+a:b", "kappa ~ 0 + a:b"),
        ("kappa ~ (a + b):log(c) - 1", "kappa ~ 0 + a:log(c) + b:log(c)"),
        ("kappa ~ a*b - a:b + (a || id)", "kappa ~ 1 + a + b + (1 + a || id)"),
        ("kappa ~ C(`my cue`) + (0 + a |p| id)", "kappa ~ 1 + factor(`my cue`) + (0 + a |p| id)"),
    ],
)
def test_a_formula_is_read_as_in_r(text, meaning):
    assert str(formulas.parse(text)) == meaning


@pytest.mark.parametrize(
    "text", ["cue", "kappa ~", "kappa ~ print(1)", "kappa ~ {a}", "k ~ (a | )"]
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="Cannot read the formula"):
        formulas.parse(text)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"formulas": "kapa ~ cue"}, "no parameter 'kapa'. Use one of: kappa"),
        ({"formulas": "kappa ~ colour"}, "names 'colour'.* It has: .*cue"),
        ({"formulas": "kappa ~ typed"}, r"holds '#DIV/0!'.*factor\(typed\)"),
        ({"formulas": "kappa ~ cue + twin"}, "full rank.*Drop a term"),
        ({"formulas": "kappa ~ age + (age | subject)"}, "only one value of age"),
        ({"formulas": "kappa ~ cue", "by": "cue"}, "out of --by"),
        ({"formulas": ["kappa ~ cue", "kappa ~ age"]}, "two formulas"),
        ({"formulas": ["p_target ~ cue", "p_guess ~ cue"]}, "sum to 1"),
        (
            {"formulas": "precision ~ set_size", "model": "variable_precision"},
            "cannot identify.*set size itself",
        ),
        ({"formulas": "kappa ~ (1 | subject) + (1 | cue)", "method": "ml"}, "Use --method stan"),
        ({"model": "bns", "method": "ml", "subjects": True}, "needs --method stan"),
        ({"serial": True, "method": "ml"}, "needs --method stan, or several subjects"),
        ({"priors": "kappa ~ normal(2, -1)"}, "only a centre"),
        ({"priors": "kappa ~ gamma(2, 1)"}, "Use one of: normal"),
        ({"priors": "kappa.sd ~ exponential(1)"}, "nothing called 'kappa.sd'"),
        ({"priors": "kappa ~ flat", "method": "ml"}, "has no priors"),
        ({"serial": True, "trial_number": "set_size"}, "more than once"),
        ({"block": "age"}, "for --serial"),
    ],
)
def test_what_the_trials_cannot_answer_is_refused_before_sampling(options, cure, monkeypatch):
    monkeypatch.delattr(engines, "sample")
    trials = respond(design(80, (2, 6)))
    trials["typed"] = "trial", ["#DIV/0!", *map(str, trials["delay"].data[1:])]
    with pytest.raises(InputError, match=cure):
        fit(trials.assign(twin=trials["cue"]), **options)


def test_a_formula_for_every_parameter_gives_the_separate_fits():
    trials = respond(design(1200, (1, 3)), swap=0.15)
    each = [f"{name} ~ cue * set_size" for name in ("kappa", "p_guess", "p_swap")]
    joint = fit(trials, method="ml", formulas=each)
    apart = fit(trials, method="ml", by=["cue", "set_size"]).summary
    for name in ("mean", "log_likelihood"):
        assert joint.summary[name].to_numpy() == pytest.approx(apart[name], rel=1e-3, abs=1e-4)

    for name in ("kappa", "p_target"):
        (a, b), (c, d) = apart[apart["parameter"] == name]["mean"].to_numpy().reshape(2, 2)
        expected = {
            ("cue valid − cue invalid", ""): (c + d - a - b) / 2,
            ("cue valid − cue invalid", "set_size 3"): d - b,
            ("(cue valid − cue invalid) × (set_size 3 − set_size 1)", ""): d - c - b + a,
        }
        for (contrast, given), value in expected.items():
            found = row(joint.effects, parameter=name, contrast=contrast, given=given)
            assert found["mean"] == pytest.approx(value, abs=0.002 * a)


def test_a_parameter_that_pools_set_sizes_is_named(caplog):
    fit(respond(design(80, (1, 3))), method="ml", formulas="kappa ~ set_size")
    assert "All set sizes share one p_guess (all trials)" in caplog.text


def test_a_slope_is_per_unit_and_a_bias_has_its_sign():
    trials = design(3000, (1,))
    trials = respond(trials, kappa=np.exp(3 - 0.3 * trials["delay"].to_numpy()), turn=0.1)
    found = fit(trials, model="two_component", method="ml", formulas="kappa ~ delay", bias=True)
    slope = row(found.effects, parameter="kappa", contrast="delay (slope)")
    assert slope["link_mean"] == pytest.approx(-0.3, abs=0.07)
    kappa, bias = (row(found.summary, parameter=name) for name in ("kappa", "bias"))
    assert slope["mean"] == pytest.approx(slope["link_mean"] * kappa["mean"], rel=1e-4)
    assert bias["mean_degrees"] == pytest.approx(np.degrees(0.1), abs=1.2)


def test_a_subject_who_lacks_a_condition_has_a_maximum_in_the_others():
    trials = design(1500, (1, 3), subjects=5)
    trials = respond(trials, guess=np.where(trials["cue"] == "valid", 0.2, 0.4))
    trials = trials.isel(trial=(trials["subject"] > 0) | (trials["cue"] == "valid"))
    each = ["kappa ~ cue * set_size", "p_guess ~ cue * set_size"]
    options = {"model": "two_component", "method": "ml", "subjects": True}
    joint, apart = (
        fit(trials, **options, **more).summary_by_subject.set_index(
            ["subject", "cue", "set_size", "parameter"]
        )["mean"]
        for more in ({"formulas": each}, {"by": ["cue", "set_size"]})
    )
    assert len(joint) == len(apart) == 18 * 4
    assert joint[apart.index].to_numpy() == pytest.approx(apart.to_numpy(), rel=2e-3, abs=1e-3)


def test_a_formula_that_says_nothing_changes_nothing():
    trials = respond(design(120), swap=0.15)
    for options in ({"method": "ml"}, {"method": "ml", "subjects": True}, {"sampler": SHORT}):
        plain, said = (fit(trials, formulas=texts, **options) for texts in ([], ["kappa ~ 1"]))
        pd.testing.assert_frame_equal(plain.summary, said.summary)


@pytest.mark.parametrize(
    "name", [*PLAIN, *(pytest.param(costly, marks=pytest.mark.slow) for costly in COSTLY)]
)
@pytest.mark.parametrize("is_shifted", [False, True])
def test_stan_has_the_likelihood_that_the_formulas_mean(name, is_shifted):
    trials = shifts.with_neighbours(respond(design(72, (1, 2, 4), 3), swap=0.1), None, None)
    model = models.load(name)
    texts = [f"{model.parameters[0].name} ~ 0 + cue + (0 + cue | subject)"]
    built = designed(model, trials, texts, bias=is_shifted, serial_response=is_shifted)
    log_posterior, starts = log_posterior_of(built), [part.parameter.start for part in built.parts]
    sd, factor = np.array([0.2, 0.3]), np.linalg.cholesky([[1, 0.6], [0.6, 1]])
    valid, subject = (trials["cue"] == "valid").data.astype(int), trials["subject"].to_numpy()

    def both(z, turn):
        beta = np.array([starts[0], starts[0] + 0.3, *starts[1:]])
        linked = [beta[valid] + (sd * (z @ factor.T))[subject, valid]]
        linked += [np.full(72, float(start)) for start in starts[1 : built.free]]
        values, moved = model.values_at(linked), trials.copy(deep=True)
        if is_shifted:
            beta[-5:-1] = bias, *pulls = turn * np.array([0.1, 0.15, -0.05, 0.08])
            x = np.array([trials[name].to_numpy() for name in shifts.PULLS.values()]) / np.exp(-0.4)
            moved["report"] += bias
            moved["report"].data[np.arange(72), trials["cued"].to_numpy()] += pulls @ (
                x * np.exp(0.5 - x**2 / 2)
            )
        point = {"fixed_effects": beta, "sd0": sd, "raw0": z.T, "L0_0": factor}
        return np.array([log_posterior(point), np.log(model.density(moved, values).sum(1)).sum()])

    z = np.random.default_rng(0).normal(size=(3, 2))
    in_stan, numpy = both(z, 1) - both(-z, -1)  # the priors cancel
    assert in_stan == pytest.approx(numpy, abs=0.02)


def test_stan_moves_each_item_by_the_bias_at_its_own_stimulus():
    trials, model = respond(design(200), swap=0.3), models.load("three_component")
    built = designed(model, trials, stimulus_bias=True)
    log_posterior, names = log_posterior_of(built), built.coefficient_names
    target = trials["report"].isel(item=trials["cued"]).to_numpy()

    def both(turn):
        beta = built.start
        beta[names.index("bias_sin2 (intercept)")] = 0.2 * turn
        beta[names.index("kappa (cos1(target))")] = 0.5 * turn
        log_kappa = 2 + 0.5 * turn * np.cos(np.radians(15 * np.rint(np.degrees(target) / 15)))
        values = model.values_at([log_kappa, -2 + 0 * target, -2 + 0 * target])
        moved = trials.assign(report=trials["report"] + 0.2 * turn * np.sin(2 * trials["report"]))
        numpy = np.log(model.density(moved, values).sum(1)).sum()
        return np.array([log_posterior({"fixed_effects": beta}), numpy])

    in_stan, numpy = both(1) - both(-1)
    assert in_stan == pytest.approx(numpy, abs=1e-6)


@pytest.mark.parametrize("name", ["three_component", "imm", "sdm"])
def test_the_priors_that_a_plain_fit_shows_are_those_that_it_uses(name):
    trials, model = respond(design(40)), models.load(name)
    shown = fit(trials, model=name, sampler=SamplerSettings(chains=1, warmup=5, draws=5)).priors
    explicit = designed(model, trials, priors=shown["name"] + " ~ " + shown["prior"])
    given, plain = log_posterior_of(explicit), log_posterior_of(designed(model, trials))
    gaps = [
        plain({"fixed_effects": explicit.recoding @ beta}) - given({"fixed_effects": beta})
        for beta in np.random.default_rng(0).normal(size=(3, explicit.free))
    ]
    assert np.ptp(gaps) < 1e-8


def test_a_bias_in_bns_turns_every_response():
    trials, rng, gaps = respond(design(60, (2, 4)), swap=0.2), np.random.default_rng(0), []
    joint = log_posterior_of(designed(bns.MODEL, trials, priors=["bias ~ flat"], bias=True))
    for bias in (0.0, 0.2, -0.1):
        turned = trials.assign(response=trials["response"] - bias)
        plain, beta = log_posterior_of(designed(bns.MODEL, turned)), rng.normal(size=6)
        shared = {"shape": rng.normal(size=24), "kernel": rng.normal(size=2)}
        with_bias = joint({"fixed_effects": np.append(beta, bias)} | shared)
        gaps.append(with_bias - plain({"fixed_effects": beta} | shared))
    assert np.ptp(gaps) < 1e-8


def test_bns_finds_a_bias():
    trials = respond(design(200, (2, 3)), kappa=20, guess=0.05, swap=0.2, turn=0.2)
    found = fit(trials, model="bns", bias=True, sampler=SHORT)
    assert row(found.summary, parameter="bias", set_size="2")["mean"] == pytest.approx(
        0.2, abs=0.05
    )
    assert row(found.summary, parameter="p_swap", set_size="2")["mean"] == pytest.approx(
        0.2, abs=0.1
    )
    assert set(found.swap_function["set_size"]) == {"2", "3"}
    assert found.trial_probabilities["p_swap"].mean() == pytest.approx(0.2, abs=0.08)


def test_with_no_information_the_posterior_is_the_prior():
    """A κ near 0 makes every response a guess, so the trials say nothing of a bias."""
    priors = ["kappa ~ normal(-12, 0.1)", "bias.sd ~ exponential(1)"]
    priors += [f"{name}.sd ~ exponential(100)" for name in ("kappa", "p_guess")]
    sampler = SamplerSettings(chains=1, warmup=200, draws=2000, engine="stanli")
    trials = respond(design(12, (1,), subjects=3))
    found = fit(trials, subjects=True, bias=True, priors=priors, sampler=sampler)
    assert row(found.summary, parameter="bias")["sd"] == pytest.approx(0.5, rel=0.15)
    assert row(found.tables["variation"], parameter="bias")["mean"] == pytest.approx(1, rel=0.15)
    each = found.summary_by_subject.query("parameter == 'bias'")["sd"].to_numpy()
    assert each == pytest.approx(np.sqrt(0.25 + 2), rel=0.2)


def test_a_prior_is_obeyed():
    found = fit(respond(design(40)), priors="kappa ~ normal(4, 0.01)", sampler=SHORT)
    assert row(found.summary, parameter="kappa")["mean"] == pytest.approx(np.exp(4), rel=0.01)
    assert found.priors["origin"].tolist() == ["user", "default", "default"]


def test_serial_dependence_is_found_and_its_control_is_not():
    trials = design(800, (1,), subjects=1)
    target = trials["report"].to_numpy()[:, 0]
    x = circular.wrap(np.roll(target, 1) - target) / 0.7
    trials = respond(trials, kappa=30, guess=0.02, turn=0.15 * x * np.exp(0.5 - x**2 / 2))
    found = fit(trials, model="two_component", serial=True, sampler=SHORT)
    pull, control = (row(found.summary, parameter=term) for term in ("serial", "serial_next"))
    assert abs(pull["mean"] - 0.15) < 3 * pull["sd"] < 0.06
    assert abs(control["mean"]) < 3 * control["sd"]
    assert row(found.effects, contrast="previous − next")["lower"] > 0


def test_no_pull_crosses_a_gap_a_block_or_a_subject():
    trials = design(7, (1,)).assign(
        report=(("trial", "item"), 0.1 * np.arange(7.0)[:, None] ** 1.5)
    )
    trials["subject"] = "trial", [0, 0, 0, 0, 0, 1, 1]
    trials["response"] = "trial", np.ones(7)
    trials["block"] = "trial", [1, 1, 1, 2, 2, 2, 2]
    trials["number"] = "trial", [1, 2, 4, 6, 5, 7, 8]
    found, target = shifts.with_neighbours(trials, "number", "block"), trials["report"].data[:, 0]
    assert found["to_previous"].data == pytest.approx(target[[0, 0, 2, 4, 4, 5, 5]] - target)
    assert found["to_last_response"].data[[0, 1, 6]] == pytest.approx(
        [0, 1 - target[1], 1 - target[6]]
    )
    assert found["to_next"].data == pytest.approx(target[[1, 1, 2, 3, 3, 6, 6]] - target)


@pytest.mark.parametrize("options", [{}, {"bias": True}, {"model": "bns"}])
def test_a_group_that_stan_cannot_sample_does_not_lose_the_others(options, monkeypatch, tmp_path):
    sample = engines.sample

    def fussy(program, data, *rest, **named):
        if data["trials"] == 31:
            raise MisrecallError("no starting point")
        return sample(program, data, *rest, **named)

    monkeypatch.setattr(engines, "sample", fussy)
    found = fit(respond(design(61)), by="cue", sampler=SHORT, **options)
    assert found.failures == {"cue invalid": "not fitted: no starting point"}
    kappas = found.summary.query("parameter == 'kappa'").set_index("cue")["mean"]
    assert kappas.notna().to_dict() == {"valid": True, "invalid": False}
    assert found.diagnostics["group"].tolist() == ["cue valid"]
    assert len(found.trial_probabilities) == 30


def as_table(trials):
    table = trials[["response", "subject", "cue", "delay"]].to_dataframe()
    return table.rename(columns={"subject": "id"}).assign(target=trials["report"].data[:, 0])


def test_the_command_fits_a_hierarchy_with_correlated_effects(tmp_path):
    trials = design(600, (1,), subjects=6)
    trials = respond(trials, guess=np.where(trials["cue"] == "valid", 0.1, 0.5))
    as_table(trials).to_csv(tmp_path / "t.csv")
    options = "--unit radians --model two_component --subject id --warmup 60 --draws 30 --loo"
    formula = ["--formula", "p_guess ~ cue + (1 + cue | id)", "--prior", "correlation ~ lkj(2)"]
    main(["fit", str(tmp_path / "t.csv"), *options.split(), *formula, "--out", str(tmp_path)])
    effect = row(pd.read_csv(tmp_path / "effects.csv"), parameter="p_guess")
    assert effect["contrast"] == "cue valid − cue invalid"
    assert effect["lower"] < -0.4 < effect["upper"] < -0.15
    variation = pd.read_csv(tmp_path / "variation.csv")
    assert variation["statistic"].tolist() == ["sd", "sd", "sd", "correlation"]
    assert row(pd.read_csv(tmp_path / "priors.csv"), name="correlation")["prior"] == "lkj(2)"
    assert len(pd.read_csv(tmp_path / "summary_by_subject.csv")) == 6 * 2 * 4
    assert pd.read_csv(tmp_path / "loo.csv")["trials"].tolist() == [600]
    guesses = storage.load_tree(tmp_path / "posterior.nc")["posterior"]["p_guess"]
    assert float(guesses.diff("condition").mean()) == pytest.approx(effect["mean"], abs=1e-4)


def test_a_column_keeps_decimal_commas_as_numbers_and_refuses_gaps(tmp_path):
    table = as_table(respond(design(40, (1,))))
    table.to_csv(tmp_path / "t.csv", sep=";", decimal=",")
    trials = read_table(tmp_path / "t.csv", unit="radians", columns=["Delay", "trial"])
    assert trials["Delay"].astype(float).data.tolist() == table["delay"].tolist()
    found = fit(trials, method="ml", formulas="kappa ~ trial")
    assert found.effects["contrast"].tolist() == ["trial (slope)"]
    table.assign(delay=table["delay"].mask(table.index == 3)).to_csv(
        tmp_path / "t.csv", na_rep="NA"
    )
    with pytest.raises(InputError, match=r"line 5, column 'delay'.*--where 'delay!=NA'"):
        read_table(tmp_path / "t.csv", unit="radians", columns=["delay"])


def with_doses(folder, doses):
    table = as_table(respond(design(40, (1,)))).assign(dose=np.resize(doses, 40))
    table.to_csv(folder / "t.csv", sep="\t")
    return read_table(folder / "t.csv", unit="radians", columns=["dose"])


@pytest.mark.parametrize(
    ("doses", "cure"),
    [
        (["750", "1,500", "12,000"], "line 3, column 'dose'.*thousands or decimals"),
        (["750", "1.500", "12.000"], "thousands or decimals"),
        (["1,000", "2,000", "4,000"], "thousands or decimals"),
        (["750", "(500)", "1500"], r"line 3: dose needs numbers, and dose holds '\(500\)'"),
    ],
)
def test_a_covariate_that_would_be_misread_is_refused(tmp_path, doses, cure):
    with pytest.raises(InputError, match=cure):
        fit(with_doses(tmp_path, doses), method="ml", formulas="kappa ~ dose")


@pytest.mark.parametrize("doses", [["0,500", "1,500", "2"], ["0.5", "1.500", "2.000"]])
def test_three_decimals_are_read_where_they_are_clear(tmp_path, doses):
    assert with_doses(tmp_path, doses)["dose"].astype(float).data[:3].tolist() == [0.5, 1.5, 2]


def test_a_level_that_may_be_a_slip_is_named(tmp_path, caplog):
    trials = with_doses(tmp_path, ["low"] * 20 + ["low."] + ["high"] * 19)
    fit(trials, method="ml", formulas="kappa ~ dose")
    assert "line 22: dose is 'low.' on only 1 of the trials" in caplog.text


def test_a_set_size_can_be_chosen_without_its_column(tmp_path):
    trials = respond(design(60, (1, 2)))
    table = as_table(trials).assign(non_target_1=trials["report"].data[:, 1])
    table.to_csv(tmp_path / "t.csv")
    found = read_table(tmp_path / "t.csv", unit="radians", where="set_size=2", columns="cue")
    pairs = table.dropna()
    assert found["source_line"].data.tolist() == (pairs.index + 2).tolist()
    assert found["response"].data == pytest.approx(pairs["response"])
    assert found["cue"].data.tolist() == pairs["cue"].tolist()
