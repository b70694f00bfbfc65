"""Settings of the target `capacity`."""

from itertools import product
from typing import Any, Self

from pydantic import Field, model_validator

from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.settings import Amount, Count, Settings, Size

MAIN = ("euclidean", "angular")
ANGULAR = {"loss": "angular", "neurons": 256, "noise": 0.3}  # the thesis's second model


class CapacityStudy(Settings):
    """The networks of the target `capacity`. Sweeps change the `euclidean` one."""

    euclidean: CapacitySettings = CapacitySettings.model_validate({})
    """The first main network, which the sweeps change."""
    angular: CapacitySettings = CapacitySettings.model_validate(ANGULAR)
    """The second main network."""
    sweep_neurons: tuple[Size, ...] = Field(default=(32, 64), min_length=1)
    """Sizes of network, each trained at every noise level."""
    sweep_noise: tuple[Amount, ...] = Field(default=(0.1, 0.4), min_length=1)
    """Those noise levels."""
    sweep_time_constants: tuple[tuple[Amount, Amount], ...] = Field(
        default=((0.03, 0.1), (0.05, 0.3), (0.1, 1.0)), min_length=1
    )
    """The least and the greatest, in seconds. The defaults are the thesis's."""
    sweep_batches: Size = 1000
    """Training steps in the sweeps, and with the similarity loss."""
    euclidean_candidates: tuple[Amount, ...] = Field(default=(0.4, 0.45, 0.5), min_length=1)
    """Noise levels, among which the target `capacity_noise` finds the closest to people."""
    angular_candidates: tuple[Amount, ...] = Field(default=(0.6, 0.9), min_length=1)
    """The same for the second main network."""
    seed: Count = 0
    """The first of this paper's `seeds`."""

    @property
    def sweeps(self) -> dict[str, CapacitySettings]:
        """The networks of Figs. 3.6 and 3.7, and that with the similarity loss, by name."""
        changes: dict[str, dict[str, Any]] = {"similarity": {"loss": "similarity"}}
        for neurons, noise in product(self.sweep_neurons, self.sweep_noise):
            changes[f"n{neurons}_k{noise:g}"] = {"neurons": neurons, "noise": noise}
        for least, most in self.sweep_time_constants:
            changes[f"tau{least:g}_{most:g}"] = {"time_constants": (least, most)}
        return _changed(self.euclidean.model_dump() | {"batches": self.sweep_batches}, changes)

    @property
    def candidates(self) -> dict[str, CapacitySettings]:
        """The main networks at each of their candidate noise levels, by name."""
        found: dict[str, CapacitySettings] = {}
        for name, network, levels in [
            ("euclidean", self.euclidean, self.euclidean_candidates),
            ("angular", self.angular, self.angular_candidates),
        ]:
            changes = {f"{name}_k{noise:g}": {"noise": noise} for noise in levels}
            found |= _changed(network.model_dump(), changes)
        return found

    @property
    def networks(self) -> dict[str, CapacitySettings]:
        """By the names of their folders."""
        main = {"euclidean": self.euclidean, "angular": self.angular}
        return main | self.sweeps | self.candidates

    def folder(self, name: str) -> str:
        """That of the first network with the same settings, so that none is trained twice."""
        networks = self.networks
        return next(other for other, network in networks.items() if network == networks[name])

    @model_validator(mode="after")
    def _sweeps_are_possible(self) -> Self:
        if min(self.sweep_neurons) < 2 or any(
            not 0.01 <= least <= most for least, most in self.sweep_time_constants
        ):
            raise ValueError("sweeps need 2 neurons or more, and rising time constants from 0.01 s")
        return self


def _changed(
    base: dict[str, Any], changes: dict[str, dict[str, Any]]
) -> dict[str, CapacitySettings]:
    return {
        name.replace(".", "p"): CapacitySettings.model_validate(base | change)
        for name, change in changes.items()
    }
