"""Settings and their defaults, which `config/README.md` explains. Imports nothing heavy."""

import math
from typing import Annotated, Any, Literal, Self, get_args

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
    prospective: bool = False
    swap_rate: Amount = 0.0
    guess_rate: Amount = 0.0
    kappa: Amount | None = None
    margin: Amount = Field(default=math.pi / 4, lt=math.pi)

    @model_validator(mode="after")
    def _rates_are_probabilities(self) -> Self:
        if self.swap_rate + self.guess_rate > 1:
            raise ValueError("swap_rate and guess_rate are shares: they must add up to 1 or less")
        return self


class FeatureCuedSettings(Settings):
    """Two coloured items, a cue at the location of one, and swaps that depend on their distance."""

    kind: Literal["feature_cued"] = "feature_cued"
    swap_function: Literal["flat", "smooth", "sharp"] = "flat"
    swap_rate: Amount = Field(default=0.0, lt=1)
    width: Amount = Field(default=1.5, gt=0)
    edge: Amount = Field(default=math.pi / 2, le=math.pi)
    margin: Amount = Field(default=math.pi / 4, lt=math.pi)
    tuning: Amount = Field(default=1.0, ge=0.5, le=20)


class CueCombinationSettings(Settings):
    """A sight and a sound, and the ideal observer's posterior over the sound's position."""

    kind: Literal["cue_combination"] = "cue_combination"
    reach: Amount = Field(default=3.2, gt=0)


class Recall(Settings):
    """How items are recalled at one set size. `bias` is as in `behaviour/bias.py`."""

    set_size: Size
    kappa: Amount = Field(gt=0)
    p_swap: Amount = 0.0
    p_guess: Amount = 0.0
    bias: tuple[float, ...] = ()

    @property
    def p_target(self) -> float:
        return 1 - self.p_swap - self.p_guess

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.p_swap + self.p_guess >= 1 or (self.set_size == 1 and self.p_swap):
            raise ValueError("p_swap and p_guess must add up to less than 1; one item cannot swap")
        if len(self.bias) not in (0, 1, 3, 5, 7, 9):
            raise ValueError("bias holds a constant, then a sine and a cosine of up to 4 harmonics")
        return self


class ExperimentSettings(Settings):
    """A lab's own experiment: several set sizes, and the behaviour fitted at each."""

    kind: Literal["experiment"] = "experiment"
    behaviour: tuple[Recall, ...] = Field(min_length=1)
    locations: Size | None = None
    swap_profile: tuple[Amount, ...] = ()
    margin: Amount = 0.0

    @property
    def items(self) -> int:
        return max(recall.set_size for recall in self.behaviour)

    @model_validator(mode="after")
    def _fits_on_the_circle(self) -> Self:
        if len({recall.set_size for recall in self.behaviour}) < len(self.behaviour):
            raise ValueError("behaviour should list each set size once")
        if self.items > (self.locations or self.items) or self.items * self.margin >= 2 * math.pi:
            raise ValueError("the largest set size needs more locations, or a smaller margin")
        if self.swap_profile and (
            len(self.swap_profile) != (self.locations or 0) // 2 or not min(self.swap_profile)
        ):
            raise ValueError("swap_profile needs a positive value for each of locations // 2 steps")
        return self


TaskSettings = IndexCuedSettings | FeatureCuedSettings | CueCombinationSettings | ExperimentSettings
TASK_SETTINGS = {task.model_fields["kind"].default: task for task in get_args(TaskSettings)}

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
# Where a task needs other values than those above.
TASK_RECIPES: dict[tuple[str, str], dict[str, Any]] = {
    ("fast", "feature_cued"): {
        "batches": {"diffusion": 6_000, "optimal": 1_500},
        "preamble_batches": 1_500,
    },
    ("fast", "cue_combination"): {
        "batches": {"diffusion": 6_000, "optimal": 1_000},
        "preamble_batches": 0,
        # Its denoising loss is small, and the usual penalty's noise would hide the narrow mode.
        "offset_penalty": 0.003,
    },
    ("fast", "experiment"): {
        "batches": {"diffusion": 8_000, "optimal": 1_500},
        "preamble_batches": 1_500,
        "branching": (10, 5),  # it needs more neurons, and smaller trees pay for them
    },
    ("published", "feature_cued"): {
        "batches": {"diffusion": 300_000, "optimal": 2_000},
        "preamble_batches": 500_000,
    },
}


class NetworkSettings(Settings):
    """One network: its task, shape and training. The recipe fills in what is left out."""

    task: TaskSettings = Field(default=IndexCuedSettings(), discriminator="kind")
    objective: Literal["diffusion", "optimal", "squared_error"] = "diffusion"
    window: Size | None = None
    neurons: Size = Field(default=16, ge=5)
    branching: tuple[Size, ...] = Field(default=(10, 10), min_length=1)
    nonlinearity: Literal["relu", "softplus"] = "relu"
    recipe: Literal["fast", "published"] = "fast"
    start: Literal["random", "integrator"] = "random"
    gains: Literal["large", "small"] = "large"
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
        task = given.get("task", {})
        if isinstance(task, dict):
            task = {"kind": "index_cued"} | task
        kind = task["kind"] if isinstance(task, dict) else getattr(task, "kind", None)
        # An unknown recipe, task or objective is reported by its own field.
        name = "published" if given.get("recipe") == "published" else "fast"
        recipe = RECIPES[name] | TASK_RECIPES.get((name, str(kind)), {})
        length = "diffusion" if given.get("objective", "diffusion") == "diffusion" else "optimal"
        return recipe | {"batches": recipe["batches"][length]} | given | {"task": task}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.batch_size % self.repeats:
            raise ValueError(
                f"batch_size ({self.batch_size}) must be a multiple of repeats ({self.repeats})"
            )
        if self.window is not None and (self.objective == "diffusion" or self.window > 40):
            raise ValueError(
                "window is the number of final steps, up to 40, that an 'optimal' or "
                "'squared_error' objective judges"
            )
        if self.recipe != "fast" and (self.start, self.gains) != ("random", "large"):
            raise ValueError("start and gains belong to the fast recipe: remove them, or use it")
        if self.start == "integrator" and (self.branching[0] < 2 or self.nonlinearity != "relu"):
            raise ValueError("an integrator start needs ReLU nodes, and two branches or more")
        errs = any(getattr(self.task, key, 0) for key in ("swap_rate", "guess_rate", "kappa"))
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
