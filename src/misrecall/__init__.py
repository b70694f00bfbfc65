"""Behaviour in, circuit hypothesis out: models of swap errors in working memory.

`docs/tutorial.md` walks through `read_table`, `fit`, `compare_models` and `discover`.
"""

from importlib.metadata import version
from typing import Any

import lazy_loader

from misrecall.errors import NO_TORCH

__version__ = version("misrecall")

# The names in __init__.pyi are imported on first use, since every job imports this package.
_import, _, _NAMES = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    try:
        return _import(name)
    except ModuleNotFoundError as error:
        if error.name == "torch":
            error.add_note(NO_TORCH)
        raise


def __dir__() -> list[str]:
    return [*globals(), *_NAMES]
