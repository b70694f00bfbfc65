"""Settings of the target `sensory_memory`."""

from pydantic import Field

from misrecall.settings import Amount, Count, Settings, Size


class SensoryMemoryStudy(Settings):
    """The target `sensory_memory`."""

    trials: Size = Field(default=100, ge=4)
    grid: Size = Field(default=5, ge=2)
    time_step: Amount = Field(default=0.001, gt=0, le=0.005)
    seed: Count = 0
