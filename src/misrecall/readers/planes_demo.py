"""The monkeys' mean rates that Panichello & Buschman (2021) published as `planesDemo.mat`."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy.io import loadmat

from misrecall import circular, storage
from misrecall.errors import InputError


def read_planes_demo(path: Path | str) -> xr.Dataset:
    """Read the mean prefrontal activity that Panichello & Buschman (2021) published.

    Parameters
    ----------
    path
        Their `planesDemo.mat`, which `download` fetches.

    Returns
    -------
    xarray.Dataset
        `mean_activity` (item, colour, unit), as `plane_geometry` takes it: four colour bins, of the
        upper item and then the lower.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.io import savemat
    >>> from misrecall.readers.planes_demo import read_planes_demo
    >>> savemat("planesDemo.mat", {"dat": np.ones((8, 20))})  # 8 conditions, 20 neurons
    >>> dict(read_planes_demo("planesDemo.mat")["mean_activity"].sizes)
    {'item': 2, 'colour': 4, 'unit': 20}
    """
    path = Path(path)
    cure = "Use planesDemo.mat from github.com/panichem/SelectionFromWorkingMemory."
    try:
        rates = np.asarray(loadmat(path, appendmat=False).get("dat", []), dtype=float)
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise InputError(f"Cannot read {path} as a MATLAB file ({error}). {cure}") from error
    if rates.ndim != 2 or len(rates) != 8 or rates.shape[1] < 3 or not np.isfinite(rates).all():
        raise InputError(f"{path} needs a variable 'dat' of 8 conditions × neurons. {cure}")
    return xr.Dataset(
        {"mean_activity": (("item", "colour", "unit"), rates.reshape(2, 4, -1))},
        coords={"colour": circular.wrap(np.radians([45, 135, 225, 315]))},
        attrs=storage.provenance("recorded") | storage.input_attrs(path),
    )
