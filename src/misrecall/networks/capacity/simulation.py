"""Runs a capacity network, and emits the trials dataset."""

import numpy as np
import torch
import xarray as xr
from numpy.typing import ArrayLike

from misrecall import circular, storage
from misrecall.errors import TrainingError
from misrecall.networks import seeds
from misrecall.networks.capacity import network as model
from misrecall.networks.capacity.network import CapacityNetwork, Stimuli

TRIALS_AT_ONCE, STEPS_IN_A_BIN = 500, 10
EPOCHS = {"stimulus": model.STIMULUS, "delay": model.DELAY, "decoding": model.DECODING}


@torch.no_grad()
def simulate(
    network: CapacityNetwork,
    trials: int = 10_000,
    seed: int | None = None,
    *,
    report: ArrayLike | None = None,
) -> xr.Dataset:
    """Set sizes 1 to 10 in turn, or the (trial, slot) angles in `report`, NaN where empty.

    `estimate` is the response to every item, and `response` that to one at random. `activity` is
    the mean rate in bins of 0.1 s.
    """
    seed = network.seed if seed is None else seed
    generator = seeds.stream(seed, "simulation")
    stimuli = Stimuli.draw(trials, generator) if report is None else Stimuli.of(report)

    activity, outputs = [], []
    for part in zip(*(stimulus.split(TRIALS_AT_ONCE) for stimulus in stimuli), strict=True):
        rates, output = network.run(Stimuli(*part), network.settings.noise_model, generator)
        activity.append(
            rates[model.BLANK :].unflatten(0, (-1, STEPS_IN_A_BIN)).mean(1).transpose(0, 1)
        )
        outputs.append(output.mean(0))
    x, y = torch.cat(outputs).numpy().transpose(2, 0, 1)
    present = stimuli.present.numpy()
    if not (np.hypot(x, y)[present] > 0).all():
        raise TrainingError(
            "The capacity network is silent or not finite when it is read out, so it gives no "
            "response. Lower its metabolic_cost or noise, or lengthen its time_constants."
        )

    estimate = np.where(present, circular.wrap(np.arctan2(y, x)), np.nan)
    cued = (torch.rand(present.shape, generator=generator).numpy() + present).argmax(1)
    epoch = np.repeat(list(EPOCHS), [steps // STEPS_IN_A_BIN for steps in EPOCHS.values()])
    ends = model.STEP * (model.BLANK + STEPS_IN_A_BIN * np.arange(1, len(epoch) + 1))
    return xr.Dataset(
        {
            "report": (("trial", "item"), np.where(present, circular.wrap(stimuli.angles), np.nan)),
            "estimate": (("trial", "item"), estimate),
            "cued": ("trial", cued),
            "response": ("trial", estimate[np.arange(len(cued)), cued]),
            "activity": (("trial", "time", "unit"), torch.cat(activity).numpy()),
        },
        coords={"time": ("time", ends.round(6), {"units": "s"}), "epoch": ("time", epoch)},
        attrs=storage.provenance("simulated", network.settings, seed) | {"period_degrees": 360},
    )
