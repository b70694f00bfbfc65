"""How a table of any task is read. Imports nothing heavy."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from misrecall.settings import Settings


def _listed(given: Any) -> Any:
    return [str(item) for item in given] if isinstance(given, list | tuple) else [str(given)]


def _split(given: Any) -> Any:
    return [name.strip() for item in _listed(given) for name in item.split(",") if name.strip()]


Names = Annotated[tuple[str, ...], BeforeValidator(_split)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class AnyTable(Settings):
    """Columns are named in a list, with commas between them, or by a pattern."""

    shown: Names = Field(min_length=1)
    """The columns of stimuli and conditions, which the network is shown."""
    response: Names = Field(min_length=1)
    """The columns of the response, such as a choice and its reaction time."""
    angles: Names = ()
    """Those among them that are angles."""
    categories: Names = ()
    """Those that are categories. A column of words is one anyway, and the rest are numbers."""
    delay: str | None = None
    """A column of delays, in any unit. The network waits for them, and is not shown them."""
    unit: Literal["degrees", "radians"] | None = None
    """Of the angles. It is never guessed."""
    period: int = 360
    """180 for orientations. For a wheel of steps, their number, with the unit `degrees`."""
    where: Texts = ()
    """Keep only these rows, as in `phase=main` or `block!=0`."""
    missing: Texts = ()
    """Values that mark a missing one, such as `999`, or `rt=-1` for some columns."""
    sheet: str | None = None
    """The sheet, R object or MATLAB struct, if there are several."""
    encoding: str | None = None
    """Of a text file that is neither Unicode nor Western European."""
    simulated: bool = False
    """The table is simulated, and every result should say so."""

    @model_validator(mode="after")
    def _angles_have_a_unit(self) -> Self:
        if self.angles and self.unit is None:
            raise ValueError("units are never guessed: give the angles' unit, degrees or radians")
        if self.unit and not self.angles:
            raise ValueError("there is a unit, but no angles: name the columns that are angles")
        return self
