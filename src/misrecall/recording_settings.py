"""Settings for recordings and their analysis, which `config/README.md` explains."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from misrecall.settings import Amount, Count, Settings, Size

Mechanism = Literal["misbinding", "misselection", "misinterpretation", "none"]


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


class SimulatorSettings(Settings):
    """The sessions that stand in for recordings: one animal for each planted mechanism."""

    planted: tuple[Mechanism, ...] = Field(
        default=("misbinding", "misselection", "misinterpretation", "none"), min_length=1
    )
    share: Amount = Field(default=0.8, le=1)
    sessions: Size = 2
    trials: Size = Field(default=900, ge=50)
    units: Size = Field(default=32, ge=4)
    seed: Count = 0


class MixtureSettings(Settings):
    """The neural mixtures."""

    noise: Literal["gaussian", "student_t"] = "gaussian"
    priors: Literal["matched", "authors"] = "matched"
    most_silent: Amount = Field(default=0.3, lt=1)
    warmup: Size = 200
    draws: Size = Field(default=750, ge=4)


class ValidationSettings(Settings):
    """The cross-validated analyses."""

    folds: Size = Field(default=10, ge=2)
    splits: Size = 100
    seed: Count = 0
