"""Times whole training steps on a GPU: our kernel beside plain and compiled torch, in one run."""

import gc
from functools import partial
from typing import NamedTuple

import pandas as pd
import torch

from misrecall import progress
from misrecall.doctor import steps
from misrecall.jobs.paper_settings.radmard import NETWORKS, authors_recipe
from misrecall.networks import gpus
from misrecall.networks.diffusion import dynamics, reference
from misrecall.settings import NetworkSettings


class Contestant(NamedTuple):
    nonlinearity: str
    dynamics: str
    graph: bool = True


# Torch gets the CUDA graph too, so that a speed-up is the kernel's own.
CONTESTANTS = (
    Contestant("softplus", "triton"),
    Contestant("softplus", "torch"),
    Contestant("softplus", "torch", graph=False),
    Contestant("softplus", "compiled"),
    Contestant("relu", "triton"),
    Contestant("relu", "torch"),
)


def index_swap(recipe: str = "fast", **changes: object) -> NetworkSettings:
    """Trained apart: on 128 trials a batch, or by the published recipe on 16,384."""
    laid = authors_recipe("index_swap", recipe, chain=False) | NETWORKS["index_swap"]
    return NetworkSettings.model_validate(laid | {"recipe": recipe} | changes)


def table(gpu: torch.device, **changes: object) -> pd.DataFrame:
    """`speed_up` is against plain torch at its best. What cannot run is NaN, with a `fault`."""
    rows = []
    with progress.counter("timing", 2 * len(CONTESTANTS)) as advance:
        for recipe in ("fast", "published"):
            for contestant in CONTESTANTS:
                settings = index_swap(recipe, nonlinearity=contestant.nonlinearity, **changes)
                row = {"trials": settings.batch_size} | contestant._asdict()
                try:
                    row |= timed(settings, contestant.dynamics, gpu, contestant.graph)
                except Exception as error:  # each missing part raises a kind of its own
                    row |= {"fault": gpus.first_line(error)}
                rows.append(row)
                advance(f"{contestant.dynamics} on {settings.batch_size} trials")
    columns = ["trials", *Contestant._fields, "step_ms", "speed_up", "peak_gb", "fault"]
    found = pd.DataFrame(rows, columns=columns)
    plain = found["step_ms"].where(found["dynamics"] == "torch")
    best = plain.groupby([found["trials"], found["nonlinearity"]]).transform("min")
    found["speed_up"] = best / found["step_ms"]
    return found if found["fault"].notna().any() else found.drop(columns="fault")


def timed(
    settings: NetworkSettings, name: str, gpu: torch.device, graph: bool = True
) -> dict[str, float]:
    """`peak_gb` is all that torch holds. CUDA itself takes about half a gigabyte more."""
    run = compiled() if name == "compiled" else dynamics.implementation(name)
    gc.collect()
    torch.cuda.empty_cache()
    torch.cuda.reset_peak_memory_stats(gpu)
    seconds = steps.seconds(settings, run, gpu, graph)
    return {"step_ms": 1000 * seconds, "peak_gb": torch.cuda.max_memory_reserved(gpu) / 1e9}


def compiled(backend: str = "inductor") -> dynamics.Dynamics:
    """The reference, with each step compiled.

    After eight shapes, torch would run it uncompiled without a word. `fullgraph` makes that an
    error, and the reset keeps it from happening.
    """
    torch.compiler.reset()
    step = torch.compile(reference.somas, dynamic=False, fullgraph=True, backend=backend)
    return partial(reference.run, somas=step)
