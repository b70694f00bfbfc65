"""The look that all figures share, and how they are stored."""

import logging
from collections.abc import Callable
from pathlib import Path

import matplotlib.style
import seaborn as sns
import xarray as xr
from matplotlib.figure import Figure

from misrecall import storage

PALETTE = sns.color_palette("colorblind")
COLOURS = {"observed": "0.25", "network": PALETTE[3]}

# At INFO it writes dozens of lines for each font in a PDF, which would bury our progress.
if (_fonts := logging.getLogger("fontTools")).level == logging.NOTSET:
    _fonts.setLevel(logging.WARNING)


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
