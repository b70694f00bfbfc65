"""Settings and their defaults. Imports nothing heavy."""

import math
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from misrecall.errors import InputError

# Far above real use. Beyond them, a slip of the finger would exhaust the memory or never end.
MOST_DRAWS, MOST_CHAINS, MOST_NEURONS, MOST_SEEDS = 100_000, 64, 2048, 1000
MOST_TRIALS, MOST_BATCHES = 10_000_000, 100_000_000


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Size = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=1)]
Amount = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=0)]


class Settings(BaseModel):
    """Frozen, and strict about unknown keys. The string under a field goes in the manual."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """As the class itself, with one message about the first thing that is wrong."""
        try:
            return cls(**values)
        except ValidationError as error:
            raise InputError(f"{first_fault(error)}.") from None


def first_fault(error: ValidationError) -> str:
    first = error.errors()[0]
    given = "" if isinstance(first["input"], dict) else f" is {first['input']!r}"
    reason = first["msg"].removeprefix("Value error, ")
    place = f"The setting {'.'.join(map(str, first['loc']))}" if first["loc"] else "The settings"
    return f"{place}{given}: {reason[0].lower()}{reason[1:]}"


class SettingsOfTask(Settings):
    """What the workflow has to know about a kind of task, without importing it."""

    MODULE: ClassVar[str]  # in `networks/diffusion/tasks/`
    ERRORS: ClassVar[tuple[str, ...]] = ()  # the keys that say which errors to make
    CHAINS: ClassVar[bool] = False  # whether a network can go on from one with other errors
    TAKES_HINT: ClassVar[bool] = False
    SHARES_PREAMBLE: ClassVar[bool] = True

    @classmethod
    def module(cls) -> str:
        return f"misrecall.networks.diffusion.tasks.{cls.MODULE}"

    @property
    def files(self) -> list[Path]:
        """The user's own, which define the task."""
        return []


class RetroCueSettings(SettingsOfTask):
    """Where the text of Radmard et al. and their code differ in a trial."""

    CHAINS = True

    target_sd: Amount = Field(default=0.2, gt=0, le=1)
    """Of each mode of the target, on a circle of radius 2.5. The authors' code has 0.125."""
    blank: Literal["before_stimulus", "after_cue"] = "before_stimulus"
    """Three blank steps before the stimulus, or one after the cue as in the authors' code."""


class IndexCuedSettings(RetroCueSettings):
    """Two colours, and a cue that names one by its index."""

    MODULE = "index_cued"
    ERRORS = ("swap_rate", "guess_rate", "kappa")

    kind: Literal["index_cued"] = "index_cued"
    """Chooses this task."""
    prospective: bool = False
    """Show the cue first, and the colours where the cue was."""
    swap_rate: Amount = 0.0
    """The share of responses to the other colour."""
    guess_rate: Amount = 0.0
    """The share of responses at random."""
    kappa: Amount | None = None
    """Von Mises precision of responses, or `null` for modes of `target_sd` alone."""
    margin: Amount = Field(default=math.pi / 4, lt=math.pi)
    """Least distance between the colours, in radians. The default is π/4."""

    @model_validator(mode="after")
    def _rates_are_probabilities(self) -> Self:
        if self.swap_rate + self.guess_rate > 1:
            raise ValueError("swap_rate and guess_rate are shares: they must add up to 1 or less")
        return self


