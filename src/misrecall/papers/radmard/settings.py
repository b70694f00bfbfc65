"""The paper's networks, and the other recipes that they are trained by."""

import math
from typing import Any

FEATURE_CUED = {"kind": "feature_cued"}
# The paper's log-odds of a swap are -distance² / 3 + c, with c = -2 for its Fig. 4.
SMOOTH = FEATURE_CUED | {"swap_function": "smooth", "swap_rate": 1 / (1 + math.exp(2))}
FREQUENT = SMOOTH | {"swap_rate": 1 / (1 + math.exp(0.5))}
WINDOWS = (20, 5, 1)

NETWORKS: dict[str, dict[str, Any]] = {
    "index_optimal": {"objective": "optimal"},
    "index_no_swap": {},
    "index_swap": {"task": {"swap_rate": 0.1}},
    "index_prospective": {"task": {"swap_rate": 0.1, "prospective": True}},
    "feature_optimal": {"task": FEATURE_CUED, "objective": "optimal"},
    "feature_no_swap": {"task": FEATURE_CUED},
    "feature_flat_swap": {"task": FEATURE_CUED | {"swap_rate": 0.05}},
    "feature_distance_swap": {"task": SMOOTH},
    "feature_frequent_swap": {"task": FREQUENT},
    "feature_sharp_swap": {"task": FEATURE_CUED | {"swap_function": "sharp", "swap_rate": 0.2}},
    "feature_squared_error": {"task": FREQUENT, "objective": "squared_error"},
    **{
        f"feature_optimal_window{steps}": {
            "task": FEATURE_CUED,
            "objective": "optimal",
            "window": steps,
        }
        for steps in WINDOWS
    },
    "cue_combination": {"task": {"kind": "cue_combination"}},
}

# Other ways to the same behaviour. Each is laid over a network's own settings.
VARIANTS: dict[str, dict[str, Any]] = {
    "no_preamble": {"preamble_batches": 0},
    "integrator": {"start": "integrator", "preamble_batches": 0},
    "rate_penalty": {"rate_penalty": 1e-5},
    "softplus": {"nonlinearity": "softplus"},
    "small_gains": {"gains": "small"},
}
INDEX_NETWORKS = ("index_optimal", "index_no_swap", "index_swap")
FIGURE4_NETWORKS = (
    "feature_optimal",
    "feature_no_swap",
    "feature_flat_swap",
    "feature_distance_swap",
)
WINDOW_NETWORKS = tuple(f"feature_optimal_window{steps}" for steps in WINDOWS)
# The networks that the paper makes geometric claims about.
FEATURE_NETWORKS = (*FIGURE4_NETWORKS, "feature_frequent_swap", *WINDOW_NETWORKS)
GEOMETRY_NETWORKS = (*INDEX_NETWORKS, *FEATURE_NETWORKS)
# The networks of the target `robustness`, and the recipes that each is also trained by.
ROBUSTNESS = {
    "index_optimal": ("no_preamble", "integrator"),
    "index_no_swap": ("no_preamble", "integrator", "softplus"),
    "index_swap": tuple(VARIANTS),
    "feature_optimal": (),
    "feature_no_swap": (),
    "feature_flat_swap": (),
    "feature_distance_swap": ("no_preamble",),
    "feature_frequent_swap": (),
}
