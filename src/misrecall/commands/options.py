"""The options that several commands share."""

import os
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter, validators

from misrecall.readers.declared import Declared, Several
from misrecall.settings import (
    MOST_BATCHES,
    MOST_CHAINS,
    MOST_DRAWS,
    MOST_NEURONS,
    MOST_SEEDS,
    SamplerSettings,
)

if TYPE_CHECKING:
    import xarray as xr

Positive = Annotated[int, Parameter(validator=validators.Number(gte=1))]
Device = Literal["auto", "cpu", "cuda"]
Neurons = Annotated[int, Parameter(validator=validators.Number(gte=5, lte=MOST_NEURONS))]
Seeds = Annotated[int, Parameter(validator=validators.Number(gte=1, lte=MOST_SEEDS))]
Batches = Annotated[int, Parameter(validator=validators.Number(gte=1, lte=MOST_BATCHES))]


@Parameter(name="*", group="Table")
@dataclass(frozen=True, kw_only=True)
class TableOptions(Declared):
    def read(
        self, tables: Path | list[Path], out: Path, columns: Sequence[str] = ()
    ) -> "xr.Dataset":
        from misrecall import out_folder
        from misrecall.readers.tables import read_table, table_paths

        out_folder.check_not_results(out, table_paths(tables))
        return read_table(tables, **asdict(self), columns=columns)


@Parameter(name="*", group="Effects")
@dataclass(frozen=True, kw_only=True)
class EffectOptions:
    formula: Several = field(default_factory=list)
    "What a parameter depends on, as in 'kappa ~ cue * set_size + (1 + cue | id)'. Can be repeated."
    prior: Several = field(default_factory=list)
    "A prior, named as in priors.csv, as in 'kappa ~ normal(2, 1)'. Can be repeated."
    bias: bool = False
    "Also fit a constant turn of every report."
    serial: bool = False
    "Also fit the pull of the previous trial's target, with that of the next as a control."
    stimulus_bias: bool = False
    "Let the bias and the precision depend on the stimulus, as they do near cardinal orientations."
    serial_response: bool = False
    "As --serial, and also fit the pull of the previous response."
    trial_number: str | None = None
    "For --serial: the column that counts the trials. Without it, the rows' order is used."
    block: str | None = None
    "For --serial: the column of blocks. No pull is fitted from one block to the next."

    def arguments(self) -> dict[str, Any]:
        """As `misrecall.fit` takes them."""
        given = asdict(self)
        return {"formulas": given.pop("formula"), "priors": given.pop("prior"), **given}


@Parameter(name="*", group="Sampler")
@dataclass(frozen=True, kw_only=True)
class SamplerOptions:
    seed: Annotated[int, Parameter(validator=validators.Number(gte=0, lt=2**31))] = 0
    "The seed of every random draw."
    chains: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=MOST_CHAINS))] = 4
    "Markov chains of each Stan fit."
    warmup: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=MOST_DRAWS))] = 500
    "Adaptation steps of each chain."
    draws: Annotated[int, Parameter(validator=validators.Number(gte=4, lte=MOST_DRAWS))] = 1000
    "Draws kept from each chain."
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    "auto takes CmdStan where it is installed and works, and stanli otherwise."

    def settings(self) -> SamplerSettings:
        return SamplerSettings(**asdict(self))


TABLE, EFFECTS, SAMPLER = TableOptions(), EffectOptions(), SamplerOptions()


def cores() -> int:
    """How many threads a command may use: its cores, unless OMP_NUM_THREADS allows fewer."""
    found = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(found, int(allowed) or found) if allowed.isdecimal() else found
