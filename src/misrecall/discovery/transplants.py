"""How a network makes an effect, found by moving parts of its memory between two cells.

Just before the probe, a trial's activity is the sum of three parts. The `signal` is the cell's
mean, such as a clock or a flag, and includes any input still to come. The `code` is what the items'
colours add. The `noise` is the rest. Trials are finished from all eight mixtures of the two cells'
parts, and a part's share is how far it moves the responses, averaged over the others' (Shapley).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import torch
import xarray as xr

from misrecall import circular
from misrecall.behaviour.models.shared.chances import Chances, item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.behaviour.targets import contrasts, match
from misrecall.discovery import probes
from misrecall.networks import seeds
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import with_fixed
from misrecall.networks.diffusion.stepping import State, Stepper
from misrecall.settings import ExperimentSettings, Recall, level_name
from misrecall.trials import Array

TRIALS, HARMONICS = 4000, 4
PARTS = ("signal", "code", "noise")
MEASURES = ("strength", "others_strength", "drift", "spread", "lost")


@dataclass(frozen=True)
class Memory:
    """One cell's trials just before the probe. Activity is (trial, neuron)."""

    stepper: Stepper
    signal: Array
    codes: Array  # (item, trial, neuron)
    noise: Array
    planes: Array  # (item, 2, neuron): what the cosine and the sine of each colour add

    @classmethod
    def of(cls, network: Network, fixed: dict[str, Array], seed: int) -> "Memory":
        colours = fixed["report"][:, np.isfinite(fixed["report"][0])]
        drawn = network.task.draw_trials(len(colours), seeds.stream(seed, "simulation"))
        stepper, rng = Stepper(network, with_fixed(drawn, fixed)), np.random.default_rng(seed)
        probe = stepper.timeline.epoch_of_step.index("cue")
        rates = stepper.run(stepper.start(rng), range(probe), rng).rates.T.double().numpy()

        multiples = colours[..., None] * np.arange(1, HARMONICS + 1)
        waves = np.stack([np.cos(multiples), np.sin(multiples)], -1).reshape(*colours.shape, -1)
        known = np.column_stack([np.ones(len(rates)), waves.reshape(len(rates), -1)])
        weights = np.linalg.lstsq(known, rates)[0]
        by_item = weights[1:].reshape(colours.shape[1], 2 * HARMONICS, -1)
        codes = waves.transpose(1, 0, 2) @ by_item
        return cls(stepper, weights[0], codes, rates - known @ weights, by_item[:, :2])

    @property
    def probed(self) -> int:
        return int(self.stepper.stimuli["cued"][0])

    @property
    def strengths(self) -> Array:
        return np.linalg.norm(self.planes, axis=(1, 2))

    @property
    def noise_in_plane(self) -> Array:
        plane = self.planes[self.probed]
        return self.noise @ np.linalg.pinv(plane) @ plane

    def measures(self) -> list[float]:
        """`MEASURES`. The last three are of the probed item's angle, in its own plane."""
        # Orthonormal axes, since a ring that is squashed has drifted too.
        turn, _, axes = np.linalg.svd(self.planes[self.probed], full_matrices=False)
        unmixed = np.array([1, 1j]) @ turn @ axes
        meant = np.angle(self.codes[self.probed] @ unmixed)
        held = np.angle((self.codes[self.probed] + self.noise) @ unmixed)
        drift = circular.wrap(meant - self.stepper.stimuli["report"][self.probed].numpy())
        kappa, *_, lost = maximise(circular.wrap(held - meant)[:, None]).values
        others = np.delete(self.strengths, self.probed)
        rest = others.mean() if len(others) else np.nan
        return [self.strengths[self.probed], rest, np.sqrt(np.mean(drift**2)), kappa**-0.5, lost]

    def finished(self, rates: Array, seed: int) -> xr.Dataset:
        timeline, state = (
            self.stepper.timeline,
            State(torch.from_numpy(rates.T).float().contiguous(), {}),
        )
        steps = range(timeline.epoch_of_step.index("cue"), timeline.steps)
        return self.stepper.trials(self.stepper.run(state, steps, np.random.default_rng(seed)))


