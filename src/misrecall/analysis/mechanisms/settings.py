"""Settings of the neural mixtures and of the cross-validated analyses."""

from typing import Literal

from pydantic import Field

from misrecall.settings import MOST_DRAWS, Amount, Count, Settings, Size


class MixtureSettings(Settings):
    """The neural mixtures, which estimate each mechanism's share of swaps.

    Examples
    --------
    >>> from misrecall.recording_settings import MixtureSettings
    >>> as_published = MixtureSettings(noise="student_t", priors="authors", weights="published")
    >>> as_published.draws
    750
    """

    noise: Literal["gaussian", "student_t"] = "gaussian"
    """Of the activity. `student_t` is as published, and takes several times longer."""
    priors: Literal["matched", "authors"] = "matched"
    """Of the shares. `matched` gives both delays the same prior, and `authors` is as published.
    The delays are compared under both either way.
    """
    weights: Literal["learned", "published"] = "learned"
    """The scale of the weights' prior. `published` is wide, and finds mechanisms in pure noise."""
    most_silent: Amount = Field(default=0.3, lt=1)
    """A unit is dropped if silent runs cover more than this share of trials. 0 follows the paper's
    text.
    """
    warmup: Size = Field(default=200, le=MOST_DRAWS)
    """Adaptation steps of each chain."""
    draws: Size = Field(default=750, ge=4, le=MOST_DRAWS)
    """Draws kept from each chain. A fit with poor diagnostics is repeated, up to twice."""


class ValidationSettings(Settings):
    """The checks of the neural mixtures on held-out trials.

    Examples
    --------
    >>> from misrecall.recording_settings import ValidationSettings
    >>> ValidationSettings(folds=5)
    ValidationSettings(folds=5, splits=100, seed=0)
    """

    folds: Size = Field(default=10, ge=2)
    """Folds of the projection. As many as there are trials gives leave-one-out."""
    splits: Size = 100
    """Random 90/10 splits of the decoders."""
    seed: Count = 0
    """Seed of all splits."""
