"""Settings of one Dale's-law network."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from misrecall.settings import MOST_NEURONS, Amount, Settings, Size

CAPACITY_RECIPES: dict[str, dict[str, Any]] = {
    "fast": {"batches": 2500, "batch_size": 100, "learning_rate": 3e-3},
    "published": {"batches": 50_000, "batch_size": 512, "learning_rate": 1e-4},
}


class CapacitySettings(Settings):
    """One Dale's-law network and its training. The recipe fills in what is left out."""

    neurons: Size = Field(default=64, ge=2, le=MOST_NEURONS)
    """Size of the population. Half of them excite."""
    noise: Amount = 0.2
    """The level of noise: the thesis's factor k."""
    noise_model: Literal["gamma", "gaussian"] = "gamma"
    """The distribution of the noisy rates."""
    time_constants: tuple[Amount, Amount] = (0.05, 0.3)
    """The least and the greatest, in seconds."""
    loss: Literal["euclidean", "angular", "similarity"] = "euclidean"
    """How the error of a response is measured in training."""
    metabolic_cost: Amount = 1e-5
    """Weight of the mean rate in the loss."""
    recipe: Literal["fast", "published"] = "fast"
    """The way of training. It sets the defaults of the next three keys."""
    batches: Size
    """The most training steps."""
    batch_size: Size = Field(ge=10)
    """Trials in a step."""
    learning_rate: Amount = Field(gt=0)
    """The optimiser's peak rate."""

    @model_validator(mode="before")
    @classmethod
    def _fill_from_recipe(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return (
            CAPACITY_RECIPES["published" if given.get("recipe") == "published" else "fast"] | given
        )

    @model_validator(mode="after")
    def _slower_than_a_step(self) -> Self:
        if not 0.01 <= self.time_constants[0] <= self.time_constants[1]:
            raise ValueError("time_constants are the least and the greatest, from 0.01 s (a step)")
        return self
