"""The words in which a figure, a study or a target's claims say what they read."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

from misrecall.jobs.catalogue import Part
from misrecall.jobs.config import Config

Form = Literal["paths", "dataset", "tree", "by_name", "one_seed", "every_seed"]
Reads = dict[str, Any]  # by argument: an `Input`, or a setting as plain data


@dataclass(frozen=True)
class Input:
    """Files, and the form in which `jobs.runs.load` hands them over."""

    paths: list[str]
    form: Form = "paths"


@dataclass(frozen=True)
class Results:
    """What a `reads` function is given. `seed` is the one that single-seed figures show."""

    settings: Config
    seed: int = 0

    @property
    def seeds(self) -> range:
        return range(self.settings.seeds)

    @property
    def index_seeds(self) -> range:
        """Of the index-cued networks in Fig. 4 and its claims."""
        return range(self.settings.figure4_seeds or 2 * self.settings.seeds)

    def dataset(self, name: str) -> Input:
        """One stored dataset, by its path under `results/`."""
        return Input([self._path(name)], "dataset")

    def tree(self, name: str) -> Input:
        """One stored tree, such as a posterior."""
        return Input([self._path(name)], "tree")

    def datasets(self, names: Iterable[str]) -> Input:
        """Several stored datasets, in a dictionary by their files' stems."""
        return Input([self._path(name) for name in names], "by_name")

    def paths(self, names: Iterable[str]) -> Input:
        """Files that are not opened for you."""
        return Input([self._path(name) for name in names])

    def one_seed(self, name: str, networks: Iterable[str]) -> Input:
        """The file `<name>.nc` of some networks at `seed`, stacked over `network`."""
        return Input(self.of_networks(name, networks, [self.seed]).paths, "one_seed")

    def every_seed(self, name: str, networks: Iterable[str], seeds: range | None = None) -> Input:
        """As `one_seed`, stacked over `network` and `seed`."""
        return Input(self.of_networks(name, networks, seeds or self.seeds).paths, "every_seed")

    def of_networks(self, name: str, networks: Iterable[str], seeds: Iterable[int]) -> Input:
        """The paths of `<name>.nc`, for some networks and seeds."""
        seeds = list(seeds)
        return self.paths(
            f"networks/{network}/seed{k}/{name}.nc" for network in networks for k in seeds
        )

    def targets(self, networks: Iterable[str]) -> Input:
        """Whether some networks met their behavioural target at `seed`, for `warn_if_missed`."""
        return self.of_networks("target", networks, [self.seed])

    def public(self, name: str) -> Input:
        """The path of a file in the data folder, or no path if the user lacks it."""
        return Input(self.settings.data_file(name))

    def _path(self, name: str) -> str:
        return f"{self.settings.results}/{name}"


@dataclass(frozen=True)
class Needs:
    """A part's `reads`, sorted into a rule's inputs and its params."""

    inputs: dict[str, list[str]]
    forms: dict[str, Form]
    values: dict[str, Any]


def needs(part: Part, settings: Config, seed: int) -> Needs:
    module = import_module(part.module)
    wanted: Reads = module.reads(Results(settings, seed)) if hasattr(module, "reads") else {}
    files = {name: read for name, read in wanted.items() if isinstance(read, Input)}
    return Needs(
        inputs={name: read.paths for name, read in files.items()},
        forms={name: read.form for name, read in files.items()},
        values={name: read for name, read in wanted.items() if name not in files},
    )
