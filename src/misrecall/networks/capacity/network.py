"""The network, its task and its file. Rates are in Hz and times in seconds."""

import math
from typing import NamedTuple

import numpy as np
import torch
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from torch import Tensor, nn

from misrecall import storage
from misrecall.errors import InputError
from misrecall.networks import seeds
from misrecall.networks.capacity.settings import CapacitySettings

SLOTS, STEP, INPUT_GAIN = 10, 0.01, 12.0
BLANK, STIMULUS, DELAY, DECODING = 2, 50, 100, 50  # steps


class Stimuli(NamedTuple):
    """Both are (trial, slot)."""

    angles: Tensor
    present: Tensor

    @classmethod
    def draw(cls, trials: int, generator: torch.Generator) -> "Stimuli":
        """Set sizes take turns, and fill random slots."""
        angles, order = torch.rand(2, trials, SLOTS, generator=generator)
        return cls(
            2 * math.pi * angles - math.pi,
            order.argsort(1) <= torch.arange(trials)[:, None] % SLOTS,
        )

    @classmethod
    def of(cls, report: ArrayLike) -> "Stimuli":
        """From (trial, slot) angles, NaN where a slot is empty."""
        given = torch.tensor(np.array(report), dtype=torch.float32)
        if given.ndim != 2 or given.shape[1] != SLOTS or given.isnan().all(1).any():
            raise InputError(f"report needs {SLOTS} columns, and an angle in every row.")
        return cls(given.nan_to_num(), given.isfinite())

    def drive(self) -> Tensor:
        """h, three positive inputs for each slot, as (trial, input)."""
        x, y = self.angles.cos() / math.sqrt(2), self.angles.sin() / math.sqrt(6)
        lifted = torch.stack([1 + x + y, 1 - x + y, 1 - 2 * y], 2)
        return (INPUT_GAIN * self.present[..., None] * lifted).flatten(1)


def activation(current: Tensor) -> Tensor:
    """30 (1 + tanh(0.14 x - 4.2)), in a form that keeps its precision at low rates."""
    return 60 * torch.sigmoid(0.28 * current - 8.4)


def noisy(rates: Tensor, level: float, model: str, generator: torch.Generator) -> Tensor:
    """Rates with Poisson-like noise of variance `level`² × rate / step. Gradients pass through."""
    if level == 0:
        return rates
    precision = STEP / level**2
    if model == "gamma":
        return torch._standard_gamma((precision * rates).clamp(min=1e-10), generator) / precision
    normal = torch.randn(rates.shape, generator=generator)
    if model == "log_normal":
        variance = (1 / (precision * rates + 1e-6)).log1p()
        return rates * torch.addcmul(variance * -0.5, variance.sqrt(), normal).exp()
    return torch.addcmul(rates, (rates + 1e-12).sqrt(), normal, value=precision**-0.5).relu()


class CapacityNetwork(nn.Module):
    """The first half of the units excite, and the rest inhibit."""

    sign: Tensor
    time_constants: Tensor

    def __init__(self, settings: CapacitySettings, seed: int) -> None:
        super().__init__()
        self.settings, self.seed = settings, seed
        size, generator = settings.neurons, seeds.stream(seed, "start")

        def normal(rows: int, columns: int, sd: float) -> Tensor:
            return sd * torch.randn(rows, columns, generator=generator)

        # Eq. A.15. Eq. 3.13 is a misprint.
        self.strengths = nn.Parameter(normal(size, size, (size * (1 - 1 / math.pi)) ** -0.5).abs())
        self.sensory = nn.Parameter(normal(size, 3 * SLOTS, 0.418).abs())
        start = 0.01 if settings.recipe == "fast" else 1.0
        self.decoder = nn.Parameter(
            normal(2 * SLOTS, size, start * (2 / (size + 2 * SLOTS)) ** 0.5)
        )
        least, most = settings.time_constants
        spread = torch.rand(size, generator=generator)
        self.register_buffer("time_constants", least * (most / least) ** spread, persistent=False)
        self.register_buffer("sign", 1 - 2.0 * (torch.arange(size) >= size // 2), persistent=False)

    @property
    def recurrent(self) -> Tensor:
        """W, as (to, from)."""
        return self.strengths * self.sign

    @torch.no_grad()
    def keep_signs(self) -> None:
        """Dale's law and the positive input, by projection."""
        self.strengths.clamp_(min=0)
        self.sensory.clamp_(min=0)

    def run(
        self, stimuli: Stimuli, model: str, generator: torch.Generator, delay: int = DELAY
    ) -> tuple[Tensor, Tensor]:
        """The (step, trial, unit) rates, and the outputs of the decoding steps."""
        level, leak, weights = self.settings.noise, STEP / self.time_constants, self.recurrent.T
        external = stimuli.drive() @ self.sensory.T
        rates, history = torch.zeros_like(external), []
        for step in range(BLANK + STIMULUS + delay + DECODING):
            current = noisy(rates, level, model, generator) @ weights
            if BLANK <= step < BLANK + STIMULUS:
                current = current + external
            rates = torch.lerp(rates, activation(current), leak)
            history.append(rates)
        every = torch.stack(history)
        outputs = noisy(every[-DECODING:], level, model, generator) @ self.decoder.T
        return every, outputs.unflatten(-1, (SLOTS, 2))

    def external_input(self, report: ArrayLike) -> NDArray[np.float32]:
        """B h of some stimuli, as (trial, unit)."""
        return (Stimuli.of(report).drive() @ self.sensory.detach().T).numpy()

    def velocity(self, rates: NDArray[np.float64]) -> NDArray[np.float64]:
        """dr/dt of (..., unit) rates, without input or noise."""
        with torch.no_grad():
            state = torch.from_numpy(rates)
            change = activation(state @ self.recurrent.T.double()) - state
            return (change / self.time_constants).numpy()

    def to_dataset(self) -> xr.Dataset:
        variables = {
            "recurrent": (("unit", "from_unit"), self.recurrent),
            "sensory": (("unit", "input"), self.sensory),
            "decoder": (("output", "unit"), self.decoder),
            "time_constant": (("unit",), self.time_constants),
        }
        return xr.Dataset(
            {
                name: (dims, values.detach().cpu().numpy())
                for name, (dims, values) in variables.items()
            },
            attrs=storage.provenance("simulated", self.settings, self.seed) | {"dt": STEP},
        )

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> "CapacityNetwork":
        if "decoder" not in stored:
            raise InputError(f"{storage.origin(stored)} holds no capacity network.")
        settings = CapacitySettings.model_validate_json(stored.attrs["settings"])
        network = cls(settings, int(stored.attrs["seed"])).requires_grad_(False)
        network.strengths.copy_(torch.tensor(stored["recurrent"].to_numpy()).abs())
        for name in ("sensory", "decoder"):
            getattr(network, name).copy_(torch.tensor(stored[name].to_numpy()))
        network.time_constants.copy_(torch.tensor(stored["time_constant"].to_numpy()))
        return network
