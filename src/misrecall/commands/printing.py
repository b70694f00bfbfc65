"""Tables on the terminal."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def show(table: "pd.DataFrame") -> None:
    print(table.to_string(index=False, float_format="{:.5g}".format, na_rep="-"))
