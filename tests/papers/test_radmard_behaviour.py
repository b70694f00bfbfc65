import numpy as np
import pytest
import xarray as xr

from misrecall.papers.radmard.behaviour import index_misses
from misrecall.papers.radmard.responses import response_statistics
from misrecall.settings import IndexCuedSettings


def test_statistics_of_four_trials_worked_by_hand():
    trials = xr.Dataset(
        {
            "report": (("trial", "item"), [[3.1, 0], [0, 1], [0, 1], [1, np.nan]]),
            "cued": ("trial", [0, 1, 1, 0]),
            "response": ("trial", [3.2 - 2 * np.pi, 0.2, 1.5, 1]),
        },
        attrs={"source": "simulated"},
    )
    found = response_statistics(trials)
    assert (found["swap_rate"], found["stray_rate"]) == (0.25, 0.25)
    assert found["sd"] == pytest.approx(np.sqrt((0.1**2 + 0.2**2 + 0.5**2) / 4))


@pytest.mark.parametrize(
    ("fitted", "missed"),
    [
        ([11, 0.81, 0.09, 0.1], []),
        ([8.4, 0.8, 0.1, 0.1], ["kappa"]),
        ([10, 0.8, 0.07, 0.13], ["p_swap", "p_guess"]),
    ],
)
def test_a_network_is_held_to_the_peoples_mixture(fitted, missed):
    target = IndexCuedSettings(kappa=10, swap_rate=0.1, guess_rate=0.1)
    found = index_misses(xr.Dataset({"mean": ("parameter", fitted)}), target)
    assert [miss.split()[0] for miss in found] == missed
