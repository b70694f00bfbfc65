import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from misrecall.analysis import code_changes
from misrecall.analysis.errors import error_moments, errors_by_orientation
from misrecall.analysis.fixed_points import fixed_points
from misrecall.analysis.tdr import discriminability, factorise, tdr
from misrecall.analysis.tuning import (
    describe_tuning,
    fisher_information,
    normalisation_weights,
    selectivity,
)
from misrecall.errors import InputError
from misrecall.readers.spatial_memory import read_panichello2024, read_park2025

ANGLES, TIMES = np.pi / 4 * np.arange(8), np.linspace(0, 1, 6)


def planted(turn=0.0, warp=0.0, size=2.0, repeats=60, units=20, seed=0):
    """A ring of radius `size` in unit noise, whose plane turns by `turn` as its stimuli `warp`."""
    rng = np.random.default_rng(seed)
    shown, axes = np.tile(ANGLES, repeats), np.linalg.qr(rng.normal(size=(units, 4))).Q.T
    held = shown[:, None] + warp * np.sin(2 * shown)[:, None] * TIMES
    ring = np.stack([np.cos(held), np.sin(held)], 2)
    state = np.concatenate(
        [ring * np.cos(turn * TIMES)[:, None], ring * np.sin(turn * TIMES)[:, None]], 2
    )
    activity = (
        size * state @ axes + 5 * TIMES[:, None] + rng.normal(size=(len(shown), len(TIMES), units))
    )
    return xr.Dataset(
        {
            "report": (("trial", "item"), shown[:, None]),
            "cued": ("trial", np.zeros(len(shown), int)),
            "activity": (("trial", "time", "unit"), activity),
        },
        coords={"time": TIMES},
        attrs={"source": "simulated"},
    )


def test_tdr_recovers_planted_factors_and_their_turning_plane():
    found = tdr(planted(turn=np.pi / 2, size=4), splits=5)
    assert 2 * found["loading"].values == pytest.approx(
        np.array([np.cos(ANGLES), np.sin(ANGLES)]), abs=0.08
    )
    assert found["r2"].idxmax() == 2
    assert found["r2"].max() > found["r2_baseline"]
    assert found["alignment"][0].values == pytest.approx(np.cos(np.pi / 2 * TIMES), abs=0.15)


def test_the_svd_is_the_optimum_of_the_papers_alternating_regressions():
    rng, counts = np.random.default_rng(0), np.arange(3, 11)
    means = rng.normal(size=(8, 3, 5)) + 2 * np.cos(ANGLES)[:, None, None] * rng.normal(size=(3, 5))
    labels, factors = np.repeat(np.arange(8), counts), rng.normal(size=(8, 2))
    for _ in range(500):
        design = np.column_stack([np.ones(8), factors])
        weights = np.linalg.lstsq(design[labels], means.reshape(8, -1)[labels])[0]
        factors = np.linalg.lstsq(weights[1:].T, (means.reshape(8, -1) - weights[0]).T)[0].T
    ours = factorise(means, counts, ANGLES, 2)
    assert ours.prediction().reshape(8, -1) == pytest.approx(design @ weights, abs=1e-4)
    assert ours.loadings.mean(1) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("size", [0, 1.5])
def test_d_prime_has_no_floor(size):
    assert discriminability(planted(size=size, repeats=200), splits=3).mean() == pytest.approx(
        2 * size, abs=0.2
    )


@pytest.mark.parametrize("turn", [0, np.pi / 3, np.pi / 2])
def test_a_turning_plane_is_measured_through_noise_and_is_no_drift(turn):
    trials = planted(turn=turn, size=1.5)
    found = code_changes.rotation(trials)
    assert [found["early"], found["late"]] == pytest.approx(np.cos([turn, turn / 2]), abs=0.12)
    assert found["dimensions"] == (2 if turn else 1)
    assert not code_changes.rotates(found)
    assert code_changes.drift(trials)["lower"] == 0


def test_noise_neither_rotates_nor_drifts():
    found = code_changes.rotation(planted(size=0))
    assert np.isnan([found["early"], found["late"]]).all()
    assert found["dimensions"] == 0
    drifts = [code_changes.drift(planted(size=0, seed=seed), splits=3) for seed in range(20)]
    assert max(drift["drift"] for drift in drifts) > 20
    assert sum(drift["lower"] > 0 for drift in drifts) <= 2


def test_a_planted_drift_shows_at_about_half_its_size():
    found = code_changes.drift(planted(warp=0.3, size=8))
    assert found["drift"] == pytest.approx(np.degrees(0.3) / np.sqrt(2) / 2, rel=0.5)
    assert found["lower"] > 0


def test_fisher_information_of_a_ring_in_unit_noise():
    found = fisher_information(planted(size=6, repeats=200))
    assert found.mean() == pytest.approx((2 * 6 * np.sin(np.pi / 8) / 45) ** 2, rel=0.05)


