"""Settings of the target `capacity`."""

from typing import Any, Self

from pydantic import Field, model_validator

from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.settings import Amount, Count, Settings, Size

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
    """Pairs of the least and the greatest, in seconds. The defaults are the thesis's three."""
    sweep_batches: Size = 1000
    """Training steps in the sweeps, and with the similarity loss."""
    seed: Count = 0
    """Seed of this paper's random draws."""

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
