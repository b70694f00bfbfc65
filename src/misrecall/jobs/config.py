"""The workflow's configuration: defaults, then a preset, then the user's overrides."""

import difflib
import os
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

import yaml
from pydantic import BaseModel, Field, PrivateAttr, ValidationError, create_model, field_validator

from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.errors import InputError
from misrecall.jobs import catalogue, recipes
from misrecall.jobs.experiments import OwnExperiment, OwnImitation, RivalNetworks
from misrecall.jobs.paper_settings.alleman import SimulatorSettings
from misrecall.jobs.paper_settings.brains import BrainsStudy
from misrecall.jobs.paper_settings.capacity import ANGULAR, CapacityStudy
from misrecall.jobs.paper_settings.radmard import GEOMETRY_NETWORKS, NETWORKS, ROBUSTNESS, VARIANTS
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.readers.settings import ReaderSettings
from misrecall.settings import (
    MOST_SEEDS,
    MOST_TRIALS,
    TASK_SETTINGS,
    Amount,
    Count,
    NetworkSettings,
    PlaneSettings,
    SamplerSettings,
    Settings,
    Size,
    first_fault,
)

Preset = Literal["smoke", "standard", "paper"]
Model = TypeVar("Model", bound=BaseModel)


NETWORK_CHAINS: dict[str, Any] = {"warmup": 150, "draws": 500}
NAMED: dict[str, type[BaseModel]] = {"networks": NetworkSettings, "imitations": OwnImitation}
DATA_FOLDER = Path("data")  # where the target `download` puts the public data


class OneFigure(Settings):
    """What can be set for all figures, and again for each."""

    dpi: Size = Field(default=150, le=2400)
    """Resolution of the PNG files."""
    seed: Count = 0
    """The network's seed, where a figure shows only one."""


_EACH: dict[str, Any] = {name: (OneFigure, OneFigure()) for name in catalogue.figure_names()}
FigureSettings: Any = create_model("FigureSettings", __base__=OneFigure, **_EACH)