def test_the_peak_and_width_of_a_tuning_curve():
    stimulus = 3.6 * np.arange(50)
    curve = xr.DataArray(np.exp(-(((stimulus - 81) / 10) ** 2) / 2), {"stimulus": stimulus})
    found = describe_tuning(curve)
    assert [found["preferred"], found["width"]] == pytest.approx([81, 23.548], abs=0.1)


def test_selectivity_tells_a_unit_of_one_slot_from_a_unit_of_all():
    angles, slot = np.tile(ANGLES, 3), np.repeat(np.arange(3), 8)
    rates = 1 + np.cos(angles)[:, None] * np.column_stack([slot == 0, slot >= 0])
    report = np.where(slot[:, None] == np.arange(3), angles[:, None], np.nan)
    trials = xr.Dataset(
        {
            "report": (("trial", "item"), report),
            "activity": (("trial", "time", "unit"), rates[:, None]),
        },
        coords={"epoch": ("time", ["decoding"])},
        attrs={"source": "simulated"},
    )
    found = selectivity(trials, "decoding")
    assert found["participation"].values == pytest.approx([1 / 3, 1])
    assert found["vector_strength"].max() == pytest.approx(0.5)


def test_normalisation_weights():
    first, second = (xr.DataArray(draws) for draws in np.random.default_rng(0).random((2, 3, 9)))
    assert normalisation_weights(first, second, 0.4 * first + 0.7 * second).values == pytest.approx(
        np.tile([0.4, 0.7], (3, 1))
    )


def test_the_fixed_points_of_a_double_well():
    found = fixed_points(lambda x: x - x**3, np.array([[0.1], [-0.2], [2.0]]), 0.01)
    order = found["point"][:, 0].argsort().values
    assert found["point"][order, 0].values == pytest.approx([-1, 0, 1], abs=1e-6)
    assert found["growth"][order].values == pytest.approx([-2, 1, -2], abs=1e-4)


def test_the_moments_of_wrapped_normal_errors_with_a_cardinal_bias():
    rng = np.random.default_rng(0)
    target, noise = rng.uniform(-np.pi, np.pi, 200_000), rng.normal(0, 0.4, 200_000)
    trials = xr.Dataset(
        {
            "report": (("trial", "item"), target[:, None]),
            "cued": ("trial", np.zeros(200_000, int)),
            "response": ("trial", target + noise),
        },
        attrs={"source": "simulated"},
    )
    found = error_moments(trials).squeeze()
    assert [found["variance"], found["mean_error"]] == pytest.approx(
        [0.16, 0.4 * (2 / np.pi) ** 0.5], rel=0.01
    )
    assert found["kurtosis"] == pytest.approx(0, abs=0.05)
    trials["response"] += 2 * np.radians(3) * np.sin(2 * target)
    assert errors_by_orientation(trials)["bias"].sel(target=[22.5, 67.5]).values == pytest.approx(
        [3, -3], abs=0.25
    )


def test_silent_units_are_named():
    trials = planted()
    with pytest.raises(InputError, match="silent"):
        tdr(trials.assign(activity=0 * trials["activity"]))


def session():
    spikes = np.zeros((6, 1950, 3), np.uint8)
    spikes[1, 500 + 100, 2] = 1
    return {
        "spks": spikes,
        "tc": np.arange(-500, 1450) + 0.5,
        "cueAng": ANGLES[:6],
        "isCorr": np.array([0, 1, 1, 1, 1, 1]),
    }


def test_a_panichello_2024_session_is_binned_on_its_correct_trials(tmp_path):
    savemat(tmp_path / "221021.mat", session())
    trials = read_panichello2024(tmp_path / "221021.mat")
    assert trials["report"][0, 0] == pytest.approx(np.pi / 4)
    rates = trials["activity"][0, :, 2]
    assert rates["time"][rates == 40].values == pytest.approx(0.0925 + 0.005 * np.arange(5))
    assert trials["activity"].sum() == 5 * 40


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spks": np.zeros((6, 3, 1950))}, "trials × time × units"),
        ({"tc": np.arange(1950) / 1000}, "milliseconds"),
        ({"cueAng": 45.0 * np.arange(6)}, "radians"),
        ({"isCorr": "yes"}, "isCorr"),
    ],
)
def test_a_wrong_session_is_refused(tmp_path, change, message):
    savemat(tmp_path / "bad.mat", session() | change)
    with pytest.raises(InputError, match=rf"bad\.mat.*{message}"):
        read_panichello2024(tmp_path / "bad.mat")
    with pytest.raises(InputError, match="Download it again"):
        read_park2025(tmp_path / "bad.mat")


def test_tdr_predicts_real_spikes_and_not_shuffled_ones(data_file):
    trials = read_park2025(data_file("park2025/spikes_binary_6directions_delay.mat"))
    assert (trials.sizes["unit"], trials.sizes["time"]) == (319, 20)
    shuffled = trials.assign(
        report=trials["report"].copy(data=np.random.default_rng(0).permutation(trials["report"]))
    )
    real, chance = (tdr(some, splits=2)["r2"].sel(factors=2) for some in (trials, shuffled))
    assert real > chance + 0.2
