"""What the user declares about a table: `read_table`'s arguments, and the commands' options."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from cyclopts import Parameter, validators

Unit = Literal["degrees", "radians"]
LocationUnit = Literal["degrees", "radians", "slots"]
ConventionName = Literal["mixtur", "bmm", "memtoolbox"]
Several = Annotated[list[str], Parameter(show_default=False, allow_leading_hyphen=True)]


@dataclass(frozen=True, kw_only=True)
class Declared:
    unit: Unit | None = None
    "The unit of every angle. It is never guessed, so give it or a convention."
    convention: ConventionName | None = None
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
    location_unit: LocationUnit | None = None
    "Slots are evenly spaced round a ring."
    slots: Annotated[int, Parameter(validator=validators.Number(gte=1))] | None = None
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
