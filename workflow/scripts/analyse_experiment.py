"""Analyses the trials of one experiment."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from misrecall import storage
from misrecall.jobs import running
from misrecall.papers.radmard.alignment_curves import alignment_by_layout
from misrecall.papers.radmard.cue_combination import compare_with_observer
from misrecall.papers.radmard.rings import ring_geometry
from misrecall.papers.radmard.samples import describe_samples
from misrecall.settings import PlaneSettings


def main(job: Any) -> None:
    planes = PlaneSettings(**job.params.planes)
    analyses: dict[str, Callable[[xr.Dataset], xr.Dataset]] = {
        "layout_planes": lambda trials: alignment_by_layout(trials, planes),
        "ring_geometry": ring_geometry,
        "samples": describe_samples,
        "sweep_match": compare_with_observer,
        "grid_match": compare_with_observer,
    }
    storage.save(analyses[job.wildcards.result](storage.load(job.input[0])), job.output[0])


running.run(main, globals())
