import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from misrecall.analysis.coding import SPREAD, Code, Part

seeds = st.integers(0, 2**32 - 1)


@given(
    seeds,
    st.floats(1e-4, 1e6),
    st.booleans(),
    st.sampled_from([2 * np.pi, 180, 360]),
    st.integers(2, 8),
)
def test_values_come_back_from_their_code(seed, size, blanks, period, levels):
    rng = np.random.default_rng(seed)
    values = np.stack(
        [
            size * rng.normal(3, 1, 300),
            size * rng.lognormal(0, 1, 300),
            rng.uniform(0, period, 300),
            rng.uniform(-period / 2, period / 2, 300),
            10.0 * rng.integers(levels, size=300),
            10.0 * rng.integers(levels, size=300),
        ]
    )
    values[rng.random(values.shape) < 0.2 * blanks] = np.nan
    parts = [Part.number("n", column) for column in values[:2]]
    parts += [Part.angle("a", column, period) for column in values[2:4]]
    code = Code(parts=[*parts, Part.category("c", values[4]), Part.of_response("o", values[5])])
    code = Code.model_validate_json(code.model_dump_json())
    coded = code.encode(values)
    assert coded.shape == (code.channels, 300)
    assert np.abs(coded).max() < 12
    np.testing.assert_allclose(code.decode(coded), values, rtol=1e-6, atol=1e-9)
    # The network's noise changes no choice, and no blank.
    noisy = code.decode(coded + rng.uniform(-0.2, 0.2, coded.shape))
    np.testing.assert_array_equal(noisy[4:], values[4:])
    np.testing.assert_array_equal(np.isnan(noisy), np.isnan(values))


def test_categories_are_all_equally_far_apart():
    corners = Part.category("c", np.arange(5.0)).corners
    distances = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=0)
    assert np.ptp(distances[np.triu_indices(5, 1)]) < 1e-9
    assert np.linalg.norm(corners, axis=0) == pytest.approx(SPREAD)


@pytest.mark.parametrize("skewed", [False, True])
def test_the_stretch_is_the_derivative_of_the_standard_value(skewed):
    values = np.random.default_rng(0).normal(5, 1, 500)
    values = np.exp(values) if skewed else values
    part = Part.number("n", values)
    assert part.log == skewed
    slope = (part.standard(values * (1 + 1e-6)) - part.standard(values)) / (values * 1e-6)
    np.testing.assert_allclose(np.exp(part.log_stretch(values)), slope, rtol=1e-4)
