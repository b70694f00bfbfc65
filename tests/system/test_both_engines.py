"""Every Stan program on CmdStan and on stanli, with simulated trials: `make compare-engines`.

Each case prints the core-seconds of compiling and of each engine, and the largest difference.
"""

import os
import re
from functools import partial

import numpy as np
import pytest
import stanli
from ring_stimuli import on_a_ring

from misrecall import circular, fit
from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.behaviour import models
from misrecall.behaviour.session_mixture import fit_sessions
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.settings import SamplerSettings
from misrecall.stan import builds, engines

pytestmark = pytest.mark.system

MOST_DIFFERENCE = 0.25  # in posterior SDs, of any parameter's mean or SD
LEAST_ESS = 400  # on each engine, so that chance gives a difference an SE of at most 0.07
TRIALS = 120
FEWER = {"binding": 40}  # its likelihood is slow


def distinct_models():
    """One name for each program, since some models differ only in their data."""
    names = [
        name
        for family in models.names()
        for name in (family, *(f"{family}:{variant}" for variant in models.variants(family)))
    ]
    first = {}
    for name in sorted(names, key=lambda name: name != models.DEFAULT):
        first.setdefault(
            (models.load(name).program.likelihood, len(models.load(name).parameters)), name
        )
    return [name for name in first.values() if name != "bns"]  # which is `swap_function` below


def simulate(name, count=TRIALS):
    """From the model at its typical values, with items at eight places on a ring."""
    model, rng = models.load(name), np.random.default_rng(0)
    size = np.resize([1, 2, 4, 6] if model.spans_set_sizes else [4], count)
    trials = on_a_ring(size, rng)
    values = model.values_at(
        [np.full(count, float(parameter.start)) for parameter in model.parameters]
    )
    return trials.assign(response=("trial", circular.wrap(model.sample(trials, values, rng))))


def core_seconds():
    return sum(os.times()[:4])


def summary(draws):
    free = [
        # A Cholesky factor of correlations is free only below its diagonal.
        values[:, :, *np.tril_indices(values.shape[2], -1)]
        if re.fullmatch(r"L\d+_\d+", name)
        else values
        for name, values in draws.parameters.items()
    ]
    columns = np.concatenate([values.reshape(*values.shape[:2], -1) for values in free], 2)
    names = [f"column{i}" for i in range(columns.shape[2])]
    ess = stanli.Fit(names, columns, None, None, None).summary().to_pandas()["ess_bulk"]
    return columns.mean((0, 1)), columns.std((0, 1)), ess.min(skipna=False)


@pytest.fixture
def compare(monkeypatch, request):
    """Runs a fit up to its sampling, and does that on both engines instead."""
    assert engines.choose_engine("auto") == "cmdstan", "run this with `make compare-engines`"
    sample = engines.sample

    class Reached(Exception):
        pass

    def stop(*arguments, **options):
        raise Reached(arguments, options)

    def compare(run):
        monkeypatch.setattr(engines, "sample", stop)
        with pytest.raises(Reached) as reached:
            run(sampler=SamplerSettings(chains=2))
        (program, data, starts, _, *rest), options = reached.value.args
        program, began = engines.as_program(program), core_seconds()
        builds.build(program.name, program.code)
        compiling = core_seconds() - began

        # Only the effective sample size lengthens a run, never the difference.
        for count in (1000, 4000, 16_000):
            found, seconds = [], []
            for seed, engine in enumerate(("cmdstan", "stanli")):
                settings = SamplerSettings(
                    chains=2, warmup=300, draws=count, seed=seed, engine=engine
                )
                began = core_seconds()
                draws = sample(program, data, starts, settings, *rest, **options)
                seconds.append(core_seconds() - began)
                assert draws.engine == engine
                found.append(summary(draws))
            means, sds, ess = map(np.array, zip(*found, strict=True))
            if ess.min() >= LEAST_ESS:
                break
        mean_gap, sd_gap = (np.max(np.ptp(values, axis=0) / sds.mean(0)) for values in (means, sds))
        print(
            f"\n{request.node.callspec.id}: compiling {compiling:.0f} s, "
            f"CmdStan {seconds[0]:.1f} s, stanli {seconds[1]:.1f} s, "
            f"{2 * count} draws, ESS {ess.min():.0f}, "
            f"means differ by {mean_gap:.2f} SD and SDs by {sd_gap:.2f} ",
            end="",
        )
        assert ess.min() >= LEAST_ESS
        assert mean_gap <= MOST_DIFFERENCE
        assert sd_gap <= MOST_DIFFERENCE

    return compare


@pytest.mark.parametrize("name", ["sessions", "neural_delay1", "neural_delay2", "swap_function"])
def test_an_analysis(compare, make_recording, name):
    trials = make_recording("misselection", n=200, tasks=("retro", "pro"), units=6, noise=3)
    rng = np.random.default_rng(0)
    trials["response"] = trials["response"] + rng.normal(0, 0.3, 200)
    trials["probe"] = trials["report"].copy(data=rng.uniform(-np.pi, np.pi, (200, 2)))
    trials["session"] = "trial", np.arange(200) % 3
    run = {
        "sessions": partial(fit_sessions, trials),
        "neural_delay1": partial(fit_neural_mixture, trials, 1),
        "neural_delay2": partial(fit_neural_mixture, trials, 2),
        "swap_function": partial(fit_swap_function, trials),
    }
    compare(run[name])


@pytest.mark.parametrize("name", distinct_models())
def test_a_model(compare, name):
    compare(partial(fit, simulate(name, FEWER.get(name, TRIALS)), model=name))


OPTIONS = {
    "hierarchical": {"subjects": True},
    "correlated_effects": {"formulas": ["kappa ~ cue + (1 + cue | subject)", "p_guess ~ cue"]},
    "bias_and_serial": {"bias": True, "serial": True},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_mixture_over_subjects(compare, name):
    trials = simulate(models.DEFAULT, 240)
    trials["subject"] = "trial", np.arange(240) // 60
    trials["cue"] = "trial", np.arange(240) % 2
    compare(partial(fit, trials, **OPTIONS[name]))
