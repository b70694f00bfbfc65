"""Settings and their defaults, which `config/README.md` explains. Imports nothing heavy."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Size = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=1)]
Amount = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=0)]


class Settings(BaseModel):
    """Frozen, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class IndexCuedSettings(Settings):
    """Two colours, a cue that names one by its index, and the behaviour to learn."""

    kind: Literal["index_cued"] = "index_cued"
    swap_rate: Amount = 0.0
    guess_rate: Amount = 0.0
    kappa: Amount | None = None
    margin: Amount = Field(default=math.pi / 4, lt=math.pi)

    @model_validator(mode="after")
    def _rates_are_probabilities(self) -> Self:
        if self.swap_rate + self.guess_rate > 1:
            raise ValueError("swap_rate and guess_rate are shares: they must add up to 1 or less")
        return self


RECIPES: dict[str, dict[str, Any]] = {
    "fast": {
        "batches": {"diffusion": 4_000, "optimal": 1_000},
        "preamble_batches": 500,
        "batch_size": 256,
        "repeats": 1,
        "learning_rate": 0.02,
        "offset_penalty": 0.1,
        "rate_penalty": 0.0,
    },
    "published": {
        "batches": {"diffusion": 300_000, "optimal": 35_000},
        "preamble_batches": 0,
        "batch_size": 16_384,
        "repeats": 512,
        "learning_rate": 1e-3,
        "offset_penalty": 0.01,
        "rate_penalty": 1e-5,
    },
}


class NetworkSettings(Settings):
    """One network: its task, shape and training. The recipe fills in what is left out."""

    task: IndexCuedSettings = IndexCuedSettings()
    objective: Literal["diffusion", "optimal"] = "diffusion"
    neurons: Size = Field(default=16, ge=5)
    branching: tuple[Size, ...] = Field(default=(10, 10), min_length=1)
    recipe: Literal["fast", "published"] = "fast"
    batches: Size
    preamble_batches: Count
    batch_size: Size = Field(ge=2)
    repeats: Size
    learning_rate: Amount = Field(gt=0)
    offset_penalty: Amount
    rate_penalty: Amount

    @model_validator(mode="before")
    @classmethod
    def _fill_from_recipe(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        # An unknown recipe or objective is reported by its own field.
        recipe = RECIPES.get(str(given.get("recipe")), RECIPES["fast"])
        objective = "optimal" if given.get("objective") == "optimal" else "diffusion"
        return recipe | {"batches": recipe["batches"][objective]} | given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.batch_size % self.repeats:
            raise ValueError(
                f"batch_size ({self.batch_size}) must be a multiple of repeats ({self.repeats})"
            )
        errs = self.task.swap_rate or self.task.guess_rate or self.task.kappa is not None
        if self.objective == "optimal" and errs:
            raise ValueError(
                "a task-optimal network learns no errors: remove the task's swap_rate, "
                "guess_rate and kappa, or use the diffusion objective"
            )
        return self


class SamplerSettings(Settings):
    """How Stan samples."""

    chains: Size = 4
    warmup: Size = 500
    draws: Size = Field(default=1000, ge=4)
    seed: Count = Field(default=0, lt=2**31)
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"


class PlaneSettings(Settings):
    """How colour planes are measured."""

    colour_bins: Size = Field(default=8, ge=3)
