"""The tasks of the paper's figures, and what several of its studies do with a network."""

import numpy as np
import xarray as xr

from misrecall.networks.rotational import responses
from misrecall.networks.rotational.moments import Linear, Task

FROM_REST = Task(decision=10, cue=1, stationary=False)  # Fig. 1
PULSE = Task()  # Figs. 2 to 4
BRIEF_CUE = Task(decision=10, cue=1)  # Fig. 5
SIZES = [2, 4, 6, 8, 10]


def contrast(network: Linear, task: Task, times: np.ndarray) -> xr.DataArray:
    """Each mode's mean response to the second stimulus, less that to the first."""
    return xr.DataArray(
        np.diff(responses.mean_responses(network, task, times))[..., 0],
        {"time": times},
        ("time", "mode"),
    )


def turns(weights: np.ndarray, task: Task) -> np.ndarray:
    """The degrees by which each mode has turned at the decision. A real eigenvalue gives 0."""
    return np.degrees(abs(np.linalg.eigvals(weights).imag)) * task.decision
