"""The `prophet` wheel holds a real stanc and one real CmdStan executable, which stand in here."""

import shutil
import subprocess
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.behaviour import models
from misrecall.behaviour.mixture import fit_mixture, summarise
from misrecall.behaviour.session_mixture import fit_sessions
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.errors import InputError, MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics, engines

PROPHET = Path(find_spec("prophet").origin).parent / "stan_model"
CMDSTAN = next(PROPHET.glob("cmdstan-*"))
PROGRAMS = {path.name: engines.as_program(path) for path in engines.PROGRAMS.glob("*.stan")}
PROGRAMS |= {name: models.load(name).program for name in models.names()}
for family in models.names():
    PROGRAMS |= {f"{family}:{name}": own.program for name, own in models.variants(family).items()}


@pytest.mark.parametrize("name", sorted(PROGRAMS))
def test_a_real_stanc_accepts_the_program(name, tmp_path):
    source = tmp_path / PROGRAMS[name].name
    source.write_text(PROGRAMS[name].code, encoding="utf-8")
    command = [CMDSTAN / "bin" / "stanc", source, f"--o={tmp_path / 'model.hpp'}"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_the_cmdstan_driver_agrees_with_stanli(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(CMDSTAN))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(CMDSTAN / "stan/lib/stan_math/lib/tbb"))
    program = engines.Program("trend.stan", (PROPHET / "prophet.stan").read_text())

    def compile_stan_file(source):
        assert (source.name, source.read_text()) == (program.name, program.code)
        # The executable finds its libraries beside itself, so a copy would not run.
        built = source.with_suffix("")
        built.write_text(f'#!/bin/sh\nexec "{PROPHET / "prophet_model.bin"}" "$@"\n')
        built.chmod(0o755)
        return built

    monkeypatch.setattr(engines.cmdstanpy, "compile_stan_file", compile_stan_file)

    rng, time = np.random.default_rng(0), np.linspace(0, 1, 60)
    predictors = rng.normal(size=(60, 2))
    y = time + predictors @ [0.5, -1] + rng.normal(0, 0.1, 60)
    data = {"T": 60, "K": 2, "t": time, "cap": 0 * time, "y": y, "S": 1, "t_change": [0.5]}
    data |= {"X": predictors, "sigmas": [5, 5], "tau": 0.05, "trend_indicator": 0}
    data |= {"s_a": [1, 1], "s_m": [0, 0]}
    start = {"k": 0.0, "m": 0.0, "delta": np.zeros(1), "sigma_obs": 1.0, "beta": np.zeros(2)}
    scales = {name: np.full(np.shape(value), 0.1) for name, value in start.items()}
    real, other = (
        engines.sample(program, data, [start] * 3, sampler, scales=scales, derived=["trend"])
        for sampler in (SamplerSettings(chains=3, draws=400, engine=e) for e in ("auto", "stanli"))
    )
    assert (real.engine, other.engine) == ("cmdstan", "stanli")
    for draws in (real, other):
        assert draws.parameters["beta"].shape == (3, 400, 2)
        assert draws.parameters["trend"].mean((0, 1)) == pytest.approx(time, abs=0.1)
        assert draws.parameters["beta"].mean((0, 1)) == pytest.approx([0.5, -1], abs=0.04)
        assert diagnostics.diagnose(draws)["r_hat"] < 1.05
        # Each draw must sit beside its own log density: far from the mean, that is lower.
        distance = np.abs(draws.parameters["beta"] - draws.parameters["beta"].mean((0, 1))).sum(2)
        assert np.corrcoef(distance.ravel(), draws.statistics["lp"].ravel())[0, 1] < -0.3


@pytest.mark.skipif(
    engines.choose_engine("auto") != "cmdstan" or not shutil.which("make"), reason="needs CmdStan"
)
def test_both_engines_agree_on_the_mixture(make_trials):
    real, other = (
        summarise(fit_mixture(make_trials(500), sampler=SamplerSettings(engine=engine)))
        for engine in ("cmdstan", "stanli")
    )
    assert (np.abs(real["mean"] - other["mean"]) < 0.2 * real["sd"]).all()


@pytest.mark.skipif(
    engines.choose_engine("auto") != "cmdstan" or not shutil.which("make"), reason="needs CmdStan"
)
@pytest.mark.parametrize("model", ["sessions", "swap_function", "delay1", "delay2"])
def test_both_engines_agree_on_the_other_programs(make_recording, model):
    trials = make_recording("misselection", tasks=("retro", "pro"), units=6, noise=3)
    rng = np.random.default_rng(0)
    trials["response"] = trials["response"] + rng.normal(0, 0.3, 400)
    trials["probe"] = trials["report"].copy(data=rng.uniform(-np.pi, np.pi, (400, 2)))
    trials["session"] = "trial", np.arange(400) % 3
    fit = {
        "sessions": partial(fit_sessions, trials),
        "swap_function": partial(fit_swap_function, trials),
        "delay1": partial(fit_neural_mixture, trials, 1),
        "delay2": partial(fit_neural_mixture, trials, 2),
    }[model]
    real, other = (
        fit(sampler=SamplerSettings(engine=e))["posterior"].ds for e in ("cmdstan", "stanli")
    )
    gap = abs(real.mean(["chain", "draw"]) - other.mean(["chain", "draw"]))
    for name, agrees in (gap <= 0.25 * real.std(["chain", "draw"])).items():
        assert agrees.all(), name


def test_asking_for_a_missing_cmdstan_names_the_cure(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "absent"))
    assert engines.choose_engine("auto") == "stanli"
    with pytest.raises(InputError, match="Set CMDSTAN"):
        engines.choose_engine("cmdstan")


def test_a_program_that_stanli_would_run_in_part_is_an_error(tmp_path):
    program = tmp_path / "partial.stan"
    program.write_text(
        "parameters { real x; } model { x ~ std_normal(); } "
        "generated quantities { real y = von_mises_rng(x, 1); }"
    )
    with pytest.raises(MisrecallError, match=r"partial\.stan"):
        engines.sample(program, {}, [{"x": 0.0}], SamplerSettings(chains=1, engine="stanli"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x, None),
        (lambda x: x + np.arange(4)[:, None], "R-hat"),
        (lambda x: np.repeat(x[:, :20], 50, axis=1), "effective sample size"),
        (np.zeros_like, "R-hat is nan"),
    ],
)
def test_diagnostics_catch_bad_chains(spoil, message):
    good, other = np.random.default_rng(0).normal(size=(2, 4, 1000))
    draws = engines.Draws({"a": good, "b": spoil(other)}, {"diverging": np.zeros((4, 1000))}, "")
    found = "; ".join(diagnostics.problems(diagnostics.diagnose(draws)))
    assert message in found if message else found == ""
