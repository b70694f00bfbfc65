import numpy as np
import pytest
import xarray as xr

from misrecall.analysis.parts import together
from misrecall.errors import InputError
from misrecall.networks.sensory_memory import readout
from misrecall.networks.sensory_memory.settings import RingSettings
from misrecall.papers.sensory_memory import cases, claims, measures, sweeps
from misrecall.papers.sensory_memory.figures import sensory_memory6
from misrecall.papers.sensory_memory.judges import examples, grids, margins


def test_a_flat_sd_hardly_ever_passes():
    sd = np.random.default_rng(0).normal(size=(2000, 2, 200)).std(-1, ddof=1)
    errors = xr.Dataset({"sd": (("seed", "target"), sd)}, {"target": [0, 45]})
    signs = margins.sd_sign(errors.assign(sd_se=errors["sd"] / np.sqrt(2 * 199)))
    assert (signs != 0).mean() < 0.01


def test_seeds_that_disagree_are_reported_as_such():
    mixed = cases.final_errors("run", first="discrete", second="people's").isel(seed=0, drop=True)
    found = examples.reverses_the_sd(mixed.rename(run="seed"))
    assert found.verdict == "varies by seed"
    assert "1 of 2 seeds" in found.note


@pytest.mark.parametrize(
    ("sd", "verdict"), [(1.0, "reproduced"), (1.9, "inconclusive"), (2.1, "not reproduced")]
)
def test_a_small_difference_of_the_right_sign_is_no_refutation(sd, verdict):
    dims = ("example", "target")
    errors = xr.Dataset(
        {"bias": (dims, [[0, 4, 0], [0, -4, 0]]), "sd": (dims, [[1, 2, 3], [2, 2, sd]])},
        {"example": ["repulsion", "attraction"], "target": [0, 22.5, 45]},
    )
    errors["sd_se"] = xr.full_like(errors["sd"], 0.07)
    assert examples.inhibition_sets_the_sign(errors.expand_dims(seed=3)).verdict == verdict


def test_a_loop_with_even_connections_stays_under_the_floor():
    even = sweeps.profile(RingSettings(alpha=0, time_step=0.005))
    assert margins.bias_sign(even) == margins.sd_sign(even) == 0
    assert margins.sign(even["depth"]) == margins.sign(even["noise_index"]) == 0


def test_every_pair_with_equal_products_is_compared():
    # Diagonals of 2, 3, 4, 5, 4, 3 and 2 networks hold 30 pairs.
    found = grids.follows_the_product("bias")(cases.coupled(lambda forward, back: back))
    assert " of 30 pairs" in found.measured
    assert "0.40 at 0.1 forward and 0.4 back" in found.note
    assert "0.10 at 0.4 forward and 0.1 back" in found.note


def test_the_ratio_of_two_ranges_is_recovered():
    found = grids.needs_finer_tuning([cases.imbalanced(0), cases.imbalanced(0, reach=0.1 / 37)])
    assert found.measured == "37 times narrower in α, and 37 times in β"


def test_the_jackknife_gives_the_informations_standard_error():
    count, slope = 400, 0.5
    cues = np.tile([0, 7.5, 45, 52.5], count)
    times = np.arange(1.0, 41)  # each has noise of its own, so they serve as repetitions
    rates = slope * cues[:, None] + np.random.default_rng(0).normal(size=(len(cues), len(times)))
    trials = readout.as_trials(cues, np.tile(cues, (len(times), 1)).T, times)
    trials = trials.assign(activity=(("trial", "time", "unit"), rates[..., None]))
    found = measures.information(trials.assign_attrs(source="simulated"))
    assert found["information"].mean() == pytest.approx(slope**2, rel=0.03)
    assert found["information_se"].mean() == pytest.approx(found["information"].std(), rel=0.25)


def test_studies_of_the_first_release_are_refused_with_the_cure():
    profile = cases.exact_errors("strength", lambda x: x, lambda _: 0.1)
    profile = profile.assign(potential=profile["sd"], noise=profile["sd"])
    old = together({"feedforward": profile, "feedback": profile, "both": cases.coupled(np.add)})
    old.encoding["source"] = "old.nc"
    cure = r"old\.nc has no part .* snakemake sensory_memory --forcerun"
    with pytest.raises(InputError, match=cure):
        claims.claims({f"sensory_memory{number}": old for number in range(1, 11)})
    with pytest.raises(InputError, match=cure):
        sensory_memory6.draw(old)