def study(network: Network, wanted: ExperimentSettings) -> xr.Dataset | None:
    """For each factor with a real effect, on the two cells that differ most. Over `factor`."""
    pairs: dict[str, set[tuple[int, int]]] = {}
    for effect in contrasts.real(wanted):
        pairs.setdefault(effect.factor, set()).update(effect.pairs)
    found, cells = [], wanted.behaviour
    for factor, each in pairs.items():
        level, reference = max(
            sorted(each), key=lambda p: match.divergence(cells[p[0]], cells[p[1]])
        )
        found.append(between(network, factor, cells[reference], cells[level]))
    return xr.concat(found, "factor").assign_coords(factor=list(pairs)) if found else None


def between(network: Network, factor: str, reference: Recall, level: Recall) -> xr.Dataset:
    """`effect` is the rise in a response's log-likelihood ratio, in favour of the `level`."""
    task, seed = network.settings.task, 100 * network.seed + 90
    assert isinstance(task, ExperimentSettings)
    rng = np.random.default_rng(seed)
    shown = probes.displays(task, reference.set_size, probes.count_for(network, TRIALS), rng)
    fixed = [shown | probes.conditions(task, cell) for cell in (reference, level)]
    memories = [Memory.of(network, stimuli, seed + n) for n, stimuli in enumerate(fixed)]

    moved = np.empty((2, 2, 2, len(memories[0].noise)))
    for sources in product((0, 1), repeat=3):
        signal, code, noise = (memories[source] for source in sources)
        rates = _mixed(signal, code, noise, factor == "position")
        moved[sources] = _log_ratio(signal.finished(rates, seed + 2), level, reference)
    weights = np.array([[2, 1], [1, 2]])[..., None] / 6
    parts = np.array([(weights * np.diff(moved, axis=n).squeeze(n)).sum((0, 1)) for n in range(3)])
    whole, root = parts.sum(0), np.sqrt(parts.shape[1])
    size = whole.mean() or np.nan
    shares = parts.mean(1) / size

    uncued = [np.nan] * len(MEASURES)
    if factor == "validity":
        uncued = Memory.of(network, fixed[0] | {"pointed": np.array(-1)}, seed + 3).measures()
    return xr.Dataset(
        {
            "effect": whole.mean(),
            "effect_se": whole.std() / root,
            "share": ("part", shares),
            "share_se": ("part", (parts - shares[:, None] * whole).std(1) / (root * abs(size))),
            "memory": (("cell", "measure"), [*(each.measures() for each in memories), uncued]),
            "reference": reference.label,
            "level": level_name(factor, level.cell[factor]),
        },
        coords={
            "part": list(PARTS),
            "cell": ["reference", "level", "uncued"],
            "measure": list(MEASURES),
        },
    )


def _mixed(signal: Memory, code: Memory, noise: Memory, by_position: bool) -> Array:
    if not by_position:
        return signal.signal + code.codes.sum(0) + noise.noise
    # Positions share one memory. So the probed item's code and noise take the size of another's.
    stronger = code.strengths[code.probed] / signal.strengths[signal.probed]
    noisier = noise.noise_in_plane.std() / signal.noise_in_plane.std()
    rates = signal.signal + signal.codes.sum(0) + signal.noise
    return (
        rates + (stronger - 1) * signal.codes[signal.probed] + (noisier - 1) * signal.noise_in_plane
    )


def _log_ratio(trials: xr.Dataset, level: Recall, reference: Recall) -> Array:
    errors, logs = item_errors(trials), []
    for cell in (level, reference):
        # With no guesses at all, one stray response would outweigh the rest.
        values = cell.kappa, cell.p_target, cell.p_swap, max(cell.p_guess, 0.01)
        logs.append(np.log(Chances.of_mixture(trials, *values).joint(errors).sum(1)))
    return logs[0] - logs[1]
