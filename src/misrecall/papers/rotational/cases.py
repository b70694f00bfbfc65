"""The names of the claims' cases, which `studies/_constructed.py` builds.

Building them takes torch, which claims do without. So the study `rotational_controls` judges them
for the workflow, and only a case that is asked for its data imports that file.
"""

from collections.abc import Callable
from functools import partial

import xarray as xr

from misrecall.papers.controls import Case


def _build(group: str, name: str) -> xr.Dataset:
    from misrecall.papers.rotational.studies import _constructed

    return _constructed.build(group, name)


def _cases(group: str) -> Callable[[str], Case]:
    return lambda name: Case(name, partial(_build, group, name))


memories = _cases("memories")  # Fig. 1
learning = _cases("learning")  # Fig. 2
bptt = _cases("bptt")  # Fig. S4
larger = _cases("larger")  # Fig. 3
ring = _cases("ring")  # Fig. 4
models = _cases("models")  # Fig. 5
cells = _cases("cells")  # Fig. 5's recordings