class FeatureCuedSettings(RetroCueSettings):
    """Two items, cued by location, that swap by distance. `target_sd` and `blank` are as above."""

    MODULE = "feature_cued"
    ERRORS = ("swap_rate", "swap_function", "width", "edge")
    TAKES_HINT = True

    kind: Literal["feature_cued"] = "feature_cued"
    """Chooses this task."""
    swap_function: Literal["flat", "smooth", "sharp"] = "flat"
    """How the odds of a swap fall with the distance between the two locations."""
    swap_rate: Amount = Field(default=0.0, lt=1)
    """The share of swaps at zero distance."""
    width: Amount = Field(default=1.5, gt=0)
    """The reach of a `smooth` function, in rad²."""
    edge: Amount = Field(default=math.pi / 2, le=math.pi)
    """The reach of a `sharp` function, in radians. The default is π/2."""
    margin: Amount = Field(default=math.pi / 4, lt=math.pi)
    """Least distance between the colours, and between the locations: π/4 radians by default."""
    tuning: Amount = Field(default=1.0, ge=0.5, le=20)
    """Concentration of the sensory tuning curves."""
    projections: Literal["harmonic", "random"] = "harmonic"
    """How W_p and W_r start. `random` is the authors' code, whose tuning curves peak at 1."""


class CueCombinationSettings(SettingsOfTask):
    """A sight and a sound, and the ideal observer's posterior over the sound's position."""

    MODULE = "cue_combination"

    kind: Literal["cue_combination"] = "cue_combination"
    """Chooses this task."""
    reach: Amount = Field(default=3.2, gt=0)
    """Training cues are uniform within ± this, in SDs of the prior."""


SHAPE_KNOTS = (0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 10)  # sizes of error, in units of 1 / √κ


Validity = Literal["valid", "neutral", "invalid"]
VALIDITIES: tuple[Validity, ...] = get_args(Validity)


class Recall(Settings):
    """How items are recalled in one cell. `bias` is as in `behaviour/targets/bias.py`."""

    set_size: Size
    """The number of items shown."""
    kappa: Amount = Field(gt=0)
    """Von Mises precision of responses."""
    p_swap: Amount = 0.0
    """The share of responses to an item that was not cued."""
    p_guess: Amount = 0.0
    """The share of responses at random."""
    bias: tuple[float, ...] = ()
    """A constant, then the sine and cosine of each harmonic of the item, in radians."""
    shape: tuple[Amount, ...] = ()
    """Factors on the density of errors of 0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 6 and 10 times 1 / √κ.
    Empty means the plain mixture.
    """
    delay: Amount | None = None
    """In the experiment's seconds, if it differs between cells. The longest takes 30 steps."""
    validity: Validity | None = None
    """Whether an early cue points at the item that is probed, at none, or at another."""
    position: Size | None = None
    """If items are shown in turn, the one that is probed, from 1."""
    context: tuple[str, ...] = ()
    """The levels of any other conditions, which the network is told."""
    pull: Amount = Field(default=1.0, gt=0)
    """After an invalid cue, the odds of swapping in its item, against any other non-target."""
    trials: Count = 0
    """The people's trials in this cell, which say what effects are real. 0 takes all as exact."""

    @property
    def cell(self) -> dict[str, Any]:
        """Its level of each factor that the design has."""
        levels = {
            name: getattr(self, name) for name in ("set_size", "delay", "validity", "position")
        }
        contexts = {f"context {number}": level for number, level in enumerate(self.context, 1)}
        return {name: level for name, level in levels.items() if level is not None} | contexts

    @property
    def label(self) -> str:
        return ", ".join(level_name(*factor) for factor in self.cell.items())

    @property
    def p_target(self) -> float:
        return 1 - self.p_swap - self.p_guess

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.p_swap + self.p_guess >= 1 or (self.set_size == 1 and self.p_swap):
            raise ValueError("p_swap and p_guess must add up to less than 1; one item cannot swap")
        if len(self.bias) not in (0, 1, 3, 5, 7, 9):
            raise ValueError("bias holds a constant, then a sine and a cosine of up to 4 harmonics")
        if self.shape and (len(self.shape) != len(SHAPE_KNOTS) or not min(self.shape)):
            raise ValueError(f"shape needs {len(SHAPE_KNOTS)} positive factors, or none")
        if self.shape and any(self.bias[1:]):
            raise ValueError("a shape cannot go with a bias that depends on the item")
        if (self.position or 1) > self.set_size or (self.validity, self.set_size) == ("invalid", 1):
            raise ValueError("the set size is too small for this position, or for an invalid cue")
        return self


