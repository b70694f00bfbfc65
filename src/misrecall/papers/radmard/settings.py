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

# The authors' code differs from the paper's text, and from the library's defaults, in these.
AUTHORS = {"nonlinearity": "softplus", "rate_penalty": 1e-5}
AUTHORS_SENSORY_CODE = {"tuning": 5.0, "projections": "random"}
# Softplus learns more from many small batches. These were chosen on behaviour and speed alone.
# Keep the default learning rate: at 0.03, feature-cued networks blow up.
FAST_SOFTPLUS: dict[str, dict[str, Any]] = {
    "index": {"batch_size": 128, "batches": 3400},
    "index_optimal": {"batch_size": 128, "batches": 800},
    # After a shorter preamble, one seed stayed imprecise. With the usual offset penalty, networks
    # were less precise, and swapped too often at far locations.
    "feature": {
        "batch_size": 128,
        "batches": 6000,
        "preamble_batches": 3000,
        "offset_penalty": 0.02,
    },
    "feature_optimal": {"batch_size": 128, "batches": 1500, "preamble_batches": 3000},
    "cue": {"batch_size": 128, "batches": 6000},
}
# Without a hint, these blur the shape of their swap function. Fig. 4's networks get none.
# A step is hard to hold, and a stronger hint of it costs precision.
HINTED: dict[str, dict[str, Any]] = {
    "feature_frequent_swap": {"swap_hint": 1.0},
    "feature_sharp_swap": {"swap_hint": 0.15, "batches": 8000},
}


def authors_recipe(name: str, recipe: str) -> dict[str, Any]:
    """What is laid under the settings of one of `NETWORKS`."""
    family = name.partition("_")[0]
    laid: dict[str, Any] = dict(AUTHORS)
    if family == "feature":
        laid["task"] = AUTHORS_SENSORY_CODE
    if recipe == "fast":
        laid |= FAST_SOFTPLUS[f"{family}_optimal" if "objective" in NETWORKS[name] else family]
        laid |= HINTED.get(name, {})
    return laid


# Other ways to the same behaviour. Each is laid over a network's own settings.
VARIANTS: dict[str, dict[str, Any]] = {
    "relu": {"nonlinearity": "relu"},
    "chain": {"chain": True},
    "no_preamble": {"preamble_batches": 0},
    "integrator": {"start": "integrator", "preamble_batches": 0},
    "small_gains": {"gains": "small"},
    "small_gains_long": {"gains": "small"},
    # These two change only a network that is configured without them.
    "rate_penalty": {"rate_penalty": 1e-5},
    "softplus": {"nonlinearity": "softplus"},
}
# How many times a network's batches a recipe takes. Softplus learns slowly with small gains.
LONGER = {"small_gains_long": 2}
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
    "index_optimal": (),
    # It is the first link of its chain, so that recipe would only train it again.
    "index_no_swap": tuple(recipe for recipe in VARIANTS if recipe != "chain"),
    "index_swap": tuple(VARIANTS),
    "feature_optimal": (),
    "feature_no_swap": (),
    "feature_flat_swap": (),
    "feature_distance_swap": (),
    "feature_frequent_swap": (),
}
