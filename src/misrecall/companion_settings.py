"""Settings of the three companion models, which `config/README.md` explains."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from misrecall.settings import Amount, Count, Settings, Size

CAPACITY_RECIPES: dict[str, dict[str, Any]] = {
    "fast": {"batches": 2500, "batch_size": 100, "learning_rate": 3e-3},
    "published": {"batches": 50_000, "batch_size": 512, "learning_rate": 1e-4},
}
ANGULAR = {"loss": "angular", "neurons": 256, "noise": 0.3}  # the thesis's second model


class CapacitySettings(Settings):
    """One Dale's-law network and its training. The recipe fills in what is left out."""

    neurons: Size = Field(default=64, ge=2)
    noise: Amount = 0.2
    noise_model: Literal["gamma", "gaussian"] = "gamma"
    time_constants: tuple[Amount, Amount] = (0.05, 0.3)
    loss: Literal["euclidean", "angular", "similarity"] = "euclidean"
    metabolic_cost: Amount = 1e-5
    recipe: Literal["fast", "published"] = "fast"
    batches: Size
    batch_size: Size = Field(ge=10)
    learning_rate: Amount = Field(gt=0)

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


class CapacityStudy(Settings):
    """The networks of the target `capacity`. Sweeps change the `euclidean` one."""

    euclidean: CapacitySettings = CapacitySettings.model_validate({})
    angular: CapacitySettings = CapacitySettings.model_validate(ANGULAR)
    sweep_neurons: tuple[Size, ...] = Field(default=(32, 64), min_length=1)
    sweep_noise: tuple[Amount, ...] = Field(default=(0.1, 0.4), min_length=1)
    sweep_time_constants: tuple[tuple[Amount, Amount], ...] = Field(
        default=((0.03, 0.1), (0.05, 0.3), (0.1, 1.0)), min_length=1
    )
    sweep_batches: Size = 1000
    seed: Count = 0

    @property
    def networks(self) -> dict[str, CapacitySettings]:
        """By the names of their folders."""
        changes: dict[str, dict[str, Any]] = {"similarity": {"loss": "similarity"}}
        for neurons, noise in ((n, k) for n in self.sweep_neurons for k in self.sweep_noise):
            changes[f"n{neurons}_k{noise:g}"] = {"neurons": neurons, "noise": noise}
        for least, most in self.sweep_time_constants:
            changes[f"tau{least:g}_{most:g}"] = {"time_constants": (least, most)}
        base = self.euclidean.model_dump() | {"batches": self.sweep_batches}
        found = {
            name: CapacitySettings.model_validate(base | change) for name, change in changes.items()
        }
        found = {"euclidean": self.euclidean, "angular": self.angular} | found
        return {name.replace(".", "p"): own for name, own in found.items()}

    @model_validator(mode="after")
    def _sweeps_are_possible(self) -> Self:
        if min(self.sweep_neurons) < 2 or any(
            not 0.01 <= least <= most for least, most in self.sweep_time_constants
        ):
            raise ValueError("sweeps need 2 neurons or more, and rising time constants from 0.01 s")
        return self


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


class SensoryMemoryStudy(Settings):
    """The target `sensory_memory`."""

    trials: Size = Field(default=100, ge=4)
    grid: Size = Field(default=5, ge=2)
    time_step: Amount = Field(default=0.001, gt=0, le=0.005)
    seed: Count = 0


class RotationalStudy(Settings):
    """The target `rotational`."""

    sessions: Path | None = None
    starts: Size = 3
    steps: Size = 1500
    descent_steps: Size = Field(default=20_000, ge=10)
    splits: Size = 25
    seed: Count = 0
