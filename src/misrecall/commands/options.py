"""The options that several commands share."""

import os
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter, validators

from misrecall.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from misrecall.settings import SamplerSettings

Positive = Annotated[int, Parameter(validator=validators.Number(gte=1))]
Neurons = Annotated[int, Parameter(validator=validators.Number(gte=5))]
Several = Annotated[list[str], Parameter(show_default=False, allow_leading_hyphen=True)]
WRITTEN = (
    "summary",
    "summary_by_subject",
    "swap_function",
    "trial_probabilities",
    "models",
    "comparison",
    "held_out",
    "networks",
    "exchanges",
    "exchanges_by_subject",
    "rivals",
    "predictions",
    "evidence",
)


@Parameter(name="*", group="Table")
@dataclass(frozen=True, kw_only=True)
class TableOptions:
    unit: Literal["degrees", "radians"] | None = None
    "The unit of every angle. It is never guessed, so give it or a convention."
    convention: Literal["mixtur", "bmm", "memtoolbox"] | None = None
    "The table is laid out for this tool. Other options beat its defaults."
    period: Literal[360, 180] = 360
    "180 for orientations."
    relative: bool = False
    "The response and the non-targets are measured from the target, which then needs no column."
    relative_non_targets: bool = False
    "Only the non-targets are."
    response: str | None = None
    "The column of responses, if it is not 'response'. Without a header, give numbers from 1."
    error: str | None = None
    "A column of response − target, in place of the responses."
    target: str = "target"
    "The column of cued items."
    non_targets: str | None = None
    "The other items' columns: a list with commas, or a pattern in quotes like 'non_target_*'."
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
    subject: str | None = None
    "The column of subjects, who each get their own parameters. Without it, trials are pooled."
    by: Several = field(default_factory=list)
    "Fit each value of this column apart. Can be repeated."
    missing: Several = field(default_factory=list)
    "A value that marks a missing angle, such as 999. Can be repeated."
    sheet: str | None = None
    "The sheet, R object or MATLAB struct, if the file holds several tables."
    encoding: str | None = None
    "Of a text file that is neither Unicode nor Western European."
    display: str | None = None
    "If several items of one display were reported: the column that names it within its subject."
    order: str | None = None
    "The column that numbers those reports. The first two give exchanges and reciprocity."

    def read(self, table: Path, out: Path) -> "xr.Dataset":
        from misrecall.readers.tables import read_table

        if table.resolve() in [(out / f"{name}.csv").resolve() for name in WRITTEN]:
            raise InputError(f"The results would overwrite {table}. Choose another --out.")
        return read_table(table, **asdict(self))


@Parameter(name="*", group="Sampler")
@dataclass(frozen=True, kw_only=True)
class SamplerOptions:
    seed: Annotated[int, Parameter(validator=validators.Number(gte=0, lt=2**31))] = 0
    "The seed of every random draw."
    warmup: Positive = 500
    "Adaptation steps of each of the four chains."
    draws: Annotated[int, Parameter(validator=validators.Number(gte=4))] = 1000
    "Draws kept from each chain."
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    "auto takes CmdStan where it is installed, and stanli otherwise."

    def settings(self) -> "SamplerSettings":
        from misrecall.settings import SamplerSettings

        return SamplerSettings(**asdict(self))


TABLE, SAMPLER = TableOptions(), SamplerOptions()


def cores() -> int:
    """How many threads a command may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
