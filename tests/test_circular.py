import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from misrecall import circular


@given(st.floats(-1e4, 1e4))
@example(np.pi)
@example(np.nextafter(-np.pi, -4))
def test_wrapping_keeps_the_direction_and_lands_in_range(angle):
    wrapped = circular.wrap(angle)
    assert -np.pi <= wrapped < np.pi
    assert np.exp(1j * wrapped) == pytest.approx(np.exp(1j * angle), abs=1e-9)


def test_wrapping_keeps_missing_items_missing():
    assert np.isnan(circular.wrap(np.nan))


@given(st.floats(-np.pi, np.pi), st.floats(1e-3, 1e5))
def test_density_is_scipys(error, kappa):
    assert circular.von_mises_density(error, kappa) == pytest.approx(
        stats.vonmises.pdf(error, kappa), rel=1e-6
    )


@given(st.floats(0.01, 500))
def test_concentration_inverts_the_mean_cosine(kappa):
    grid = np.linspace(-np.pi, np.pi, 2000, endpoint=False)
    length = np.average(np.cos(grid), weights=stats.vonmises.pdf(grid, kappa))
    assert circular.concentration(length) == pytest.approx(kappa, rel=1e-6)
