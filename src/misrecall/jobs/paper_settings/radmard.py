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
    "index_rare_swap": {"task": {"swap_rate": 0.05}},
    "index_swap": {"task": {"swap_rate": 0.1}},
    "index_prospective": {"task": {"swap_rate": 0.1, "prospective": True}},
    "feature_optimal": {"task": FEATURE_CUED, "objective": "optimal"},
    "feature_no_swap": {"task": FEATURE_CUED},
    "feature_flat_link": {"task": FEATURE_CUED | {"swap_rate": 0.3}},
    "feature_distance_link": {"task": SMOOTH | {"swap_rate": 0.5}},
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

# The network that each goes on from, in the authors' saved settings. `None` starts a chain.
AFTER: dict[str, str | None] = {
    "index_no_swap": None,
    "index_optimal": "index_no_swap",
    "index_rare_swap": "index_optimal",
    "index_swap": "index_rare_swap",
    "index_prospective": "index_rare_swap",  # ours: the same links, with the cue first
    "feature_optimal": None,
    "feature_no_swap": "feature_optimal",
    "feature_flat_link": "feature_no_swap",
    "feature_flat_swap": "feature_flat_link",
    "feature_distance_link": "feature_flat_link",
    "feature_distance_swap": "feature_distance_link",
    "feature_frequent_swap": "feature_distance_link",
    "feature_sharp_swap": "feature_distance_link",
    "feature_squared_error": None,
    **{f"feature_optimal_window{steps}": None for steps in WINDOWS},
}

# The authors' code differs from the paper's text, and from the library's defaults, in these.
AUTHORS = {"nonlinearity": "softplus", "rate_penalty": 1e-5}
AUTHORS_SENSORY_CODE = {"tuning": 5.0, "projections": "random"}
AUTHORS_TRIAL = {"target_sd": 0.125, "blank": "after_cue"}
AUTHORS_OFFSET_PENALTY = 1e-3
# The fast recipe's chains. These were chosen on behaviour and speed alone, on seeds from 100 up.
FAST_CHAINS: dict[str, dict[str, Any]] = {
    "index": {"batch_size": 128, "preamble_batches": 0, "offset_penalty": 0.05},
    "feature": {"batch_size": 128, "preamble_batches": 3000, "offset_penalty": 0.01},
}
FAST_LINKS = {
    "index_no_swap": 1800,
    "index_optimal": 400,
    "index_rare_swap": 3500,
    "index_swap": 1500,
    "feature_no_swap": 3500,
    "feature_flat_link": 3000,
    "feature_flat_swap": 3500,
    "feature_distance_link": 4000,
    "feature_distance_swap": 3000,
    "feature_frequent_swap": 4000,
    "feature_sharp_swap": 6000,
}
FAST_FIRST_LINK = 1500
# The fast recipe for networks that are trained apart.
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


def authors_recipe(name: str, recipe: str, chain: bool = True) -> dict[str, Any]:
    """What is laid under the settings of one of `NETWORKS`. `jobs/recipes.py` adds its links."""
    family = name.partition("_")[0]
    laid: dict[str, Any] = dict(AUTHORS)
    task = AUTHORS_SENSORY_CODE if family == "feature" else {}
    fast = HINTED.get(name, {})
    if chain and name in AFTER:
        laid |= {"chain": True, "losses": "authors", "offset_penalty": AUTHORS_OFFSET_PENALTY}
        task = task | AUTHORS_TRIAL
        fast = fast | FAST_CHAINS[family] | {"batches": FAST_LINKS.get(name, FAST_FIRST_LINK)}
    else:
        fast = (
            FAST_SOFTPLUS[f"{family}_optimal" if "objective" in NETWORKS[name] else family] | fast
        )
    return laid | {"task": task} | (fast if recipe == "fast" else {})


# Other ways to the same behaviour. Each is laid over a network that is trained apart, but for
# those in `CHAINED`, which are laid over the network as it is configured.
VARIANTS: dict[str, dict[str, Any]] = {
    "apart": {},
    "relu": {"nonlinearity": "relu"},
    "no_preamble": {"preamble_batches": 0},
    "integrator": {"start": "integrator", "preamble_batches": 0},
    "small_gains": {"gains": "small"},
    "small_gains_long": {"gains": "small"},
    # Without a long preamble, an index-cued one did not learn to use the cue in 8,000 batches.
    "unscaled": {"gains": "none", "preamble_batches": 12_000},
    # These three change only a network that is configured without them.
    "chain": {"chain": True},
    "rate_penalty": {"rate_penalty": 1e-5},
    "softplus": {"nonlinearity": "softplus"},
}
CHAINED = ("unscaled", "chain", "rate_penalty", "softplus")
# How many times a network's batches a recipe takes. Softplus learns slowly with small gains.
LONGER = {
    "small_gains_long": {"index": 2, "feature": 2},
    "unscaled": {"index": 9, "feature": 3},
}
INDEX_NETWORKS = ("index_optimal", "index_no_swap", "index_swap")
INDEX_CHAIN = ("index_optimal", "index_no_swap", "index_rare_swap", "index_swap")
FIGURE4_NETWORKS = (
    "feature_optimal",
    "feature_no_swap",
    "feature_flat_swap",
    "feature_distance_swap",
)
WINDOW_NETWORKS = tuple(f"feature_optimal_window{steps}" for steps in WINDOWS)
# The networks that the paper makes geometric claims about.
FEATURE_NETWORKS = (*FIGURE4_NETWORKS, "feature_frequent_swap", *WINDOW_NETWORKS)
GEOMETRY_NETWORKS = (*INDEX_CHAIN, *FEATURE_NETWORKS)
# The networks of the target `robustness`, and the recipes that each is also trained by.
ROBUSTNESS = {
    "index_optimal": (),
    "index_no_swap": tuple(recipe for recipe in VARIANTS if recipe not in ("chain", "unscaled")),
    "index_swap": tuple(recipe for recipe in VARIANTS if recipe != "unscaled"),
    "feature_optimal": (),
    "feature_no_swap": (),
    "feature_flat_swap": (),
    "feature_distance_swap": (),
    "feature_frequent_swap": (),
}
