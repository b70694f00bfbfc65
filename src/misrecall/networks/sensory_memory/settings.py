"""Settings of one ring network."""

from typing import Literal

from pydantic import Field

from misrecall.settings import Amount, Settings


class RingSettings(Settings):
    """One network of Yang et al. `kind` says which connections vary with orientation."""

    kind: Literal["excitation", "inhibition", "one_module"] = "excitation"
    alpha: Amount = Field(default=0.04, lt=1)
    beta: Amount = Field(default=0.0, lt=1)
    feedforward: Amount = 0.1
    feedback: Amount = 0.25
    uniform_noise: Amount | None = None
    tms_onset: Amount | None = None  # seconds into the delay
    time_step: Amount = Field(default=0.001, gt=0, le=0.005)
