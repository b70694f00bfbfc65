"""Settings of the simulated recording sessions."""

from typing import Literal

from pydantic import Field

from misrecall.settings import Amount, Count, Settings, Size

Mechanism = Literal["misbinding", "misselection", "misinterpretation", "none"]


class SimulatorSettings(Settings):
    """The sessions that stand in for recordings: one animal for each planted mechanism."""

    planted: tuple[Mechanism, ...] = Field(
        default=("misbinding", "misselection", "misinterpretation", "none"), min_length=1
    )
    """The mechanisms of swaps to simulate, with an animal for each."""
    share: Amount = Field(default=0.8, le=1)
    """The share of swaps that come about in that way."""
    sessions: Size = 2
    """Sessions of each animal."""
    trials: Size = Field(default=900, ge=50)
    """Trials in a session."""
    units: Size = Field(default=32, ge=4)
    """Units in a session."""
    seed: Count = 0
    """Seed of the sessions."""
