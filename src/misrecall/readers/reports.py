"""Several reports of one display, and their order."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from misrecall.errors import InputError
from misrecall.readers.cells import Table


def read_reports(
    table: Table,
    displays: NDArray[np.str_] | None,
    column: str | None,
    subjects: NDArray[np.str_],
    keep: NDArray[np.bool_],
) -> dict[str, Any]:
    """The variables `display` and `order` of the rows in `keep`, whose labels are given."""
    if displays is None or column is None:
        raise InputError(f"Give {table.path} both --display and --order, or neither.")
    rows = np.flatnonzero(keep)
    order = table.numbers(column, "--order")[rows]
    reports = pd.DataFrame({"subject": subjects, "display": displays, "order": order})
    faults = {
        "has a report without an order. Fill it in.": reports["order"].isna(),
        "has two reports of the same order. If its name is reused by other people or blocks, "
        "give --subject, or a column that names each display once.": reports.duplicated(),
    }
    for fault, faulty in faults.items():
        if faulty.any():
            first = int(faulty.to_numpy().argmax())
            whose = f" of subject {subjects[first]}" if subjects[first] else ""
            raise InputError(
                f"{table.place(int(rows[first]), column)}: display {displays[first]}{whose} {fault}"
            )
    return {"display": ("trial", displays), "order": ("trial", order)}
