"""How recordings are read."""

from pathlib import Path
from typing import Literal

from misrecall.settings import Settings


class NwbColumns(Settings):
    """The columns of an NWB file's trials table. Angles are never guessed, so `unit` is needed."""

    unit: Literal["degrees", "radians"] | None = None
    upper: str = "upper_colour"
    lower: str = "lower_colour"
    upper_cued: str = "upper_cued"
    response: str = "response"
    stimulus: str = "stimulus_time"
    cue: str = "cue_time"
    wheel: str = "wheel_time"
    reaction_time: str | None = None
    region: str | None = None  # of the units table


class ReaderSettings(Settings):
    """How recording sessions are read."""

    spikes: Literal["mua", "sorted", "unsorted"] = "mua"
    probabilities: Path | None = None
    nwb: NwbColumns = NwbColumns()
