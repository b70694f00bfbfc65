"""Settings of the target `rotational`."""

from pathlib import Path

from pydantic import Field

from misrecall.settings import Count, Settings, Size


class RotationalStudy(Settings):
    """The target `rotational`."""

    sessions: Path | None = None
    """A folder of the `.mat` sessions of Panichello et al. (2024)."""
    starts: Size = 3
    """Starting points of each optimisation: the paper's, then jittered ones. Each is judged."""
    steps: Size = 1500
    """The most BFGS steps of each optimisation."""
    descent_steps: Size = Field(default=20_000, ge=10)
    """Steps of the plain gradient descent in Figs. 2 and 4."""
    splits: Size = 25
    """Random halves for cross-validation, here and in `across`."""
    seed: Count = 0
    """Seed of this paper's random draws."""
