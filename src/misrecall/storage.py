"""Stored files: written whole or not at all, and marked with their format and origin."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import xarray as xr
from pydantic import BaseModel

from misrecall import __version__
from misrecall.errors import InputError, MisrecallError

FORMAT_VERSION = 1


def provenance(
    source: Literal["recorded", "simulated"],
    settings: BaseModel | None = None,
    seed: int | None = None,
) -> dict[str, Any]:
    """The attributes that say where a dataset came from."""
    attrs: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "misrecall_version": __version__,
        "source": source,
    }
    if settings is not None:
        attrs["settings"] = settings.model_dump_json()
    if seed is not None:
        attrs["seed"] = seed
    return attrs


def derived_from(
    data: xr.Dataset, settings: BaseModel | None = None, seed: int | None = None
) -> dict[str, Any]:
    """The provenance of a result of `data`. A result of simulated data is simulated too."""
    attrs = provenance(data.attrs["source"], settings, seed)
    attrs |= {
        key: data.attrs[key]
        for key in (
            "period_degrees",
            "input_name",
            "input_sha256",
            "reader_settings",
            "dropped_trials",
            "reader_warnings",
            "rows_left_out",
        )
        if key in data.attrs
    }
    if "source" in data.encoding and Path(data.encoding["source"]).is_file():
        path = Path(data.encoding["source"])
        found = path.stat()
        attrs |= _remembered_attrs(path, (found.st_ino, found.st_size, found.st_ctime_ns))
    return attrs


@lru_cache
def _remembered_attrs(path: Path, version: tuple[int, int, int]) -> dict[str, str]:
    """An analysis by groups asks hundreds of times, and a large file is slow to hash."""
    return input_attrs(path)


def input_attrs(path: Path | str) -> dict[str, str]:
    """A file's name and hash. Its folder is left out, since results get shared."""
    path = Path(path)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"input_name": path.name, "input_sha256": digest}


def origin(data: xr.Dataset) -> str:
    """What to call a dataset in a message."""
    return str(data.encoding.get("source") or data.attrs.get("input_name") or "The dataset")


@contextmanager
def atomic(path: Path | str) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` only if the block succeeds."""
    path = Path(path)
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise MisrecallError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check that its folder can be written to and that the disk has room."
        ) from error


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """As `atomic`, for a folder that does not exist yet, or is empty."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.mkdir(parents=True)
        yield partial
        if path.is_dir():
            path.rmdir()  # Windows replaces no folder, not even an empty one
        partial.replace(path)
    except OSError as error:
        raise MisrecallError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check that it holds nothing yet and that the disk has room."
        ) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def remove_partials(path: Path) -> None:
    """Clear away what a killed process left while it wrote `path`. No other may be writing it."""
    for partial in path.parent.glob(f".{path.stem}.*.partial{path.suffix}"):
        partial.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Fail before long work if its results could not be stored."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(b"test")
    except OSError as error:
        raise MisrecallError(
            f"Cannot write {folder}: {error.strerror or error}. "
            "Check that it can be written to and that the disk has room."
        ) from error


def save(data: xr.Dataset | xr.DataTree, path: Path | str) -> None:
    """Write a dataset or a tree as netCDF, whole or not at all, with its `format_version`.

    Parameters
    ----------
    data
        What to store.
    path
        The file, which is replaced if it exists. Missing folders are made.

    Examples
    --------
    >>> import xarray as xr
    >>> from misrecall import storage
    >>> storage.save(xr.Dataset({"response": ("trial", [0.1, -2.0])}), "mine/trials.nc")
    >>> print(xr.load_dataset("mine/trials.nc").attrs["format_version"])
    1
    """
    data = data.copy()
    # What was read from a file remembers its string length, and would cut longer labels to it.
    for part in data.subtree if isinstance(data, xr.DataTree) else [data]:
        for variable in part.variables.values():
            variable.encoding = {}
    data.attrs = data.attrs | {"format_version": FORMAT_VERSION}
    with atomic(path) as partial:
        try:
            data.to_netcdf(partial, engine="netcdf4")
        except RuntimeError as error:  # this is how the library reports a full disk
            raise OSError(str(error)) from error


def save_table(table: pd.DataFrame, path: Path | str) -> None:
    """Write a CSV in which a spreadsheet will not take any text for a formula."""
    safe = table.assign(format_version=FORMAT_VERSION).rename(columns=_as_text)
    safe = safe.apply(
        lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_as_text)
    )
    text = safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    with atomic(path) as partial:
        # Excel takes UTF-8 for a local code page unless it is marked. ASCII needs no mark.
        partial.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def load(path: Path | str) -> xr.Dataset:
    """Read a stored dataset into memory.

    Parameters
    ----------
    path
        A netCDF file that misrecall wrote.

    Returns
    -------
    xarray.Dataset
        The file's root. For a file with groups, such as a posterior, use `load_tree`.

    Raises
    ------
    InputError
        If the file is missing or damaged, is not misrecall's, or has a newer format.

    Examples
    --------
    >>> import xarray as xr
    >>> from misrecall import storage
    >>> storage.save(xr.Dataset({"response": ("trial", [0.1, -2.0])}), "trials.nc")
    >>> storage.load("trials.nc")["response"].to_numpy()
    array([ 0.1, -2. ])
    """
    data = load_tree(path).to_dataset()
    data.encoding["source"] = str(path)
    return data


def load_tree(path: Path | str) -> xr.DataTree:
    """Read a stored tree, such as a posterior, into memory.

    Parameters
    ----------
    path
        A netCDF file that misrecall wrote.

    Returns
    -------
    xarray.DataTree
        All of its groups.

    Raises
    ------
    InputError
        As `load` does.

    Examples
    --------
    >>> import xarray as xr
    >>> from misrecall import storage
    >>> draws = xr.Dataset({"kappa": ("draw", [11.0, 13.0])})
    >>> storage.save(xr.DataTree.from_dict({"posterior": draws}), "posterior.nc")
    >>> storage.load_tree("posterior.nc")["posterior"]["kappa"].mean().item()
    12.0
    """
    try:
        with xr.open_datatree(path, engine="netcdf4", decode_timedelta=False) as stored:
            tree = stored.load()
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"Cannot read {path} as netCDF ({error}). Check the path, or build the file again."
        ) from error
    version = tree.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path} has no format_version, so misrecall did not write it.")
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this misrecall reads version "
            f"{FORMAT_VERSION}. Upgrade misrecall."
        )
    return tree


def is_ours(path: Path) -> bool:
    """Whether a file exists and carries a format version, unlike a user's own."""
    if not path.is_file():
        return False
    if path.suffix in (".png", ".pdf"):  # a figure is stored beside its numbers
        return is_ours(path.with_suffix(".nc"))
    try:
        if path.suffix == ".html":
            with path.open("rb") as file:
                return b'<meta name="format_version"' in file.read(1000)
        if path.suffix == ".csv":
            with path.open("rb") as file:
                return file.readline().rstrip().endswith(b",format_version")
        with xr.open_dataset(path, engine="netcdf4") as stored:
            return "format_version" in stored.attrs
    except (OSError, RuntimeError):
        return False


def check_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Fail before writing any of these files, if one of them is a user's own."""
    for name in names:
        if (folder / name).exists() and not is_ours(folder / name):
            raise InputError(
                f"The results would overwrite {folder / name}, which misrecall did not write. "
                "Move it, or choose another folder for the results."
            )


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky and not re.fullmatch(r"[+-][0-9.]+", cell) else cell
