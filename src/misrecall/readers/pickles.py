"""Opens pickles of plain data. Any other object in one is refused, since it could run code."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np

from misrecall.errors import InputError


class Series:
    """Stands in for pandas' class and its parts, of any version. It only keeps their state."""

    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        manager = self.state.get("_mgr") or self.state["_data"]
        return np.asarray(manager.state[1][0], dtype)


def _from_buffer(buffer: bytes, dtype: np.dtype, shape: tuple, order: Any) -> np.ndarray:
    return np.frombuffer(buffer, dtype).reshape(shape, order=order)


# NumPy's own array class can be built on any memory, so pickles only get to fill an empty array.
ALLOWED: dict[tuple[str, str], Any] = {
    ("numpy", "ndarray"): None,
    ("numpy", "dtype"): np.dtype,
    ("numpy.core.multiarray", "_reconstruct"): lambda *_: np.empty(0),
    ("numpy.core.multiarray", "scalar"): lambda dtype, raw: np.frombuffer(raw, dtype)[0],
    ("numpy.core.numeric", "_frombuffer"): _from_buffer,
    ("builtins", "slice"): slice,
    ("pandas", "Series"): Series,
    ("pandas", "Index"): Series,
    ("pandas", "RangeIndex"): Series,
    ("pandas.core.series", "Series"): Series,
    ("pandas.core.internals.managers", "SingleBlockManager"): Series,
    ("pandas.core.indexes.base", "_new_Index"): Series,
    ("pandas.core.indexes.base", "Index"): Series,
    ("pandas.core.indexes.numeric", "Int64Index"): Series,
    ("pandas.core.indexes.range", "RangeIndex"): Series,
}


class _DataOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        key = (module.replace("numpy._core", "numpy.core"), name)
        if key not in ALLOWED:
            raise InputError(
                f"holds a {module}.{name}, and only arrays and plain values are opened. "
                "Save it again with those alone."
            )
        return ALLOWED[key]


def read_pickle(path: Path) -> dict[Any, Any]:
    """The dict in a pickle."""
    try:
        with path.open("rb") as file:
            found = _DataOnly(file).load()
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except Exception as error:  # damage can surface as nearly any kind
        raise InputError(
            f"Cannot read {path} as a pickle ({error}). It may be cut short: copy it again."
        ) from error
    if not isinstance(found, dict):
        raise InputError(f"{path} holds a {type(found).__name__}. It should hold a dict.")
    return found
