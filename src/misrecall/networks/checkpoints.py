"""The state of an unfinished training, from which it goes on as if it had never stopped."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
import xarray as xr
from pydantic import BaseModel, ValidationError
from torch import Tensor

from misrecall import storage
from misrecall.errors import InputError

State = dict[str, Any]  # tensors, and what JSON can hold


class Checkpoint:
    """`checkpoint.nc` in a network's folder, written every so many `seconds`."""

    def __init__(self, folder: Path | str, seconds: float = 30) -> None:
        self.path, self.seconds = Path(folder) / "checkpoint.nc", seconds
        self.identity: dict[str, Any] = {}
        self.device, self.saved_at = "cpu", time.monotonic()

    def open(
        self, code: str, settings: BaseModel, seed: int, device: torch.device, task: str = ""
    ) -> State | None:
        """The saved state, if there is one. It must come from this training, on any device."""
        self.device = device.type
        self.identity = {"code": code, "settings": settings.model_dump_json(), "seed": seed}
        self.identity |= {"task": task} if task else {}
        storage.check_writable(self.path.parent)
        for name in ("checkpoint.nc", "weights.nc", "history.nc", "link.nc"):
            storage.remove_partials(self.path.with_name(name))
        if not self.path.exists():
            return None
        cure = (
            "Restore what changed to go on from it, or delete it to start again. "
            "After an upgrade, `misrecall keep` lets the new code go on from it."
        )
        try:
            stored = storage.load(self.path)
        except InputError as error:
            raise InputError(f"{error} Delete it to start the training again.") from error
        # Settings that were added since it was saved take their defaults.
        with suppress(KeyError, ValidationError):
            then = type(settings).model_validate_json(stored.attrs["settings"])
            stored.attrs["settings"] = then.model_dump_json()
        if changed := [
            key for key, value in self.identity.items() if stored.attrs.get(key) != value
        ]:
            raise InputError(
                f"{self.path} belongs to another training: it differs in {' and '.join(changed)}. "
                f"{cure}"
            )
        return state_in(stored)

    @property
    def due(self) -> bool:
        return time.monotonic() - self.saved_at >= self.seconds

    def save(self, state: State) -> None:
        attrs = storage.provenance("simulated") | self.identity | {"device": self.device}
        storage.save(with_state(xr.Dataset(attrs=attrs), state), self.path)
        self.saved_at = time.monotonic()

    def finish(self, weights: xr.Dataset, history: xr.Dataset) -> None:
        """Store the results, and only then give up the state."""
        storage.save(history, self.path.with_name("history.nc"))
        storage.save(weights, self.path.with_name("weights.nc"))
        self.path.unlink(missing_ok=True)


def with_state(dataset: xr.Dataset, state: State) -> xr.Dataset:
    """Tensors become variables, and the rest an attribute."""
    tensors = {name: value for name, value in state.items() if isinstance(value, Tensor)}
    rest = json.dumps({name: value for name, value in state.items() if name not in tensors})
    variables = {name: as_variable(name, value) for name, value in tensors.items()}
    return dataset.assign(variables).assign_attrs(state=rest)


def state_in(stored: xr.Dataset) -> State:
    """The inverse of `with_state`."""
    tensors = {
        str(k): as_tensor(values) for k, values in stored.items() if "layout" in values.attrs
    }
    return json.loads(stored.attrs.get("state", "{}")) | tensors


def as_variable(name: str, tensor: Tensor) -> xr.Variable:
    """The layout in memory is kept, since it decides how a matrix product rounds."""
    layout = {"layout": json.dumps([tensor.shape, tensor.stride()])}
    return xr.Variable(f"{name}.index", tensor.detach().cpu().flatten().numpy(), layout)


def as_tensor(stored: xr.DataArray) -> Tensor:
    shape, strides = json.loads(stored.attrs["layout"])
    values = torch.from_numpy(stored.to_numpy()).view(shape)
    return torch.empty_strided(shape, strides, dtype=values.dtype, device="cpu").copy_(values)


def within(state: State, prefix: str) -> State:
    """The entries named `prefix.<name>`, by name."""
    return {k.removeprefix(f"{prefix}."): v for k, v in state.items() if k.startswith(f"{prefix}.")}


def under(prefix: str, state: State) -> State:
    """The inverse of `within`."""
    return {f"{prefix}.{name}": value for name, value in state.items()}
