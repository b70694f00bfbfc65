"""Settings of the target `sensory_memory`."""

from pydantic import Field

from misrecall.settings import Amount, Count, Settings, Size


class SensoryMemoryStudy(Settings):
    """The target `sensory_memory`."""

    trials: Size = Field(default=100, ge=4)
    """Noisy trials at each of 24 orientations. Each seed has 4 to 22 times that at 0° and 45°."""
    grid: Size = Field(default=5, ge=2)
    """Values along each axis of a sweep."""
    time_step: Amount = Field(default=0.001, gt=0, le=0.005)
    """In seconds. A longer step is quicker, and changes the drift."""
    seed: Count = 0
    """The first of this paper's `seeds`."""
