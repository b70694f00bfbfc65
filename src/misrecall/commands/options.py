"""The options that several commands share."""

import os
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter, validators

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
Several = Annotated[list[str], Parameter(show_default=False, allow_leading_hyphen=True)]


@Parameter(name="*", group="Table")
@dataclass(frozen=True, kw_only=True)
class TableOptions:
    unit: Literal["degrees", "radians"] | None = None
    "The unit of every angle. It is never guessed, so give it or a convention."
    convention: Literal["mixtur", "bmm", "memtoolbox"] | None = None
    "The table is laid out for this tool. Other options beat its defaults."
    period: int = 360
    "180 for orientations. For a wheel of steps, their number, with --unit degrees."
    relative: bool = False
    "The response and the non-targets are measured from the target, which then needs no column."
    relative_non_targets: bool = False
    "Only the non-targets are."
    non_target_errors: bool = False
    "The non-targets' columns hold response − non-target."
    flip_response: bool = False
    "Change the sign of the responses: errors are target − response, or a click's y runs down."
    flip_non_targets: bool = False
    "Change the sign of the non-targets' columns."
    response: str | None = None
    "The column of responses, if it is not 'response'. For clicks, two columns: x,y."
    centre: str | None = None
    "The wheel's centre, for clicks, as in 960,540. The default is 0,0."
    error: str | None = None
    "A column of response − target, in place of the responses."
    target: str = "target"
    "The column of cued items."
    non_targets: str | None = None
    "The other items' columns: a list with commas, or a pattern in quotes like 'non_target_*'."
    items: str | None = None
    "The columns of all items, the target among them, in place of --non-targets."
    target_index: str | None = None
    "The column that says which of the --items is the target, in place of --target."
    without_non_targets: bool = False
    "Accept set sizes above 1 without non-targets. A --model without swaps implies it."
    set_size_column: str | None = None
    "The column of set sizes, if it is not 'set_size'. Values beyond a set size are filler."
    target_location: str | None = None
    "The column of the target's location."
    non_target_locations: str | None = None
    "Those of the other items. Without --target-location, they are distances from the target."
    location_unit: Literal["degrees", "radians", "slots"] | None = None
    "Slots are evenly spaced round a ring."
    slots: Positive | None = None
    "How many slots the ring has, if the table does not use the first and the last."
    cued_location: str | None = None
    "For discover: the location that an early cue pointed at. Blank means a neutral cue."
    subject: str | None = None
    "The column of subjects, who each get their own parameters. Without it, trials are pooled."
    by: Several = field(default_factory=list)
    "Fit each value of this column apart. discover tells it to the network. Can be repeated."
    missing: Several = field(default_factory=list)
    "A value that marks a missing angle, such as 999, or COL=999 for some columns. Can be repeated."
    where: Several = field(default_factory=list)
    "Keep only the rows with COL=VALUE, or COL!=VALUE. Can be repeated."
    reports: str | None = None
    "Several reports in one row, in place of --response: one for each of the --items, in order."
    merge: Several = field(default_factory=list)
    "Columns that are one variable, as in 'mouse*.x'. The first takes all values. Can be repeated."
    number_in: Several = field(default_factory=list)
    "A column of text whose number is wanted, as in hue_316.png. Can be repeated."
    carry: Several = field(default_factory=list)
    "A column whose value stands on an earlier row than the trial's response. Can be repeated."
    offset: float = 0.0
    "Taken off every response, in the table's unit, if its zero is not the targets'."
    sheet: str | None = None
    "The sheet, R object or MATLAB struct, if there are several. A list or a pattern stacks them."
    encoding: str | None = None
    "Of a text file that is neither Unicode nor Western European."
    display: str | None = None
    "If several items of one display were reported: the column that names it within its subject."
    order: str | None = None
    "The column that numbers those reports. The first two give exchanges and reciprocity."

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
