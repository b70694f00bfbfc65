"""A trained network, and its file. `docs/formats.md` describes the variables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import xarray as xr
from torch import Tensor

from misrecall import storage
from misrecall.errors import InputError
from misrecall.networks.diffusion.tasks import make_task, task_of_file
from misrecall.networks.diffusion.tasks.base import Embedding, Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.diffusion.weights import STEP_SECONDS, TIME_CONSTANT_SECONDS, Weights
from misrecall.settings import NetworkSettings, RivalSettings

EQUATIONS = """\
With L layers, and sums over the last axis, each step t does:
  h_L = relu(recurrent . r + sensory . s[t] + bias_L[t])
  h_l = relu(sum(weight_{l+1} * h_{l+1}) + bias_l[t])   for l = L-1, ..., 0
  r   = (1 - dt / time_constant) r + (dt / time_constant) h_0 + noise_sd[t] N(0, I)
r starts at N(start_mean, start_sd^2 I). The output is x = readout . r after the last step.
"""


@dataclass(frozen=True)
class Network:
    """Everything that it takes to simulate a trained network."""

    settings: NetworkSettings
    seed: int
    weights: Weights
    embedding: Embedding
    baseline: float  # the mean starting rate
    calibrated: RivalSettings | None = None  # sets how often a rival's marks arrive
    own_task: Task | None = None  # a user's or a table's, which the settings alone cannot make

    @property
    def task(self) -> Task:
        return self.own_task or make_task(self.calibrated or self.settings.task)

    def save(self, path: Path | str) -> None:
        """Store the network, whole or not at all.

        Parameters
        ----------
        path
            A netCDF file, usually named `weights.nc`.

        Examples
        --------
        >>> import misrecall
        >>> from misrecall.settings import NetworkSettings
        >>> network, _ = misrecall.train(NetworkSettings(batches=2, preamble_batches=0))
        >>> network.save("weights.nc")
        >>> misrecall.Network.load("weights.nc").settings == network.settings
        True
        """
        storage.save(self.to_dataset(), path)

    @classmethod
    def load(cls, path: Path | str, task: Task | None = None) -> "Network":
        """Open a stored network. No code is ever imported or run from the file.

        Parameters
        ----------
        path
            A `weights.nc`.
        task
            If it was trained on a task of your own, that task.

        Returns
        -------
        Network
            Ready for `simulate` and `explain`.

        Examples
        --------
        >>> import misrecall
        >>> misrecall.Network.load("absent.nc")
        Traceback (most recent call last):
        misrecall.errors.InputError: Cannot read absent.nc as netCDF ...
        """
        return cls.from_dataset(storage.load(path), task)

    def to_dataset(self) -> xr.Dataset:
        """The weights in the paper's own terms, with one axis for each layer of the tree.

        Returns
        -------
        xarray.Dataset
            What `weights.nc` holds. Its attribute `equations` says how to run it.

        Examples
        --------
        >>> from misrecall import train
        >>> from misrecall.settings import NetworkSettings
        >>> network, _ = train(NetworkSettings(batches=2, preamble_batches=0), seed=0)
        >>> network.to_dataset()["recurrent"].dims
        ('unit', 'branch_1', 'branch_2', 'from_unit')
        """
        weights, task = self.weights, self.task
        shape = (weights.neurons, *weights.branching)
        dims = ("unit", *(f"branch_{layer}" for layer in range(1, len(shape))))
        synapses = weights.synapses.view(*shape, -1)
        variables = {
            "recurrent": ((*dims, "from_unit"), synapses[..., : weights.neurons], "W_r"),
            "sensory": ((*dims, "input"), synapses[..., weights.neurons :], "W_s"),
            "readout": (("output", "unit"), weights.readout, "W_x"),
            "noise_sd": (("time",), task.timeline.noise_sd, "sigma_t of eq. 11"),
        }
        for layer, bias in enumerate(weights.bias.split(weights.sizes, 1)):
            bias = bias.reshape(-1, *shape[: layer + 1])
            variables[f"bias_{layer}"] = (("time", *dims[: layer + 1]), bias, "b(t) of eq. 6")
        for layer, weight in enumerate(weights.tree.split(weights.sizes[1:]), 1):
            weight = weight.view(shape[: layer + 1])
            variables[f"weight_{layer}"] = (dims[: layer + 1], weight, "w of eq. 6")
        for name, values in self.embedding.items():
            variables[name] = (task.embedding_dims[name], values, "learned part of s_t")
        marks = {"calibrated": self.calibrated.model_dump_json()} if self.calibrated else {}
        dataset = xr.Dataset(
            {
                name: (axes, values.numpy(), {"long_name": symbol})
                for name, (axes, values, symbol) in variables.items()
            },
            coords=time_coordinates(task.timeline),
            attrs=storage.provenance("simulated", self.settings, self.seed)
            | marks
            | {
                "equations": EQUATIONS.replace("relu", weights.nonlinearity),
                "nonlinearity": weights.nonlinearity,
                "dt": STEP_SECONDS,
                "time_constant": TIME_CONSTANT_SECONDS,
                "start_mean": self.baseline,
                "start_sd": 1.0,
            },
        )
        of_task = task.stored()
        return dataset.assign(of_task.data_vars).assign_attrs(of_task.attrs)

    @classmethod
    def from_dataset(cls, stored: xr.Dataset, task: Task | None = None) -> "Network":
        """Rebuild a network from its stored weights.

        Parameters
        ----------
        stored
            A `weights.nc`, or the result of `to_dataset`.
        task
            If it was trained on a task of your own, that task. The file's `source` is never run.

        Returns
        -------
        Network
            Ready for `simulate`, with its `settings` and `seed`.

        Examples
        --------
        >>> from misrecall import Network, train
        >>> from misrecall.settings import NetworkSettings
        >>> network, _ = train(NetworkSettings(batches=2, preamble_batches=0), seed=0)
        >>> Network.from_dataset(network.to_dataset()).settings == network.settings
        True
        """

        def read(name: str) -> Tensor:
            return torch.tensor(stored[name].values, dtype=torch.float32)

        if "recurrent" not in stored:
            raise InputError(
                f"{storage.origin(stored)} holds no network: open a weights.nc file instead."
            )
        settings = NetworkSettings.model_validate_json(stored.attrs["settings"])
        layers = range(len(settings.branching) + 1)
        weights = Weights(
            settings.branching,
            synapses=torch.cat([read("recurrent"), read("sensory")], -1).flatten(0, -2),
            tree=torch.cat([read(f"weight_{layer}").flatten() for layer in layers[1:]]),
            bias=torch.cat([read(f"bias_{layer}").flatten(1) for layer in layers], 1),
            readout=read("readout"),
            nonlinearity=settings.nonlinearity,
        )
        own_task = task_of_file(stored, settings, task)
        embedding_dims = (own_task or make_task(settings.task)).embedding_dims
        embedding = {name: read(name) for name in embedding_dims}
        attrs = stored.attrs
        calibrated = None
        if "calibrated" in attrs:
            calibrated = RivalSettings.model_validate_json(attrs["calibrated"])
        seed, baseline = int(attrs["seed"]), float(attrs["start_mean"])
        return cls(settings, seed, weights, embedding, baseline, calibrated, own_task)


def time_coordinates(timeline: Timeline) -> dict[str, tuple]:
    """`time` is the end of each step, from the start of the trial."""
    seconds = np.round(STEP_SECONDS * np.arange(1, timeline.steps + 1), 6)
    return {
        "time": ("time", seconds, {"units": "s"}),
        "epoch": ("time", list(timeline.epoch_of_step)),
    }
