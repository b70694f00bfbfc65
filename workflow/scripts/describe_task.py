"""Stores a task's timeline and noise schedule, which need no training."""

from typing import Any

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.jobs import running
from misrecall.networks.diffusion.network import time_coordinates
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import NetworkSettings


def main(job: Any) -> None:
    settings = NetworkSettings(**job.params.network)
    timeline = make_task(settings.task).timeline
    schedule = xr.Dataset(
        {
            "beta": ("step", timeline.noising.beta.flatten().numpy()),
            "noise_sd": ("step", timeline.noising.noise_sd.numpy()),
        },
        coords={"step": np.arange(1, timeline.denoising_steps + 1), **time_coordinates(timeline)},
        attrs=storage.provenance("simulated", settings),
    )
    storage.save(schedule, job.output[0])


running.run(main, globals())