def level_name(factor: str, level: object) -> str:
    """A key and a value of `Recall.cell`, in words."""
    words = {"set_size": "set size {}", "delay": "a delay of {:g} s", "validity": "{} cue"}
    return (words | {"position": "position {}"}).get(factor, "{}").format(level)


class ExperimentSettings(SettingsOfTask):
    """A lab's own experiment: the cells of its design, and the behaviour fitted in each."""

    MODULE = "experiment"

    kind: Literal["experiment"] = "experiment"
    """Chooses this task."""
    behaviour: tuple[Recall, ...] = Field(min_length=1)
    """A list with an entry for each set size, or for each cell of a design."""
    locations: Size | None = None
    """Places on a ring, or `null` for a cue by index."""
    swap_profile: tuple[Amount, ...] = ()
    """Relative odds of a swap at 1, 2, … places from the cue. Empty means flat."""
    margin: Amount = 0.0
    """Least distance between the colours, in radians."""
    cue_time: Literal["before", "after"] | None = None
    """When the cue of the cells' `validity` comes: before the items, or after them."""

    @property
    def items(self) -> int:
        return max(recall.set_size for recall in self.behaviour)

    @property
    def factors(self) -> list[str]:
        """Those of `Recall.cell`, beside the set size."""
        return list(self.behaviour[0].cell)[1:]

    @property
    def delays(self) -> list[float]:
        return sorted({recall.delay for recall in self.behaviour if recall.delay is not None})

    @property
    def in_turn(self) -> bool:
        return self.behaviour[0].position is not None

    @property
    def contexts(self) -> list[tuple[str, ...]]:
        return sorted({recall.context for recall in self.behaviour})

    @model_validator(mode="after")
    def _fits_on_the_circle(self) -> Self:
        if len({tuple(recall.cell.values()) for recall in self.behaviour}) < len(self.behaviour):
            raise ValueError("behaviour should list each set size once, or each cell of a design")
        if len({tuple(recall.cell) for recall in self.behaviour}) > 1:
            raise ValueError("delay, validity, position and context must be in every cell, or none")
        if len(self.delays) == 1:
            raise ValueError("delay is for a design with several, so leave it out")
        if bool(self.cue_time) != ("validity" in self.factors):
            raise ValueError("cue_time and the cells' validity need each other")
        if self.in_turn and self.locations:
            raise ValueError("items in turn are named by their position, so leave out locations")
        if self.items > (self.locations or self.items) or self.items * self.margin >= 2 * math.pi:
            raise ValueError("the largest set size needs more locations, or a smaller margin")
        if self.swap_profile and (
            len(self.swap_profile) != (self.locations or 0) // 2 or not min(self.swap_profile)
        ):
            raise ValueError("swap_profile needs a positive value for each of locations // 2 steps")
        return self


Rival = Literal["misbinding", "misread_cue", "misselection", "late"]
RIVALS: tuple[Rival, ...] = get_args(Rival)
# The mark of misselection would name a place, and so be a second cue.
RIVALS_WITH_LOCATIONS: tuple[Rival, ...] = ("misbinding", "misread_cue", "late")


class RivalSettings(ExperimentSettings):
    """An `experiment`, with all its keys, in which the chance behind a swap comes at one time."""

    MODULE = "rival"

    kind: Literal["rival"] = "rival"  # type: ignore[assignment]
    """Chooses this task."""
    rival: Rival
    """When chance arrives: with the items, with the cue, just after it, or only as noise."""


class CustomSettings(SettingsOfTask):
    """A subclass of `misrecall.Task` in a file of your own."""

    MODULE = "custom"
    SHARES_PREAMBLE = False

    kind: Literal["custom"] = "custom"
    """Chooses this task."""
    source: str
    """The file and the class, as in `tasks/mine.py:Reproduction`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The class's arguments, by name."""

    @property
    def file(self) -> Path:
        return Path(self.source.rpartition(":")[0])

    @property
    def name(self) -> str:
        return self.source.rpartition(":")[2]

    @property
    def files(self) -> list[Path]:
        return [self.file]

    @model_validator(mode="after")
    def _names_a_class(self) -> Self:
        if not (self.file.name and self.name.isidentifier()):
            raise ValueError("source should name a file and a class, as in tasks/mine.py:Mine")
        return self


