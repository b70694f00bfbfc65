"""The tables that a MATLAB file's variables make up."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from misrecall.errors import InputError
from misrecall.readers import cells

log = logging.getLogger(__name__)

TOP, ELEMENT = "(variables)", "element"


def matlab_tables(
    path: Path, variables: dict[str, Any], responses: Sequence[str], named: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    """Loose variables, each struct and each array of structs, if they have a response.

    A matrix `m` gives the columns `m_1`, `m_2` and so on. Where columns go by number, each matrix
    is a table. An array with a struct for each subject is stacked, and numbered in `element`.
    Structs whose fields are `named` as `struct.field` are joined side by side.
    """
    variables = {name: value for name, value in variables.items() if not name.startswith("__")}
    if cells.by_number(responses):
        matrices = {n: v for n, v in variables.items() if getattr(v, "ndim", 0) == 2}
        return {
            name: pd.DataFrame(matrix).add_prefix("column ")
            for name, matrix in matrices.items()
            if matrix.shape[1] <= 10 * cells.MOST_ITEMS
        }
    found = dict(_structs(variables))
    if joined := _joined(path, found, responses, named):
        return joined
    tables, seen = {}, []
    for name, structs in {TOP: [variables], **found}.items():
        seen += [field if name == TOP else f"{name}.{field}" for field in structs[0]]
        frame = _of_matrices(structs, responses)
        if (frame := _stacked(path, structs, responses) if frame is None else frame) is not None:
            tables[name] = frame
    if not tables:
        raise InputError(
            f"{path} has no variable or field {responses[0]!r}. It has: {', '.join(seen[:60])}. "
            "Name the right one with --response. A MATLAB table cannot be read: use writetable. "
            + cells.see_inspect(path)
        )
    return tables


def _is_struct(value: Any) -> bool:
    return isinstance(value, dict)


def _structs(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[dict]]]:
    """Each struct, or cell of structs, at any depth, under its dotted name."""
    for name, value in struct.items():
        if _is_struct(value):
            yield prefix + name, [value]
            yield from _structs(value, f"{prefix}{name}.")
        elif isinstance(value, list) and (
            structs := [element for element in value if _is_struct(element)]
        ):
            yield prefix + name, structs


def _of_matrices(structs: list[dict], responses: Sequence[str]) -> pd.DataFrame | None:
    parts = [part for struct in structs if (part := _of_matrix(struct, responses)) is not None]
    if len(parts) > 1:
        parts = [part.assign(**{ELEMENT: index}) for index, part in enumerate(parts, 1)]
    return pd.concat(parts, ignore_index=True) if parts else None


def _of_matrix(struct: dict[str, Any], responses: Sequence[str]) -> pd.DataFrame | None:
    """A table whose responses are one column of a matrix, which a list of words may name."""
    is_any, arrays = (
        cells.ANY in responses,
        {n: v for n, v in struct.items() if isinstance(v, np.ndarray)},
    )
    if not is_any and cells.names_response(struct, responses):
        return None
    texts = [
        list(v)
        for v in struct.values()
        if isinstance(v, list | np.ndarray)
        and np.ndim(v[:1]) == 1
        and len(v)
        and all(isinstance(one, str) for one in v)
    ]
    for name, matrix in sorted(arrays.items(), key=lambda item: -item[1].size):
        if matrix.ndim != 2 or matrix.dtype.kind not in "fiub":
            continue
        numbered = _columns(name, matrix, count := max(matrix.shape))
        words = next((text for text in texts if len(text) == len(numbered)), [])
        named = dict(zip(map(str.strip, words), numbered.values(), strict=False))
        is_alone = sum(count in array.shape for array in arrays.values()) == 1
        if (
            (numbered and (named or is_alone))
            if is_any
            else cells.names_response([*numbered, *named], responses)
        ):
            columns: dict[str, Any] = {}
            for other, value in struct.items():
                # Its numbers go beside its names only for those who ask for them.
                if other != name or not named or cells.names_response(numbered, responses) > is_any:
                    columns |= _columns(other, value, count)
            return pd.DataFrame(columns | named, index=range(count))
    return None


def _stacked(path: Path, structs: list[dict], fields: Sequence[str]) -> pd.DataFrame | None:
    parts = [part for name in structs for part in _parts(path, name, fields)]
    if len(parts) > 1:
        parts = [part.assign(**{ELEMENT: index}) for index, part in enumerate(parts, 1)]
    return pd.concat(parts, ignore_index=True) if parts else None


def _joined(
    path: Path, structs: dict[str, list[dict]], responses: Sequence[str], named: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """One table, with the responses' rows. A field that is unique keeps its short name too."""
    frames = {}
    for name in [*responses, *named]:
        owner, _, field = name.rpartition(".")
        for struct_name in structs:
            holds = cells.plain(struct_name) == cells.plain(owner) if owner else name in responses
            if holds and struct_name not in frames:
                frame = _stacked(path, structs[struct_name], [field])
                if frame is None and owner:
                    frame = _stacked(path, structs[struct_name], [cells.ANY])
                if frame is not None:
                    frames[struct_name] = frame
    if not frames or not any("." in name for name in [*responses, *named]):
        return {}
    first, results = next(iter(frames.items()))
    for name, frame in frames.items():
        if len(frame) == len(results):
            continue
        if ELEMENT in frame or ELEMENT in results:
            raise InputError(
                f"{path}: {first} has {len(results)} trials and {name} has {len(frame)}, in "
                "several blocks, so they cannot be paired. Save them with equal lengths."
            )
        log.warning(
            "%s: %s has %d trials and %s has %d. They were paired from the first on, which "
            "leaves out %d. That is right only if the session ended early.",
            *(path, first, len(results), name, len(frame), abs(len(frame) - len(results))),
        )
    uses = Counter(column for frame in frames.values() for column in frame)
    parts = [frame.add_prefix(f"{name}.") for name, frame in frames.items()]
    parts += [frame[[column for column in frame if uses[column] == 1]] for frame in frames.values()]
    return {first: pd.concat(parts, axis=1).iloc[: len(results)]}


