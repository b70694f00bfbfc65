"""How recordings are read."""

from pathlib import Path
from typing import Literal

from misrecall.settings import Settings


class NwbColumns(Settings):
    """The columns of an NWB file's trials table. Angles are never guessed, so `unit` is needed."""

    unit: Literal["degrees", "radians"] | None = None
    """Of the angles. NWB files are refused without it."""
    upper: str = "upper_colour"
    """The column of the upper colour. An item that was not shown is NaN."""
    lower: str = "lower_colour"
    """The column of the lower colour, likewise."""
    upper_cued: str = "upper_cued"
    """The column that is 1 where the upper item is the target, and otherwise 0."""
    response: str = "response"
    """The column of the reported colour."""
    stimulus: str = "stimulus_time"
    """The column of the colours' onset, in seconds."""
    cue: str = "cue_time"
    """The column of the cue's onset, in seconds."""
    wheel: str = "wheel_time"
    """The column of the colour wheel's onset, in seconds."""
    reaction_time: str | None = None
    """Optional: the column of reaction times, in seconds."""
    region: str | None = None
    """Optional: the column of brain regions, in the units table. By default, the location of each
    unit's electrodes.
    """


class ReaderSettings(Settings):
    """How recording sessions are read.

    Examples
    --------
    >>> from misrecall.recording_settings import ReaderSettings
    >>> settings = ReaderSettings(nwb={"unit": "degrees", "upper": "colour_top"})
    >>> settings.nwb.upper, settings.nwb.lower
    ('colour_top', 'lower_colour')
    """

    spikes: Literal["mua", "sorted", "unsorted"] = "mua"
    """Which raw spike files are read. `mua` is sorted, with multi-units."""
    probabilities: Path | None = None
    """A `bhv_model-*.pkl` whose trial probabilities raw sessions take, in place of a fit."""
    nwb: NwbColumns = NwbColumns()
    """The unit of an NWB file's angles, and the columns of its trials table."""
