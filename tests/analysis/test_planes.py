import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ortho_group

from misrecall.analysis.planes import plane_alignment, plane_geometry
from misrecall.errors import InputError
from misrecall.readers.planes_demo import read_planes_demo


def ring(colour, tilt):
    """A circle in 3-D, turned about its first axis."""
    sine = np.sin(colour)
    return np.stack(
        np.broadcast_arrays(np.cos(colour), sine * np.cos(tilt), sine * np.sin(tilt)), -1
    )


@given(st.floats(0, np.pi), st.integers(0, 100))
def test_a_planted_angle_is_found_in_any_embedding(tilt, seed):
    colours = np.arange(8) * np.pi / 4
    rings = np.stack([ring(colours, 0), 2 * ring(colours, tilt) + 1])
    means = rings @ ortho_group.rvs(12, random_state=seed)[:3] + 20
    found = plane_geometry(xr.DataArray(means, dims=("item", "colour", "unit")))
    assert found["alignment"] == pytest.approx(abs(np.cos(tilt)), abs=1e-6)
    assert found["alignment_full"] == pytest.approx(abs(np.cos(tilt)), abs=1e-6)


@pytest.fixture
def planted(make_trials):
    """Planes that go from perpendicular to parallel, beside a large shared output plane."""
    trials, rng = make_trials(3000, kappa=50, swap=0.3, guess=0), np.random.default_rng(1)
    cued, colour = trials["cued"].values, trials["report"].isel(item=trials["cued"]).values
    tilts = np.radians([90, 60, 0])
    memory = ring(colour[:, None], cued[:, None] * tilts)
    # Error trials carry a strong code of their own, which must not count.
    wrong = np.cos(trials["response"].values - colour) < 0.4
    memory[wrong] = 30 * ring(colour[wrong, None], np.ones(3))
    output = np.repeat(10 * ring(colour, 0)[:, None, :2], 3, axis=1)
    basis = ortho_group.rvs(9, random_state=0)
    activity = np.concatenate([memory, output], -1) @ basis[:5] + rng.normal(0, 0.1, (3000, 3, 9))
    return trials.assign(
        activity=(("trial", "time", "unit"), activity), readout=(("output", "unit"), basis[3:5])
    ).assign_coords(time=[0.0, 1.0, 2.0])


def test_a_planted_time_course_is_found_in_the_nullspace_of_accurate_trials(planted):
    found = plane_alignment(planted)
    assert found["alignment"].values == pytest.approx([0, 0.5, 1], abs=0.02)
    assert found.attrs["source"] == "simulated"
    assert plane_alignment(planted.drop_vars("readout"))["alignment"].min() > 0.9


def test_the_band_is_as_wide_as_the_spread_between_repeats(planted):
    repeats = xr.concat(
        [plane_alignment(planted.isel(trial=slice(i, None, 12), time=[1])) for i in range(12)],
        "run",
    )
    lower, upper = repeats["alignment_lower"], repeats["alignment_upper"]
    assert ((lower < 0.5) & (upper > 0.5)).sum() >= 9
    assert (upper - lower).mean() == pytest.approx(
        3.92 * float(repeats["alignment"].std()), rel=0.5
    )


def test_a_margin_between_colours_makes_orthogonal_codes_look_partly_aligned(make_trials):
    trials = make_trials(8000, kappa=100, swap=0, guess=0)
    trials = trials.isel(trial=np.cos(trials["report"].diff("item")[:, 0]) < np.cos(np.pi / 4))
    slots = np.hstack([np.cos(trials["report"]), np.sin(trials["report"])])
    found = plane_alignment(trials.assign(activity=(("trial", "time", "unit"), slots[:, None])))
    leak = np.sin(np.pi / 4) / (3 * np.pi / 4)  # minus the mean cosine between the colours
    assert found["alignment_full"] == pytest.approx((2 * leak / (1 + leak**2)) ** 2, abs=0.03)


def test_empty_colour_bins_are_announced(planted, caplog):
    found = plane_alignment(planted.isel(trial=slice(10)))
    assert found["alignment"].isnull().all()
    assert "no accurate trial" in caplog.text


def test_the_missing_variable_is_named(make_trials):
    with pytest.raises(InputError, match="no variable 'activity'"):
        plane_alignment(make_trials(10))


def test_the_monkeys_planes(data_file):
    means = read_planes_demo(data_file("panichello2021/planesDemo.mat"))["mean_activity"]
    found = plane_geometry(means)
    assert found["alignment"] == pytest.approx(0.132507, abs=5e-7)
    assert found["alignment_full"] == pytest.approx(0.0500, abs=5e-5)
    assert found["explained"].values == pytest.approx([0.3618, 0.1785, 0.1090], abs=5e-5)


def test_a_damaged_matlab_file_is_named(tmp_path):
    (tmp_path / "planesDemo.mat").write_text("<html>")
    with pytest.raises(InputError, match=r"planesDemo\.mat"):
        read_planes_demo(tmp_path / "planesDemo.mat")
