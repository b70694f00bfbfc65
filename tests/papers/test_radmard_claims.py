import pandas as pd
import pytest
import xarray as xr

from misrecall.analysis.geometry_summary import summarise_planes
from misrecall.papers.radmard.claims.geometry import geometry_claims
from misrecall.papers.radmard.claims.index import monkey_claims
from misrecall.papers.verdicts import claims_table

RISING, FLAT = [0.1, 0.9, 1.0], [0.3, 0.3, 0.3]
ALIGNS = "With swaps, the planes align during the cue"


def run(network, course, missed="", recipe="default"):
    planes = xr.Dataset(
        dict.fromkeys(["alignment", "alignment_full"], ("time", course)),
        coords={"epoch": ("time", ["delay1", "cue", "delay2"])},
    )
    return {"network": network, "recipe": recipe, "missed": missed, **summarise_planes(planes)}


def table(*runs, converged=True):
    claims = geometry_claims(pd.DataFrame(runs)) + monkey_claims(None)
    return claims_table(claims, converged).set_index("claim")


@pytest.mark.parametrize(
    ("controls", "expected"), [(FLAT, "reproduced"), (RISING, "not reproduced")]
)
def test_controls_must_differ_from_the_network_with_swaps(controls, expected):
    found = table(
        run("index_swap", RISING), run("index_no_swap", controls), run("index_optimal", controls)
    )
    assert list(found["verdict"][:5]) == ["reproduced"] * 3 + [expected] * 2
    assert not found["note"].str.contains("says little").any()


def test_a_contrast_with_a_network_that_does_not_align_says_little():
    found = table(run("index_swap", FLAT), run("index_optimal", FLAT))
    assert found["note"].str.contains("says little").sum() == 1


@pytest.mark.parametrize(
    ("second", "missed", "expected"),
    [
        (FLAT, ("", ""), "depends on recipe"),
        (FLAT, ("swaps", ""), "not reproduced"),
        (FLAT, ("", "swaps"), "reproduced"),
        (RISING, ("swaps", "SD"), ""),
    ],
)
def test_only_networks_that_met_their_target_are_judged(second, missed, expected):
    runs = run("index_swap", RISING, missed[0]), run("index_swap", second, missed[1], "softplus")
    assert table(*runs)["verdict"][ALIGNS] == expected


def test_seeds_of_one_recipe_that_disagree_vary_by_seed():
    found = table(run("index_swap", RISING), run("index_swap", FLAT))
    assert found["verdict"][ALIGNS] == "varies by seed"


def test_each_recipe_is_counted():
    runs = [run("index_swap", course, recipe="softplus") for course in (RISING, RISING, FLAT)]
    found = table(run("index_swap", FLAT), *runs)
    assert found["measured"][ALIGNS] == "default: 0 of 1; softplus: 2 of 3"


def test_unconverged_networks_get_no_verdict():
    assert set(table(run("index_swap", RISING), converged=False)["verdict"]) == {"", "needs data"}
