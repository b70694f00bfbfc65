"""MATLAB files of any version up to 7.3."""

import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from misrecall.errors import InputError

COMPRESSED = 15  # the tag of a packed variable
PIECE = 2**14  # bytes, which unpack to 17 MB at most


def read_matlab(path: Path) -> dict[str, Any]:
    """A file's variables. A struct array becomes a dict of lists."""
    from pymatreader import read_mat
    from scipy.io import loadmat

    if not path.is_file():
        raise InputError(f"{path} is missing. Copy it there.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about MATLAB objects, in fields that we never use
            if _is_hdf5(path):
                return read_mat(path)
            # pymatreader keeps only a part of a struct array that is a matrix.
            return {name: _plain(value) for name, value in loadmat(path, squeeze_me=True).items()}
    except Exception as error:  # scipy and h5py raise many kinds for a damaged file
        raise InputError(
            f"Cannot read {path} as a MATLAB file ({error}). It may be cut short: copy it again."
        ) from error


def unpacks_beyond(path: Path, most: int) -> bool:
    """Whether the variables take more than `most` bytes, found without holding them."""
    if _is_hdf5(path):
        import h5py

        sizes: list[int] = []
        with h5py.File(path) as stored:
            stored.visititems(lambda _, node: sizes.append(getattr(node, "nbytes", 0)))
        return sum(sizes) > most
    total = 0
    with path.open("rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            unpack = zlib.decompressobj().decompress if kind == COMPRESSED else bytes
            for start in range(0, size, PIECE):
                total += len(unpack(file.read(min(PIECE, size - start))))
                if total > most:
                    return True
    return False


def _is_hdf5(path: Path) -> bool:
    from scipy.io.matlab import matfile_version

    return matfile_version(str(path))[0] == 2


def _plain(value: Any) -> Any:
    """Structs as dicts and cells as lists, in MATLAB's own order of elements."""
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        return {name: _plain(np.asarray(value[name])) for name in value.dtype.names}
    if value.dtype != object:
        return value
    if value.ndim == 0:
        return _plain(value.item())
    return [_plain(element) for element in value.ravel("F")]
