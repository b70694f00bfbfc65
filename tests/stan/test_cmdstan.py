"""A real CmdStan, with two small compilations. `make test-cmdstan` installs it and runs these."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ring_stimuli import on_a_ring
from stan_designs import designed

from misrecall.behaviour import models
from misrecall.behaviour.design import shifts
from misrecall.behaviour.inference import stan
from misrecall.behaviour.mixture import fit_mixture, summarise
from misrecall.errors import MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan import builds, diagnostics, engines

pytestmark = pytest.mark.cmdstan

PROGRAMS = {path.name: engines.as_program(path) for path in engines.PROGRAMS.glob("*.stan")}


def program_of(name, plain_priors="", **options):
    rng, index = np.random.default_rng(0), np.arange(96)
    trials = on_a_ring(1 + index // 2 % 3, rng)
    trials["response"] = "trial", rng.uniform(-np.pi, np.pi, 96)
    labels = {"subject": index // 24, "cue": index % 2, "set_size": 1 + index // 2 % 3}
    trials = trials.assign({key: ("trial", values) for key, values in labels.items()})
    trials = shifts.with_neighbours(
        trials.isel(trial=trials["set_size"] > (name == "bns")), None, None
    )
    model = models.load(name)
    model = replace(model, program=replace(model.program, plain_priors=plain_priors))
    return stan.program(designed(model, trials, **options))


DESIGNS = {name: {"name": name} for name in models.names()}
for family in models.names():
    DESIGNS |= {f"{family}:{one}": {"name": f"{family}:{one}"} for one in models.variants(family)}
    DESIGNS[f"{family} with a bias, over subjects"] = {
        "name": family,
        "bias": True,
        "subjects": True,
    }
DESIGNS["a user's priors"] = {"name": "two_component", "plain_priors": "centre ~ normal(0, 1);"}
DESIGNS["everything, over subjects"] = {
    "name": "three_component",
    "formulas": ["p_swap ~ cue + (1 + cue | subject)"],
    "stimulus_bias": True,
    "serial_response": True,
}

REGRESSION = """
data { matrix[60, 2] x; matrix[60, 3] y; }
parameters { matrix[2, 3] slopes; }
transformed parameters { vector[2] sums = slopes * rep_vector(1, 3); }
model { to_vector(y) ~ normal(to_vector(x * slopes), 0.1); }
"""


@pytest.fixture(scope="module", autouse=True)
def _empty_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


def test_no_stan_code_is_left_out():
    """Each file, each model's likelihood, and each line of the skeleton is in some program."""
    package, generated = engines.PROGRAMS.parent, [program_of(**each) for each in DESIGNS.values()]
    (skeleton,) = (path for path in package.rglob("*.stan") if path.name not in PROGRAMS)
    code = "".join(program.code for program in generated)
    lines = skeleton.read_text(encoding="utf-8").splitlines()
    pieces = [piece for line in lines for piece in re.split(r"\{[{%#].*?[}%#]\}", line)]
    pieces += [models.load(name).program.likelihood for name in models.names()]
    assert len(pieces) > 100
    assert [piece for piece in pieces if "".join(piece.split()) not in "".join(code.split())] == []


@pytest.mark.parametrize("name", [*PROGRAMS, *DESIGNS])
def test_stanc_accepts_the_program(name, tmp_path):
    program = PROGRAMS.get(name) or program_of(**DESIGNS[name])
    source = tmp_path / program.name
    source.write_text(program.code, encoding="utf-8")
    command = [Path(builds.installed()[0], "bin", "stanc"), source, f"--o={tmp_path / 'model.hpp'}"]
    result = subprocess.run(command, capture_output=True, text=True)
    messages = result.stderr
    if name.endswith("over subjects"):
        # Its cure is `jacobian +=`, which stanli 0.24 cannot compile.
        messages = re.sub(r"Warning in .*\n +Using _lp functions in .*\n( +.*\n)*", "", messages)
    assert (result.returncode, messages) == (0, "")


@pytest.mark.parametrize(("wanted", "used"), [("auto", "cmdstan"), ("stanli", "stanli")])
def test_draws_follow_a_known_posterior(monkeypatch, wanted, used):
    monkeypatch.setenv("CPPFLAGS", "-O0")  # quick to compile; too slow to sample anything larger
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 2))
    y = x @ rng.normal(size=(2, 3)) + rng.normal(0, 0.1, (60, 3))
    mean = np.linalg.solve(x.T @ x, x.T @ y)
    sd = 0.1 * np.sqrt(np.diag(np.linalg.inv(x.T @ x)))[:, None]
    draws = engines.sample(
        engines.Program("regression.stan", REGRESSION),
        {"x": x, "y": y},
        [{"slopes": np.zeros((2, 3))}] * 3,
        SamplerSettings(chains=3, warmup=150, draws=400, engine=wanted),
        scales={"slopes": np.full((2, 3), 0.01)},
        derived=["sums"],
    )
    assert draws.engine == used
    slopes = draws.parameters["slopes"]
    assert slopes.shape == (3, 400, 2, 3)
    z = (slopes - mean) / sd
    assert z.mean((0, 1)) == pytest.approx(0, abs=0.15)
    assert z.std((0, 1)) == pytest.approx(1, abs=0.15)
    assert draws.parameters["sums"] == pytest.approx(slopes.sum(3), abs=1e-5)
    assert diagnostics.diagnose(draws)["r_hat"] < 1.05
    # Each draw must sit beside its own log density.
    misfit = ((y - x @ slopes) ** 2).sum((2, 3)) / (2 * 0.1**2)
    assert np.ptp(draws.statistics["lp"] + misfit) < 0.01


def test_both_engines_agree_on_the_mixture(make_trials):
    trials = make_trials(100)
    real, other = (
        summarise(fit_mixture(trials, sampler=SamplerSettings(chains=2, warmup=200, engine=name)))
        for name in ("cmdstan", "stanli")
    )
    assert (np.abs(real["mean"] - other["mean"]) < 0.2 * real["sd"]).all()


def test_a_wrong_program_is_not_blamed_on_cmdstan():
    wrong = engines.Program("wrong.stan", "parameters { real x; } model { y ~ std_normal(); }")
    with pytest.raises(MisrecallError, match="Semantic error"):
        engines.sample(wrong, {}, [{"x": 0.0}], SamplerSettings(chains=1))
    assert engines.choose_engine("auto") == "cmdstan"
