"""Bootstrap means of values that may be missing."""

import numpy as np
from numpy.typing import NDArray


def resampled_means(values: NDArray, resamples: int, rng: np.random.Generator) -> NDArray:
    """Means over the first axis, without NaNs: of the values themselves, then of each resample."""
    counts = rng.multinomial(len(values), np.full(len(values), 1 / len(values)), 1 + resamples)
    counts[0] = 1
    known = np.isfinite(values)
    totals = np.tensordot(counts.astype(float), known, 1)
    return np.tensordot(counts, np.where(known, values, 0), 1) / np.where(totals, totals, np.nan)