class Config(Settings):
    """Everything that the workflow can be told. `config/README.md` is its manual."""

    preset: Preset = "standard"
    """See [presets](#presets)."""
    seeds: Size = Field(default=3, le=MOST_SEEDS)
    """How many seeds, from 0, for the networks of Fig. 4, the rivals, `robustness`,
    `capacity`, `brains`, `tasks` and `imitate`.
    """
    figure4_seeds: Size | None = Field(default=None, le=MOST_SEEDS)
    """How many for the index-cued networks beyond the default target. `null` is twice `seeds`."""
    trials: Size = Field(default=10_000, ge=10_000, le=MOST_TRIALS)
    """Free-running trials of each network."""
    experiment_size: Amount = Field(default=1.0, ge=0.01, le=1000)
    """Scales the trials with chosen stimuli behind the figures. Captions quote the default."""
    grid_repeats: Size = Field(default=2, le=1000)
    """How often each layout of a feature-cued network runs the authors' 912 trials of colours."""
    data_folder: Path | None = None
    """The folder of [public data](../docs/tables.md#public-data). By default `$MISRECALL_DATA`, or
    `data` if it exists. Without it, panels and claims on real data say what is missing.
    """
    networks: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_]+$")], NetworkSettings]
    """[Each network](#networks), by a name of letters, digits and underscores."""
    approximate_swap_function: bool = False
    """Fit [swap functions](../docs/swap-function.md) in seconds instead of sampling them."""
    sampler: SamplerSettings = SamplerSettings()
    """How Stan samples the behavioural models. Unless you set them, a network's mixture takes 150
    steps of warm-up and 500 draws.
    """
    planes: PlaneSettings = PlaneSettings()
    """How colour planes are measured."""
    figures: FigureSettings = FigureSettings()
    """How figures are drawn. For one figure, write `figures={figure3: {dpi: 300}}`, say."""
    recordings: Path | None = None
    """The folder of recording sessions. Without it, `alleman` runs on simulated ones."""
    reader: ReaderSettings = ReaderSettings()
    """How the sessions are read."""
    simulator: SimulatorSettings = SimulatorSettings()
    """The simulated sessions that stand in for recordings."""
    mixture: MixtureSettings = MixtureSettings()
    """The neural mixtures, which estimate each mechanism's share of swaps."""
    validation: ValidationSettings = ValidationSettings()
    """The checks of those mixtures on held-out trials."""
    plane_region: str | None = "pfc"
    """The units whose planes are measured, or `null` for all. Unlabelled sessions give all."""
    robustness: dict[str, tuple[str, ...] | None] = Field(default_factory=dict)
    """[The other recipes](#robustness) that each network is trained by."""
    sensory_memory: SensoryMemoryStudy = SensoryMemoryStudy()
    """The sensory and memory rings of Yang, Zhang & Lim (2024)."""
    rotational: RotationalStudy = RotationalStudy()
    """The noisy linear networks of Ritter & Chadwick (2025)."""
    capacity: CapacityStudy = CapacityStudy()
    """The Dale's-law networks of Dong (2025)."""
    brains: BrainsStudy = BrainsStudy()
    """The networks that are set against [two public recordings](../docs/brains.md)."""
    experiments: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_]+$")], OwnExperiment] = Field(
        default_factory=dict
    )
    """[Your own tables](#your-own-tables), by such names."""
    imitations: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_]+$")], OwnImitation] = Field(
        default_factory=dict
    )
    """[Your tables of any task](#tables-of-any-task), by such names."""
    rivals: RivalNetworks = RivalNetworks()
    """The networks of the target `rivals`."""
    device: Literal["auto", "cpu", "cuda"] = "auto"
    """Where networks train. `auto` takes [a GPU where it pays](../docs/gpu.md#which-device)."""
    seeds_together: bool = False
    """Train the first `seeds` of each fast network in one job, [side by side on a
    GPU](../docs/gpu.md#many-networks-at-once).
    """
    checkpoint_seconds: Count = 30
    """How often a training saves its state."""
    mirror: str | None = None
    """A server for `download` to use in place of GitHub."""

    # The paper's networks, as they would be without their chains.
    _apart: dict[str, NetworkSettings] = PrivateAttr(default_factory=dict)

    @field_validator("robustness")
    @classmethod
    def _known_recipes(cls, chosen: dict[str, Any]) -> dict[str, Any]:
        """`null` leaves a network out."""
        chosen = {name: listed for name, listed in chosen.items() if listed is not None}
        if not chosen:
            raise ValueError("it should keep at least one network")
        for given, known in [(chosen, GEOMETRY_NETWORKS), (sum(chosen.values(), ()), VARIANTS)]:
            for name in set(given) - set(known):
                raise ValueError(f"it names {name!r}, which is not among {', '.join(known)}")
        return chosen

    @cached_property
    def every_variant(self) -> dict[str, NetworkSettings]:
        """`<network>-<recipe>`, for each recipe that applies to a network."""
        return recipes.every_variant(self.networks, self.networks | self._apart)

    @cached_property
    def variants(self) -> dict[str, NetworkSettings]:
        """Those that `robustness` asks for, and that change their network."""
        found = {}
        for name, listed in self.robustness.items():
            for recipe in listed or ():
                variant = self.every_variant.get(f"{name}-{recipe}")
                same = [self.networks[name], self._apart.get(name) if recipe != "apart" else None]
                if variant is not None and variant not in same:
                    found[f"{name}-{recipe}"] = variant
        return found

    @property
    def network_sampler(self) -> SamplerSettings:
        """Three parameters from 10,000 trials need no long chains, unless those were asked for."""
        asked = self.sampler.model_dump(exclude_unset=True)
        return SamplerSettings(**NETWORK_CHAINS | asked)

    @property
    def results(self) -> str:
        """Smoke runs have their own folder, so that they never replace real results."""
        return "results/smoke" if self.preset == "smoke" else "results"

    @property
    def rotational_sessions(self) -> list[str]:
        folder = self.rotational.sessions
        return sorted(str(path) for path in folder.glob("[!.]*.mat")) if folder else []

    def figure(self, name: str) -> OneFigure:
        """One figure's settings: its own, and otherwise those of all figures."""
        shared = self.figures.model_dump(include=set(OneFigure.model_fields))
        return OneFigure(**shared | getattr(self.figures, name).model_dump(exclude_unset=True))

    def data_file(self, name: str) -> list[str]:
        """A public data file as a rule's input: one path, or none if it is not there."""
        found = self.data_folder is not None and (self.data_folder / name).is_file()
        return [f"{self.data_folder}/{name}"] if found else []