class TableSettings(SettingsOfTask):
    """A task that only `imitate` makes, from a table. It is all data, which `weights.nc` holds."""

    MODULE = "table"

    kind: Literal["table"] = "table"
    """Only `imitate` chooses this task."""
    digest: str
    """A hash of the target that was learned from the table."""


TaskSettings = (
    IndexCuedSettings
    | FeatureCuedSettings
    | CueCombinationSettings
    | ExperimentSettings
    | RivalSettings
    | CustomSettings
    | TableSettings
)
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
ANY_TASK: dict[str, Any] = {
    "batches": {"diffusion": 3_600, "optimal": 1_000},
    "preamble_batches": 0,
    "start": "slow",
    "branching": (8, 4),
    "batch_size": 128,
    "offset_penalty": 0.02,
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
    ("fast", "rival"): {
        "batches": {"diffusion": 6_000, "optimal": 1_500},
        "preamble_batches": 3_000,
        "branching": (8, 4),
        "batch_size": 128,
    },
    ("fast", "custom"): ANY_TASK,
    ("fast", "table"): ANY_TASK,
    ("published", "feature_cued"): {
        "batches": {"diffusion": 300_000, "optimal": 2_000},
        "preamble_batches": 500_000,
    },
}


class Link(Settings):
    """A behaviour that a network learns on the way to its own."""

    errors: dict[str, float | str | None] = Field(default_factory=dict)
    """The keys of the task that say which errors to make, such as `swap_rate`."""
    objective: Literal["diffusion", "optimal", "squared_error"] = "diffusion"
    """As that of a network."""
    batches: Size = Field(le=MOST_BATCHES)
    """Training steps."""


