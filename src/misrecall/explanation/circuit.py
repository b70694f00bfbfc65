"""Runs every circuit analysis on a network, and on untrained ones like it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import torch
import xarray as xr

from misrecall import progress, storage
from misrecall.analysis.circuit import decided, drift, held, kicks, slow_points
from misrecall.analysis.parts import together
from misrecall.explanation import systems
from misrecall.networks import devices
from misrecall.networks.diffusion import training
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.weights import STEP_SECONDS

CONTROLS = 3
TRIALS, KICKED_TRIALS, STIMULI, REPEATS = 1200, 300, 200, 48
STUDY_FILES = ("match.nc", "circuit.nc")


@dataclass(frozen=True)
class Studied:
    """One network's results. `circuit` is empty if it missed."""

    match: xr.Dataset
    circuit: xr.Dataset

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(*(storage.load(folder / name) for name in STUDY_FILES))

    def save(self, folder: Path) -> None:
        for name, result in zip(STUDY_FILES, (self.match, self.circuit), strict=True):
            storage.save(result, folder / name)

    @property
    def seed(self) -> int:
        return int(self.match.attrs["seed"])

    @property
    def missed(self) -> str:
        return self.match.attrs["missed"]

    @property
    def label(self) -> str:
        return f"network, seed {self.seed} (simulated)"


def studied(network: Network, match: xr.Dataset) -> Studied:
    """A network that `missed` gets no verdict, so nobody looks inside it."""
    attrs = storage.provenance("simulated", network.settings, network.seed) | match.attrs
    circuit = xr.Dataset() if match.attrs["missed"] else study(network)
    return Studied(match.assign_attrs(attrs), circuit.assign_attrs(attrs))


@devices.one_thread()
def study(network: Network) -> xr.Dataset:
    """Each analysis as a `part`. Its `network` 0 is this one, and the others are untrained."""
    others = [training.untrained(network, 10**6 + network.seed + k) for k in range(CONTROLS)]
    many, few = (systems.drawn(network, count) for count in (TRIALS, KICKED_TRIALS))
    results: dict[str, list[xr.Dataset]] = {}
    with progress.counter("looking inside", 1 + CONTROLS) as advance:
        for each in (network, *others):
            system = systems.system_of(each, *many)
            found = {
                "held": held.measure(system),
                "decided": decided.measure(system),
                "dynamics": slow_points.measure(system),
                "kicks": kicks.measure(systems.system_of(each, *few)),
            }
            for name, result in found.items():
                results.setdefault(name, []).append(result)
            advance("trained" if each is network else "untrained")
    parts = {name: xr.concat(result, "network", join="outer") for name, result in results.items()}
    if (drifting := _drift(network)) is not None:
        parts["drift"] = drifting
    attrs = {key: value for result in parts.values() for key, value in result.attrs.items()}
    shown = [epoch in network.task.timeline.displays for epoch in system.epochs]
    steps = {"epoch": ("step", list(system.epochs)), "has_input": ("step", shown)}
    return together(parts, **steps).assign_attrs(attrs, step_seconds=STEP_SECONDS)


def _drift(network: Network) -> xr.Dataset | None:
    """Its control is the task: only a bias that grows as the task's does is explained."""
    task, delay = network.task, systems.delay_of(network.task.timeline)
    stimuli, features = systems.drawn(network, STIMULI, REPEATS)
    if len(task.timeline.variable.get(delay, ())) < 2 or delay in features:
        return None
    shortest = min(task.timeline.variable[delay])
    early = stimuli | {delay: torch.full_like(stimuli[delay], shortest)}
    long, short = (
        task.response_code.settle(task.respond(trials, torch.Generator().manual_seed(0))).T
        for trials in (stimuli, early)
    )
    taught = (long - short).reshape(STIMULI, REPEATS, -1)
    return drift.measure(systems.system_of(network, stimuli, features), shortest, taught)
