"""Settings of the neural mixtures and of the cross-validated analyses."""

from typing import Literal

from pydantic import Field

from misrecall.settings import Amount, Count, Settings, Size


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
