"""The settings of a lab's own tables in the workflow, and of the target `rivals`."""

import difflib
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from misrecall.behaviour import models
from misrecall.errors import InputError
from misrecall.fingerprint import model_module
from misrecall.fit_report.settings import FitSettings
from misrecall.readers.any_settings import AnyTable
from misrecall.readers.declared import Declared
from misrecall.settings import (
    MOST_BATCHES,
    MOST_NEURONS,
    RIVALS,
    RIVALS_WITH_LOCATIONS,
    Amount,
    Rival,
    Settings,
    Size,
)


class RivalNetworks(Settings):
    """The networks that are trained on one table."""

    neurons: Size | None = Field(default=None, ge=5, le=MOST_NEURONS)
    """The size of each network. By default 14, 2 for each place, and 4 for an early cue."""
    batches: Size | None = Field(default=None, le=MOST_BATCHES)
    """The planned training steps. By default more for more items and places."""


class OwnTable(Settings):
    table: Path | tuple[Path, ...]
    """The file of trials, or a list of them."""

    @property
    def tables(self) -> list[str]:
        return [
            str(path) for path in (self.table if isinstance(self.table, tuple) else [self.table])
        ]

    @model_validator(mode="after")
    def _files_exist(self) -> Self:
        for table in self.tables:
            if not Path(table).is_file():
                raise ValueError(f"its table {table} does not exist")
        return self


class OwnImitation(AnyTable, OwnTable):
    """One table of any task."""

    neurons: Size | None = Field(default=None, ge=5, le=MOST_NEURONS)
    """The size of each network. By default 16, and more for a response of several parts."""
    batches: Size | None = Field(default=None, le=MOST_BATCHES)
    """The planned training steps."""

    @property
    def reading(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(AnyTable.model_fields))


class OwnExperiment(OwnTable, RivalNetworks, FitSettings):
    """One table. Any further key is one of `read_table`'s arguments, such as `unit`."""

    model_config = ConfigDict(extra="allow")

    rivals: tuple[Rival, ...] = Field(default=RIVALS, min_length=1)
    """Those to train, each on every seed. If you name columns of locations, the default leaves out
    `misselection`.
    """
    set_sizes: tuple[Size, ...] = ()
    """Those that `discover` uses. By default all."""
    cue: Literal["auto", "index"] = "auto"
    """`auto` cues by location if the table has locations. `index` needs a smaller network."""
    delay: str | None = None
    """The column of delays, if there are several."""
    delay_unit: Literal["s", "ms"] = "s"
    """Of that column."""
    cue_time: Literal["before", "after"] | None = None
    """Whether the cue in `cued_location` came before the items or after them."""
    position: str | None = None
    """If items were shown in turn, the column of the probed one's serial position."""
    context: tuple[str, ...] = ()
    """Columns of other conditions, which the network is told. `by` is for `fit` alone."""
    hold_out: Amount = Field(default=0.1, le=0.5)
    """The share of trials, up to 1,000, that is kept from the target to test the networks on."""
    rank_by_recordings: bool = False
    """Also rank the rivals by the sessions in `recordings`."""

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments of `read_table`."""
        return self.model_dump(mode="json", exclude=set(type(self).model_fields))

    @property
    def modules(self) -> list[str]:
        """Of the models that its fit imports by name."""
        names = models.names() if self.compare else [self.model, *self.ranked]
        return [model_module(name) for name in names]

    def deciding_the_target(self) -> dict[str, Any]:
        """The settings whose change needs a new fit of the people, and so new networks."""
        options = self.reading | self.model_dump(
            mode="json", include={"set_sizes", "cue", "method", "hold_out"}
        )
        design = {"delay", "delay_unit", "cue_time", "position", "context"}
        options |= self.model_dump(mode="json", include=design, exclude_defaults=True)
        return options if self.model == models.DEFAULT else options | {"model": self.model}

    def deciding_the_fit(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(FitSettings.model_fields))

    @model_validator(mode="before")
    @classmethod
    def _all_rivals(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(names := given.get("rivals", "all"), str)):
            return given
        located = given.get("target_location") or given.get("non_target_locations")
        located = located and given.get("cue") != "index" and not given.get("position")
        every = RIVALS_WITH_LOCATIONS if located else RIVALS
        return given | {"rivals": every if names == "all" else names.split(",")}

    @model_validator(mode="after")
    def _known_keys(self) -> Self:
        known = [*type(self).model_fields, *(option.name for option in fields(Declared))]
        for key in sorted(set(self.model_extra or ()) - set(known)):
            near = difflib.get_close_matches(key, known, n=1)
            raise ValueError(f"it has no key {key!r}" + (f", but has {near[0]!r}" if near else ""))
        try:
            self.check()
        except InputError as error:
            raise ValueError(str(error).removesuffix(".")) from None
        return self
