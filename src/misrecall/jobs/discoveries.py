"""Each table that the workflow trains rivals on, by the name of its folder under `results/`."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from misrecall import storage
from misrecall.behaviour.models import DEFAULT
from misrecall.fingerprint import model_module
from misrecall.jobs.config import Config
from misrecall.jobs.experiments import RivalNetworks
from misrecall.settings import RIVALS, SamplerSettings


@dataclass(frozen=True)
class Planned:
    tables: list[str]  # none for the simulated one
    options: dict[str, Any]  # of reading and fitting
    sampler: SamplerSettings
    networks: RivalNetworks
    rivals: tuple[str, ...] = RIVALS
    rank_by_recordings: bool = False

    @property
    def modules(self) -> list[str]:
        """Of the models that its target imports by name."""
        return [model_module(name) for name in (DEFAULT, self.options.get("model", DEFAULT))]

    @cached_property
    def recipe(self) -> str:
        """All that decides a rival's training, but for code."""
        recipe = {
            "tables": [storage.input_attrs(table)["input_sha256"] for table in self.tables],
            "options": self.options,
            "sampler": self.sampler.model_dump(),
            "neurons": self.networks.neurons,
            "batches": self.networks.batches,
        }
        return json.dumps(recipe, sort_keys=True)


def discoveries(settings: Config) -> dict[str, Planned]:
    # The simulated table is fitted by maximum likelihood, so only the seed matters.
    sampler = SamplerSettings(seed=settings.sampler.seed)
    planned = {"rivals": Planned([], {"method": "ml"}, sampler, settings.rivals)}
    for name, experiment in settings.experiments.items():
        networks: RivalNetworks = experiment
        if settings.preset == "smoke":
            networks = settings.rivals
        planned[f"discover/{name}"] = Planned(
            experiment.tables,
            experiment.deciding_the_target(),
            settings.sampler,
            networks,
            experiment.rivals,
            experiment.rank_by_recordings,
        )
    return planned
