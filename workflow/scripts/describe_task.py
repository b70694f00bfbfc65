"""Stores a task's timeline and noise schedule, which need no training."""

import harness
import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.networks.diffusion.network import time_coordinates
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import NetworkSettings


def describe_task(out: str, settings: NetworkSettings) -> None:
    timeline = make_task(settings.task).timeline
    schedule = xr.Dataset(
        {
            "beta": ("step", timeline.noising.beta.flatten().numpy()),
            "noise_sd": ("step", timeline.noising.noise_sd.numpy()),
        },
        coords={"step": np.arange(1, timeline.denoising_steps + 1), **time_coordinates(timeline)},
        attrs=storage.provenance("simulated", settings),
    )
    storage.save(schedule, out)


if __name__ == "__main__":
    with harness.job() as job:
        describe_task(job.output[0], NetworkSettings(**job.params.network))