def _commonest_length(struct: dict[str, Any]) -> list[str]:
    """The fields that most likely have a value for each trial."""
    lists = {
        name: len(value)
        for name, value in struct.items()
        if (isinstance(value, list) and value and not isinstance(value[0], dict | str))
        or (isinstance(value, np.ndarray) and value.ndim == 1 and len(value) > 1)
    }
    grids = {
        name: value.size
        for name, value in struct.items()
        if isinstance(value, np.ndarray) and value.ndim == 2
    }
    lengths = lists or grids
    votes = Counter(lengths.values())
    return sorted(lengths, key=lambda name: (-votes[lengths[name]], -lengths[name]))


def _parts(path: Path, struct: dict[str, Any], responses: Sequence[str]) -> list[pd.DataFrame]:
    names = [
        n for n in struct if cells.names_response([n], responses) and not _is_struct(struct[n])
    ]
    if cells.ANY in responses:
        names = _commonest_length(struct)
    if not names:
        return []
    response = struct[names[0]]
    if isinstance(response, list) and any(np.size(wanted) > 1 for wanted in response):
        responses = names[:1]
        elements = [
            {name: v[index] for name, v in struct.items() if isinstance(v, list) and v[index:]}
            for index in range(len(response))
        ]
        return [part for element in elements for part in _parts(path, element, responses)]
    count = len(response) if isinstance(response, list) else np.size(response)
    if count > cells.MOST_ROWS:
        raise cells.too_large(path, f"has {count:,} values in {names[0]!r}")
    if isinstance(response, np.ndarray) and response.ndim > 1:
        return [
            part
            for block in _blocks(path, struct, names[0])
            for part in _parts(path, block, names[:1])
        ]
    columns: dict[str, Any] = {}
    for name, value in struct.items():
        columns |= _columns(name, value, count)
    return [pd.DataFrame(columns, index=range(count))]


def _blocks(path: Path, struct: dict[str, Any], response: str) -> Iterator[dict[str, Any]]:
    """Responses that are a matrix of trials and blocks. The blocks are its shorter side."""
    shape = struct[response].shape
    if len(shape) > 2:
        raise InputError(f"{path}: {response!r} has {len(shape)} dimensions. Save it with two.")
    side = int(shape[1] <= shape[0])
    for block in range(shape[side]):
        fields = {}
        for name, value in struct.items():
            size = value.shape if isinstance(value, np.ndarray) else ()
            if size[:2] == shape:
                fields[name] = value.take(block, side)
            elif size[1:] == shape:
                fields[name] = value.take(block, side + 1)
            elif size == (shape[side],):
                fields[name] = value[block]
            elif np.isscalar(value):
                fields[name] = value
        yield fields


def _columns(name: str, value: Any, count: int) -> dict[str, Any]:
    """A variable as columns of `count` trials; none if it has another shape."""
    if isinstance(value, list):
        if len(value) != count or any(isinstance(element, dict | list) for element in value):
            return {}
        if max(map(np.size, value), default=0) > cells.MOST_ITEMS:
            return {}
        value = pd.DataFrame(
            [dict(enumerate(np.ravel(element))) for element in value]
        ).to_numpy()  # pads
        value = value[:, 0] if value.shape[1] == 1 else value
    if _is_struct(value):
        return {}
    value = np.asarray(value)
    if value.shape in ((), (count,)):
        return {name: np.broadcast_to(value, count)}
    if value.ndim != 2 or count not in value.shape:
        return {}
    by_column = value.T if len(value) == count else value
    if len(by_column) > cells.MOST_ITEMS:
        log.info("%s is left alone: a trial may have %d items.", name, cells.MOST_ITEMS)
        return {}
    return {f"{name}_{index}": column for index, column in enumerate(by_column, 1)}
