"""Settings of one ring network."""

from typing import Literal

from pydantic import Field

from misrecall.settings import Amount, Settings


class RingSettings(Settings):
    """One network of Yang et al. `kind` says which connections vary with orientation."""

    kind: Literal["excitation", "inhibition", "one_module"] = "excitation"
    """Two rings with uneven excitation or inhibition in the sensory one, or a single ring."""
    alpha: Amount = Field(default=0.04, lt=1)
    """How strongly excitation varies with orientation."""
    beta: Amount = Field(default=0.0, lt=1)
    """How strongly inhibition varies with orientation."""
    feedforward: Amount = 0.1
    """Strength of the path from the sensory ring to the memory ring."""
    feedback: Amount = 0.25
    """Strength of the path back."""
    uniform_noise: Amount | None = None
    """One level of noise for all units, or `null` for noise that grows with the rate."""
    tms_onset: Amount | None = None
    """Seconds into the delay at which TMS cuts the feedforward path, or `null` for never."""
    time_step: Amount = Field(default=0.001, gt=0, le=0.005)
    """Of the simulation, in seconds."""
