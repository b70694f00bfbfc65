"""MATLAB files of any version up to 7.3."""

import warnings
from pathlib import Path
from typing import Any

from misrecall.errors import InputError


def read_matlab(path: Path) -> dict[str, Any]:
    """A file's variables. A struct array becomes a dict of lists."""
    from pymatreader import read_mat

    if not path.is_file():
        raise InputError(f"{path} is missing. Copy it there.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about MATLAB objects, in fields that we never use
            return read_mat(path)
    except Exception as error:  # scipy and h5py raise many kinds for a damaged file
        raise InputError(
            f"Cannot read {path} as a MATLAB file ({error}). It may be cut short: copy it again."
        ) from error
