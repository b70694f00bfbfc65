"""What one network's folder holds, once `circuit.study` has run."""

from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from misrecall import storage
from misrecall.discovery.circuit import RESULTS
from misrecall.discovery.target import DISCOVERED
from misrecall.settings import NetworkSettings


@dataclass(frozen=True)
class Studied:
    name: str  # `DISCOVERED`, or a rival
    seed: int
    results: dict[str, xr.Dataset]  # by their files' stems

    @classmethod
    def load(cls, folder: Path) -> "Studied":
        paths = [folder / f"{name}.nc" for name in ("history", *RESULTS)]
        results = {path.stem: storage.load(path) for path in paths if path.exists()}
        return cls(folder.parent.name, int(folder.name.removeprefix("seed")), results)

    @property
    def label(self) -> str:
        return (
            f"{'network' if self.name == DISCOVERED else self.name}, seed {self.seed} (simulated)"
        )

    @property
    def missed(self) -> str:
        """How it falls short of the people, if it does."""
        return self.results["match"].attrs["missed"]

    @property
    def settings(self) -> NetworkSettings:
        return NetworkSettings.model_validate_json(self.results["history"].attrs["settings"])
