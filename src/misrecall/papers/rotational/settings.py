"""Settings of the target `rotational`."""

from pathlib import Path

from pydantic import Field

from misrecall.settings import Count, Settings, Size


class RotationalStudy(Settings):
    """The target `rotational`."""

    sessions: Path | None = None
    starts: Size = 3
    steps: Size = 1500
    descent_steps: Size = Field(default=20_000, ge=10)
    splits: Size = 25
    seed: Count = 0
