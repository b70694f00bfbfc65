import pytest
import xarray as xr

from misrecall.claims.radmard import claims_table
from misrecall.settings import IndexCuedSettings

TARGETS = {
    "index_optimal": IndexCuedSettings(),
    "index_no_swap": IndexCuedSettings(),
    "index_swap": IndexCuedSettings(swap_rate=0.1),
}
RISING, FLAT = [0.1, 0.9, 1.0], [0.3, 0.3, 0.3]
ALIGNS = "With swaps, the planes align during the cue"


def verdicts(swap_courses, swap_rates=(0.1, 0.1), others=FLAT, converged=True):
    runs = {"network": list(TARGETS), "seed": [0, 1]}
    rates = xr.DataArray([[0, 0], [0, 0], swap_rates], runs)
    behaviour = xr.Dataset({"swap_rate": rates, "sd": 0 * rates + 0.1, "stray_rate": 0 * rates})
    courses = xr.DataArray([[others] * 2, [others] * 2, swap_courses], runs | {"time": [1, 2, 3]})
    planes = xr.Dataset({"alignment": courses, "alignment_full": courses})
    planes = planes.assign_coords(epoch=("time", ["delay1", "cue", "delay2"]))
    return claims_table(behaviour, planes, TARGETS, None, converged).set_index("claim")["verdict"]


def test_networks_that_are_as_the_paper_says_reproduce_it():
    assert list(verdicts([RISING, RISING])) == ["reproduced"] * 8 + ["needs data"] * 2


def test_controls_that_align_too_do_not_reproduce_it():
    assert list(verdicts([RISING, RISING], others=RISING)[6:8]) == ["not reproduced"] * 2


@pytest.mark.parametrize(
    ("courses", "rates", "expected"),
    [
        ([FLAT, FLAT], (0.1, 0.1), "not reproduced"),
        ([RISING, FLAT], (0.1, 0.1), "depends on recipe"),
        ([RISING, FLAT], (0.5, 0.1), "not reproduced"),
        ([RISING, RISING], (0.5, 0.12), ""),
    ],
)
def test_only_networks_that_met_their_target_are_judged(courses, rates, expected):
    assert verdicts(courses, rates)[ALIGNS] == expected


def test_unconverged_networks_get_no_verdict():
    assert set(verdicts([RISING, RISING], converged=False)) == {"", "needs data"}
