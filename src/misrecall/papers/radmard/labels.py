"""What the figures call each network, and its colour."""

from misrecall.jobs.paper_settings.radmard import WINDOWS
from misrecall.plotting.style import PALETTE

TITLES = {
    "index_optimal": "Task-optimal",
    "index_no_swap": "Diffusion, no swaps",
    "index_rare_swap": "Diffusion with rare swaps",
    "index_swap": "Diffusion with swaps",
    "feature_optimal": "Task-optimal",
    "feature_no_swap": "No swaps",
    "feature_flat_swap": "Flat swaps",
    "feature_distance_swap": "Swaps by distance",
    "feature_frequent_swap": "Frequent swaps",
    "feature_sharp_swap": "Sharp swaps",
    "feature_squared_error": "Squared error",
    **{f"feature_optimal_window{steps}": f"Task-optimal, window {steps}" for steps in WINDOWS},
}
NETWORK_COLOURS = {
    "index_optimal": "0.4",
    "index_no_swap": PALETTE[0],
    "index_rare_swap": PALETTE[2],
    "index_swap": PALETTE[3],
    "feature_optimal": "0.4",
    "feature_no_swap": PALETTE[0],
    "feature_flat_swap": PALETTE[2],
    "feature_distance_swap": PALETTE[3],
    "feature_frequent_swap": PALETTE[0],
    "feature_sharp_swap": PALETTE[4],
}
