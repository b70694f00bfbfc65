"""The look that all figures share, and how they are stored."""

from collections.abc import Callable
from pathlib import Path

import matplotlib.style
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure

from misrecall import storage

_PALETTE = sns.color_palette("colorblind")
COLOURS = {
    "index_optimal": "0.4",
    "index_no_swap": _PALETTE[0],
    "index_swap": _PALETTE[3],
    "observed": "0.25",
    "network": _PALETTE[3],
}
TITLES = {
    "index_optimal": "Task-optimal",
    "index_no_swap": "Diffusion, no swaps",
    "index_swap": "Diffusion with swaps",
}


def save_figure(
    draw: Callable[[xr.Dataset], Figure], data: xr.Dataset, stem: Path | str, dpi: int = 150
) -> None:
    """Write `stem`.pdf and .png, and the plotted numbers as `stem`.nc."""
    with matplotlib.style.context(Path(__file__).with_name("misrecall.mplstyle")):
        figure = draw(data)
        if data.attrs.get("unconverged"):
            figure.suptitle(
                "UNCONVERGED: the smoke preset only tests the plumbing",
                color="firebrick",
                weight="bold",
            )
        with (
            storage.atomic(f"{stem}.pdf") as pdf,
            storage.atomic(f"{stem}.png") as png,
        ):
            figure.savefig(pdf, metadata={"CreationDate": None})
            figure.savefig(png, dpi=dpi)
            storage.save(data, f"{stem}.nc")
