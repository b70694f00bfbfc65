import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from misrecall.analysis.mechanisms import population, projection
from misrecall.analysis.mechanisms.settings import ValidationSettings
from misrecall.analysis.mechanisms.summary import over_sessions
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.analysis.pseudo_population import recorded_alignment
from misrecall.analysis.windows import as_recording, period_index
from misrecall.errors import InputError

QUICK = ValidationSettings(folds=4, splits=10)


@pytest.mark.parametrize(
    ("planted", "early", "late", "cue_on_swaps"),
    [
        ("misbinding", 1, "colours", 1),
        ("misselection", 0, "colours", 1),
        ("misinterpretation", 0, "cue", 0),
    ],
)
def test_swaps_lie_at_the_planted_representation(
    make_recording, planted, early, late, cue_on_swaps
):
    found = cross_validate(make_recording(planted, noise=0.5), QUICK).sel(task="retro")
    assert found["effect"].sel(period="delay1", axis="misbound") == pytest.approx(early, abs=0.12)
    position = found["position"].isel(time=-1).sel(axis=late)
    assert position.values == pytest.approx([0, 1], abs=0.1)
    accuracy = found["cue_accuracy"].sel(period="delay2")
    assert accuracy.values == pytest.approx([1, cue_on_swaps], abs=0.03)


def test_noise_alone_gives_no_effect_and_no_distance(make_recording):
    """With more units than trials, any leak from the test trials would show."""
    trials = make_recording("none", n=400, units=200, noise=1000)
    correct, swap = projection.projection(trials, QUICK).mean("time").values.T
    assert correct == pytest.approx(swap, abs=0.1)
    assert np.abs(projection.distances(trials, 3, QUICK)).max() < 4


def test_distances_match_their_closed_form(make_recording):
    trials = make_recording("none", n=2000, units=24)
    # Equal variances make z-scoring a change of unit.
    activity, rng = trials["activity"], np.random.default_rng(0)
    variance = activity[:, 3].var("trial").values
    trials["activity"] = activity + rng.normal(
        0, np.sqrt(variance.max() - variance), activity.shape
    )
    found = projection.distances(trials, 3, QUICK) * variance.max()
    # Two codes each move by 2 |a - b|, with colours at least π/4 apart. The cue's moves by 2 × 2.
    colours = 2 * 4 * (2 + 2 * np.sin(np.pi / 4) / (3 * np.pi / 4))
    assert found.values == pytest.approx([colours, colours + 16, 16], rel=0.12)


def test_the_controls_find_forgetting_slow_swaps_and_a_needed_region(make_recording):
    trials = make_recording("misselection", n=600, tasks=("retro", "retro", "single"), noise=0.5)
    swap = trials["p_swap"].values == 1
    trials["reaction_time"] = "trial", 0.2 + 0.03 * swap
    found = cross_validate(trials, QUICK).sel(task="retro")
    assert found["two_item_share"].values == pytest.approx([0, 1, 1], abs=0.05)
    assert found["reaction_gap"] == pytest.approx(-0.03)

    activity, single = trials["activity"].values, trials["task"].values == "single"
    activity[swap] = activity[single][: swap.sum()]
    forgetful = cross_validate(trials, QUICK).sel(task="retro")
    assert forgetful["two_item_share"].sel(kind="swap") < 0.2


def test_a_region_that_holds_the_code_is_needed(make_recording):
    trials = make_recording("misselection", n=1500)
    idle = trials["activity"].copy(data=np.random.default_rng(1).normal(5, 1, (1500, 4, 12)))
    activity = xr.concat([trials["activity"], idle], "unit").drop_vars("region")
    trials = trials.drop_dims("unit").assign(activity=activity)
    trials = trials.assign_coords(region=("unit", ["coding"] * 12 + ["idle"] * 12))
    without = cross_validate(trials, QUICK)["effect_without"].sel(period="delay2", axis="colours")
    assert without.values.ravel() == pytest.approx([0, 1], abs=0.6)
    assert without.sel(region="idle") > 0.85


def test_lost_units_are_imputed_or_dropped():
    rates = np.random.default_rng(0).poisson(20, (400, 5)).astype(float)
    rates[100:149, 0], rates[100:160, 1], rates[:200, 2], rates[:, 3] = 0, 0, 0, 0
    assert np.array_equal(population.steady_units(rates), rates[:, [0, 4]])
    lenient = population.steady_units(rates, most_silent=0.3)
    assert np.isnan(lenient).sum(0).tolist() == [0, 60, 0]
    assert np.isfinite(population.reduction(lenient, 0.95).fit_transform(lenient)).all()


@given(st.floats(-20, 20), st.integers(3, 7))
def test_triangles_interpolate_around_the_circle(colour, knots):
    basis = population.triangles(np.array(colour), knots)
    places, fine = np.arange(knots) * 2 * np.pi / knots, np.arange(knots) ** 2.0
    assert basis @ fine == pytest.approx(
        np.interp(colour, places, fine, period=2 * np.pi), abs=1e-6
    )


def test_animals_get_bootstrap_intervals_and_one_session_gets_none():
    values = np.r_[np.random.default_rng(0).normal(3, 2, 100), np.nan, 7]
    subjects = {"subject": ("session", ["a"] * 101 + ["b"])}
    many, one = over_sessions(xr.DataArray(values, subjects, "session")).values
    mean, error = values[:100].mean(), 1.96 * values[:100].std() / 10
    assert many == pytest.approx([mean, mean - error, mean + error], abs=0.05)
    assert np.array_equal(one, [7, np.nan, np.nan], equal_nan=True)


def test_pooled_planes_turn_parallel_at_the_cue(make_recording):
    sessions = [make_recording("none", n=1500, seed=seed) for seed in range(2)]
    sessions[1]["activity"][:100, :, 0] = np.nan
    found = recorded_alignment(sessions)
    assert found["alignment_full"].values == pytest.approx([0, 1], abs=0.05)
    assert (found.attrs["units"], found.attrs["source"]) == (24, "simulated")
    with pytest.raises(InputError, match="in the region 'pfc'"):
        recorded_alignment(sessions, "pfc")


def test_a_networks_windows_average_the_right_steps(make_trials):
    epochs = (
        ["prestimulus"] * 3 + ["stimulus"] * 5 + ["delay1"] * 15 + ["cue"] * 5 + ["delay2"] * 40
    )
    steps = np.broadcast_to(np.arange(68.0)[:, None], (2, 68, 1))
    trials = make_trials(2).assign(activity=(("trial", "time", "unit"), steps))
    windowed = as_recording(
        trials.assign_coords(time=0.05 * np.arange(1, 69), epoch=("time", epochs))
    )
    found = [period_index(windowed, "retro", p) for p in ("stimulus", "delay1", "cue", "delay2")]
    assert windowed["activity"].values[0, found, 0] == pytest.approx([7.5, 17.5, 27.5, 62.5])
    assert np.isnan(windowed["activity"][0, 0, 0])