def resolve(overrides: dict[str, Any], presets: Path) -> Config:
    """The full configuration. `presets` is the folder that holds the presets' YAML files."""
    preset = overrides.get("preset", "standard")
    if preset not in get_args(Preset):
        raise InputError(f"Unknown preset {preset!r}. Use one of: {', '.join(get_args(Preset))}.")
    data_folder = os.environ.get("MISRECALL_DATA") or (
        DATA_FOLDER if DATA_FOLDER.is_dir() else None
    )
    layers = [
        {"networks": NETWORKS, "robustness": ROBUSTNESS, "data_folder": data_folder},
        {"capacity": {"angular": ANGULAR}},
        yaml.safe_load((presets / f"{preset}.yaml").read_text(encoding="utf-8")) or {},
        overrides,
    ]
    names = [name for layer in layers for name in _section(layer, "networks")]
    merged: dict[str, Any] = {}
    for layer in layers:
        # Within one layer, a network's own settings beat those for every network.
        shared = _section(layer, "every_network")
        _check_keys(NetworkSettings, shared, ("every_network",))
        merged = _merge(merged, {"networks": dict.fromkeys(names, shared)})
        merged = _merge(merged, {k: v for k, v in layer.items() if k != "every_network"})

    given = merged["networks"]
    laid = {name: recipes.with_authors_recipe(name, keys) for name, keys in given.items()}
    config = validate(Config, merged | {"networks": laid})
    for name, built_in in NETWORKS.items():
        kind = NetworkSettings(**built_in).task.kind
        if config.networks[name].task.kind != kind:
            raise InputError(
                f"The figures need {name} to keep the task {kind}. Add a network of your own."
            )
    config = config.model_copy(update={"networks": recipes.linked(config.networks, given)})
    for name in NETWORKS:
        apart = recipes.with_authors_recipe(name, given[name], chain=False)
        config._apart[name] = validate(NetworkSettings, apart | {"chain": False, "links": None})
    for name, network in config.networks.items():
        for file in (file for file in network.task.files if not file.is_file()):
            raise InputError(f"{file} does not exist. Correct networks.{name}.task.source.")
    if config.data_folder is not None and not config.data_folder.is_dir():
        raise InputError(
            f"The data folder {config.data_folder} does not exist. "
            "Create it, or correct data_folder in config/config.yaml, or MISRECALL_DATA."
        )
    if config.reader.probabilities is not None and not config.reader.probabilities.is_file():
        raise InputError(
            f"{config.reader.probabilities} does not exist. Correct reader.probabilities."
        )
    for name, experiment in config.experiments.items():
        if experiment.rank_by_recordings and config.recordings is None:
            raise InputError(f"experiments.{name}.rank_by_recordings needs the key recordings.")
    if config.rotational.sessions is not None and not config.rotational_sessions:
        raise InputError(
            f"{config.rotational.sessions} holds no .mat file. Correct rotational.sessions."
        )
    return config


def validate(model: type[Model], values: dict[str, Any]) -> Model:
    """Build settings, or give one message about the first thing that is wrong."""
    _check_keys(model, values, ())
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{first_fault(error)}. See config/README.md.") from None


def _check_keys(model: type[BaseModel], values: Any, place: tuple[str, ...]) -> None:
    """Refuse an unknown key, with the nearest known one."""
    if not isinstance(values, dict):
        return
    known = [*model.model_fields, *(["every_network"] if model is Config else [])]
    for key, value in values.items():
        if key not in known:
            near = difflib.get_close_matches(str(key), known, n=1)
            cure = f"Did you mean {near[0]!r}?" if near else f"Known keys: {', '.join(known)}."
            raise InputError(
                f"Unknown config key {'.'.join((*place, str(key)))!r}. {cure} "
                "Correct it in config/config.yaml or after --config."
            )
        kind = model.model_fields[key].annotation
        if key in NAMED and isinstance(value, dict):
            for name, keys in value.items():
                _check_keys(NAMED[key], keys, (key, str(name)))
        elif key == "task" and isinstance(value, dict):
            if task := TASK_SETTINGS.get(str(value.get("kind", "index_cued"))):
                _check_keys(task, value, (*place, key))
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            _check_keys(kind, value, (*place, key))


def _section(layer: dict[str, Any], key: str) -> dict[str, Any]:
    section = layer.get(key) or {}
    if not isinstance(section, dict):
        raise InputError(
            f"The setting {key} must hold keys and values, not {section!r}. See config/README.md."
        )
    return section


def _merge(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        if isinstance(base.get(key), dict) and isinstance(value, dict | None):
            value = _merge(base[key], value or {})  # a heading with nothing under it is None
        merged[key] = value
    return merged
