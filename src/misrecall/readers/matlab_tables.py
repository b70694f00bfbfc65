"""The tables that a MATLAB file's variables make up."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from misrecall.errors import InputError
from misrecall.readers import cells

TOP, ELEMENT = "(variables)", "element"


def matlab_tables(
    path: Path, variables: dict[str, Any], responses: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Loose variables, each struct and each array of structs, if they have a response.

    A matrix `m` gives the columns `m_1`, `m_2` and so on. Where columns go by number, each matrix
    is a table. An array with a struct for each subject is stacked, and numbered in `element`.
    """
    variables = {name: value for name, value in variables.items() if not name.startswith("__")}
    if cells.by_number(responses):
        matrices = {n: v for n, v in variables.items() if getattr(v, "ndim", 0) == 2}
        return {name: pd.DataFrame(v).add_prefix("column ") for name, v in matrices.items()}
    tables, seen = {}, []
    for name, value in {TOP: variables, **variables}.items():
        structs = [
            own for own in (value if isinstance(value, list) else [value]) if _is_struct(own)
        ]
        seen += [field for own in structs[:1] for field in own]
        parts = [part for own in structs for part in _parts(path, own, responses)]
        if len(parts) > 1:
            parts = [part.assign(**{ELEMENT: index}) for index, part in enumerate(parts, 1)]
        if parts:
            tables[name] = pd.concat(parts, ignore_index=True)
    if not tables:
        raise InputError(
            f"{path} has no variable or field {responses[0]!r}. It has: {', '.join(seen)}. "
            "Name the right one with --response. A MATLAB table cannot be read: use writetable."
        )
    return tables


def _is_struct(value: Any) -> bool:
    return isinstance(value, dict)


def _parts(path: Path, struct: dict[str, Any], responses: Sequence[str]) -> list[pd.DataFrame]:
    names = [
        n for n in struct if cells.names_response([n], responses) and not _is_struct(struct[n])
    ]
    if not names:
        return []
    response = struct[names[0]]
    if isinstance(response, list) and any(np.size(own) > 1 for own in response):
        elements = [
            {name: v[index] for name, v in struct.items() if isinstance(v, list) and v[index:]}
            for index in range(len(response))
        ]
        return [part for own in elements for part in _parts(path, own, responses)]
    count = len(response) if isinstance(response, list) else np.size(response)
    if np.ndim(response if not isinstance(response, list) else 0) > 1:
        raise InputError(f"{path}: {names[0]!r} is a matrix. It needs one value for each trial.")
    columns: dict[str, Any] = {}
    for name, value in struct.items():
        columns |= _columns(name, value, count)
    return [pd.DataFrame(columns, index=range(count))]


def _columns(name: str, value: Any, count: int) -> dict[str, Any]:
    """A variable as columns of `count` trials; none if it has another shape."""
    if isinstance(value, list):
        if len(value) != count or any(isinstance(own, dict | list) for own in value):
            return {}
        value = pd.DataFrame([dict(enumerate(np.ravel(own))) for own in value]).to_numpy()  # pads
        value = value[:, 0] if value.shape[1] == 1 else value
    if _is_struct(value):
        return {}
    value = np.asarray(value)
    if value.shape in ((), (count,)):
        return {name: np.broadcast_to(value, count)}
    if value.ndim != 2 or count not in value.shape:
        return {}
    by_column = value.T if len(value) == count else value
    return {f"{name}_{index}": column for index, column in enumerate(by_column, 1)}
