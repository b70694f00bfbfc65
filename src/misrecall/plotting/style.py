"""The look that all figures share, and how they are stored."""

from collections.abc import Callable
from pathlib import Path

import matplotlib.style
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure

from misrecall import storage
from misrecall.jobs.config import WINDOWS

PALETTE = sns.color_palette("colorblind")
COLOURS = {
    "index_optimal": "0.4",
    "index_no_swap": PALETTE[0],
    "index_swap": PALETTE[3],
    "feature_optimal": "0.4",
    "feature_no_swap": PALETTE[0],
    "feature_flat_swap": PALETTE[2],
    "feature_distance_swap": PALETTE[3],
    "feature_frequent_swap": PALETTE[0],
    "feature_sharp_swap": PALETTE[4],
    "observed": "0.25",
    "network": PALETTE[3],
}
TITLES = {
    "index_optimal": "Task-optimal",
    "index_no_swap": "Diffusion, no swaps",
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


def save_figure(
    draw: Callable[[xr.Dataset], Figure], data: xr.Dataset, stem: Path | str, dpi: int = 150
) -> None:
    """Write `stem`.pdf and .png, and the plotted numbers as `stem`.nc."""
    with matplotlib.style.context(Path(__file__).with_name("misrecall.mplstyle")):
        figure = draw(data)
        warning = data.attrs.get("warning")
        if data.attrs.get("unconverged"):
            warning = "UNCONVERGED: the smoke preset only tests the plumbing"
        if warning:
            figure.suptitle(warning, color="firebrick", weight="bold", wrap=True)
        with (
            storage.atomic(f"{stem}.pdf") as pdf,
            storage.atomic(f"{stem}.png") as png,
        ):
            figure.savefig(png, dpi=dpi)
            figure.set_layout_engine("none")  # the layout is slow, and need not be found again
            figure.savefig(pdf, metadata={"CreationDate": None})
            storage.save(data, f"{stem}.nc")
