"""What either method makes of one regression."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour.effects.contrasts import Contrast
from misrecall.behaviour.model import Values

Interval = tuple[float, float, float, float]  # the estimate, its 95% limits, and its SD
BLANK: Interval = (np.nan, np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Result:
    tables: dict[str, pd.DataFrame]
    stored: xr.DataTree
    fitted: np.ndarray
    "The trials that `draws` gives values for."
    draws: Callable[[int], Iterator[Values]]
    failures: dict[str, str] = field(default_factory=dict)


def effect_row(contrast: Contrast, own: Interval, linked: Interval, warning: str) -> dict[str, Any]:
    return {
        "parameter": contrast.parameter,
        "contrast": contrast.name,
        "given": contrast.given,
        **dict(zip(("mean", "lower", "upper", "sd"), own, strict=True)),
        "link": contrast.link,
        **dict(zip(("link_mean", "link_lower", "link_upper"), linked, strict=False)),
        "warning": warning,
    }