class NetworkSettings(Settings):
    """One network: its task, shape and training. The recipe fills in what is left out.

    Examples
    --------
    >>> from misrecall.settings import NetworkSettings
    >>> settings = NetworkSettings(task={"swap_rate": 0.1}, neurons=32)
    >>> settings.task.kind, settings.batches
    ('index_cued', 4000)
    """

    task: TaskSettings = Field(default=IndexCuedSettings(), discriminator="kind")
    """What it is shown, and the errors to learn. By default index-cued, without errors."""
    objective: Literal["diffusion", "optimal", "squared_error"] = "diffusion"
    """`diffusion` learns the task's distribution of responses, `optimal` gives the correct answer,
    and `squared_error` matches samples of that distribution.
    """
    window: Size | None = None
    """How many final steps `optimal` and `squared_error` judge, or `null` for all 40."""
    neurons: Size = Field(default=16, ge=5, le=MOST_NEURONS)
    """Size of the population."""
    branching: tuple[Size, ...] = Field(default=(10, 10), min_length=1)
    """Children of a node in each layer of a dendritic tree, from the soma out."""
    nonlinearity: Literal["relu", "softplus"] = "relu"
    """Of each node. `softplus` is the authors', and takes about twice as long a step."""
    recipe: Literal["fast", "published"] = "fast"
    """The way of training. It sets the defaults of `batches` and the keys after it."""
    start: Literal["random", "integrator", "slow"] = "random"
    """The nullspace starts with a time constant of 0.5 s, of 1.7 s with `slow`, or without a leak
    with `integrator`. Fast recipe only.
    """
    gains: Literal["large", "small", "none"] = "large"
    """`small` is a resting rate of 20, a gain of 10, and unscaled inputs. `none` is a resting rate
    of 0, and no scaling at all. Fast recipe only.
    """
    chain: bool = False
    """First learn the behaviours of `links`, in turn."""
    links: tuple[Link, ...] | None = None
    """A list, each with `errors`, `objective` and `batches`. `null` means the earlier links of the
    authors' chain, for half of `batches` each.
    """
    losses: Literal["summed", "authors"] = "summed"
    """`authors` averages errors over the outputs, and has penalties where their code has them."""
    swap_hint: Amount = 0.0
    """Weight of a hint of each trial's swap probability, which teaches a feature-cued network a
    `smooth` or `sharp` swap function. Fast recipe only.
    """
    batches: Size = Field(le=MOST_BATCHES)
    """Training steps after the preamble."""
    preamble_batches: Count
    """Steps of the preamble: task-optimal training on short trials."""
    batch_size: Size = Field(ge=2, le=MOST_TRIALS)
    """Trials in a step."""
    repeats: Size
    """Trials in a batch that share their stimuli."""
    learning_rate: Amount = Field(gt=0)
    """The optimiser's peak rate."""
    offset_penalty: Amount
    """Weight of the penalty that holds the output at cue offset to N(0, I)."""
    rate_penalty: Amount
    """Weight of the mean norm of the rates about their baseline."""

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
        if self.swap_hint and not (self.recipe == "fast" and self.task.TAKES_HINT):
            raise ValueError("swap_hint needs a feature-cued task and the fast recipe: remove it")
        if self.start != "random" and self.branching[0] < 2:
            raise ValueError(f"the start {self.start!r} needs two branches or more")
        if self.chain and not self.task.CHAINS:
            raise ValueError("only the index-cued and feature-cued networks have a chain")
        if self.links and not self.chain:
            raise ValueError("links belong to a chain: remove them, or set chain to true")
        if self.links:
            self.before(self.links)
        errs = any(getattr(self.task, key, 0) for key in ("swap_rate", "guess_rate", "kappa"))
        if self.objective == "optimal" and errs:
            raise ValueError(
                "a task-optimal network learns no errors: remove the task's swap_rate, "
                "guess_rate and kappa, or use the diffusion objective"
            )
        return self

    def before(self, links: tuple[Link, ...]) -> "NetworkSettings":
        """The settings of this network at an earlier point of its chain.

        Parameters
        ----------
        links
            The one or more links that it has learned by then.

        Returns
        -------
        NetworkSettings
            With the last link's behaviour, and the others as its own links.
        """
        *earlier, last = links
        if others := set(last.errors) - set(self.task.ERRORS):
            raise ValueError(
                f"a link's errors may hold {', '.join(self.task.ERRORS)}, and not {others.pop()}"
            )
        task = self.task.model_dump(exclude=set(self.task.ERRORS)) | last.errors
        changed = {"objective": last.objective, "batches": last.batches, "links": earlier}
        kept = self.model_dump(exclude={"window", "swap_hint"})
        return NetworkSettings.model_validate(kept | changed | {"task": task})


class SamplerSettings(Settings):
    """How Stan samples.

    Examples
    --------
    >>> from misrecall.settings import SamplerSettings
    >>> longer = SamplerSettings(warmup=1000, draws=2000)
    >>> longer.chains * longer.draws
    8000
    """

    chains: Size = Field(default=4, le=MOST_CHAINS)
    """Markov chains of each Stan fit."""
    warmup: Size = Field(default=500, le=MOST_DRAWS)
    """Adaptation steps of each chain. The neural mixtures have their own."""
    draws: Size = Field(default=1000, ge=4, le=MOST_DRAWS)
    """Draws kept from each chain. The neural mixtures have their own."""
    seed: Count = Field(default=0, lt=2**31)
    """Seed of the chains and their starting values."""
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    """What runs Stan. `auto` takes CmdStan where it works, and otherwise stanli."""


class PlaneSettings(Settings):
    """How colour planes are measured.

    Examples
    --------
    >>> from misrecall.settings import PlaneSettings
    >>> PlaneSettings(colour_bins=4)
    PlaneSettings(colour_bins=4)
    """

    colour_bins: Size = Field(default=8, ge=3)
    """Bins of the cued colour, in which activity is averaged to find its plane."""
