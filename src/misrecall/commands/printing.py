"""Tables on the terminal."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def show(table: "pd.DataFrame") -> None:
    say(table.to_string(index=False, float_format="{:.5g}".format, na_rep="-"))


def say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"  # a label may not exist in the terminal's
    print(text.encode(encoding, "backslashreplace").decode(encoding))
