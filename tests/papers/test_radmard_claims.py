import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall import storage
from misrecall.jobs.paper_settings.radmard import FIGURE4_NETWORKS
from misrecall.papers.radmard import panel_verdicts, published
from misrecall.papers.radmard.claims import geometry_cases
from misrecall.papers.radmard.claims.findings import FINDINGS, LARGEST_GAIN, pooled_p
from misrecall.papers.radmard.claims.geometry import geometry_claims
from misrecall.papers.radmard.claims.index import monkey_claims
from misrecall.papers.radmard.geometry_runs import summarise_geometry
from misrecall.papers.verdicts import claims_table

RISING, FLAT = [0.1, 0.9, 1.0], [0.3, 0.3, 0.3]
ALIGNS = "With swaps, the planes align during the cue"


EPOCHS = np.repeat(["delay1", "cue", "delay2"], [15, 5, 40])


def planes_of(curves, dims="time"):
    measures = dict.fromkeys(["alignment", "alignment_authors"], (dims, curves))
    return xr.Dataset(measures, coords={"epoch": ("time", EPOCHS)})


def run(network, course, missed="", recipe="default", seed=0):
    planes = planes_of(np.repeat(course, [15, 5, 40]))
    return {
        "network": network,
        "recipe": recipe,
        "seed": seed,
        "missed": missed,
        **summarise_geometry(planes),
    }


def table(*runs, converged=True):
    claims = geometry_claims(pd.DataFrame(runs)) + monkey_claims(None)
    return claims_table(claims, converged).set_index("claim")


@pytest.fixture
def their_curves(data_file):
    names = {"index_swap_10": "index_swap", "index_swap_5": "index_rare_swap"}
    names |= {f"window_{steps}": f"feature_optimal_window{steps}" for steps in (20, 5, 1)}
    return pd.read_csv(data_file("reference/radmard_alignment.csv")).rename(columns=names)


def test_the_authors_own_curves_pass_every_claim_about_alignment(their_curves):
    runs = []
    for name in {finding.network for finding in FINDINGS} & set(their_curves):
        planes = planes_of(their_curves[name].to_numpy())
        if name.startswith("feature"):
            curves = np.tile(their_curves[name], (3, 1))
            if name == "feature_distance_swap":  # the three that were read, about the mean of nine
                spread = their_curves[["distance_45", "distance_105", "distance_165"]].to_numpy().T
                curves += spread - spread.mean(0)
            planes = planes_of(curves[:, None], ("distance", "rotation", "time"))
        runs.append({"network": name, "recipe": "default", "seed": 0, "missed": ""})
        runs[-1] |= summarise_geometry(planes)
    found = table(*runs).query("source == 'simulated' and published != 'a prediction'")
    assert len(found) == 22
    assert found["verdict"].to_dict() == dict.fromkeys(found.index, "reproduced")


def test_the_values_that_we_draw_are_the_authors(their_curves):
    assert published.ALIGNMENT
    for name, values in published.ALIGNMENT.items():
        steps = list(published.MOMENTS.values())
        assert values == pytest.approx(their_curves[name][steps].tolist(), abs=0.0051)
    for degrees, values in published.BY_DISTANCE.items():
        theirs = their_curves[f"distance_{degrees}"][list(published.DELAY1_STEPS.values())]
        assert values == pytest.approx(theirs.tolist(), abs=0.0051)


@pytest.mark.parametrize(
    ("controls", "expected"), [(FLAT, "reproduced"), (RISING, "not reproduced")]
)
def test_controls_must_differ_from_the_network_with_swaps(controls, expected):
    found = table(
        run("index_swap", RISING), run("index_no_swap", controls), run("index_optimal", controls)
    )
    assert list(found["verdict"][:5]) == ["reproduced"] * 3 + [expected] * 2


def test_a_contrast_with_a_network_that_does_not_align_is_inconclusive():
    found = table(run("index_swap", FLAT), run("index_optimal", FLAT))
    assert list(found["verdict"][1:4]) == ["not reproduced"] * 2 + ["inconclusive"]


def test_seeds_that_disagree_are_told_from_recipes_that_do():
    found = table(run("index_swap", RISING), run("index_swap", FLAT, seed=1))
    assert found["verdict"][ALIGNS] == "varies by seed"


def test_a_panel_bears_its_verdict_and_how_many_seeds_pass(monkeypatch):
    runs = [run("index_swap", RISING), run("index_swap", FLAT, seed=1)]
    runs.append(run("index_swap", RISING, missed="too wide", seed=2))
    monkeypatch.setattr(panel_verdicts, "geometry_table", lambda _: pd.DataFrame(runs))
    shown = panel_verdicts.panel_verdicts([], converged=True)
    assert "“apart before the cue”: reproduced (2 of 2)" in shown.sel(panel="index_swap").item()
    assert "“a rise at the cue”: varies by seed (1 of 2)" in shown.sel(panel="index_swap").item()
    assert "index_optimal" not in shown["panel"]
    unconverged = panel_verdicts.panel_verdicts([], converged=False)
    assert "“apart before the cue”: no verdict" in unconverged.sel(panel="index_swap").item()


def test_the_runs_that_missed_their_target_are_marked(tmp_path):
    targets = []
    for name, seed, missed in [("a", 0, ""), ("a", 1, "too wide"), ("b", 0, ""), ("b", 1, "")]:
        targets.append(str(tmp_path / name / f"seed{seed}" / "target.nc"))
        storage.save(xr.Dataset({"missed": missed}), targets[-1])
    runs = xr.Dataset(coords={"network": ["b", "a"], "seed": [0, 1]})
    marked = panel_verdicts.missed_target(runs, targets)
    assert marked.to_numpy().tolist() == [[False, False], [False, True]]


def test_the_authors_measure_decides_and_ours_is_given_beside_it():
    found = table(run("index_swap", RISING) | {"cue_offset": 0.2})
    assert found["verdict"][ALIGNS] == "reproduced"
    assert "By our own measure of alignment, it holds in 0" in found["note"][ALIGNS]


@pytest.mark.parametrize(
    ("gains", "rise", "missed", "expected"),
    [
        ((0.004, 0.013, 0.000, 0.065), 0.6, "", "reproduced"),  # the paper's Table 1
        ((0.004, 0.013, 0.000, 0.065), -0.6, "", "not reproduced"),
        ((0.004, 0.150, 0.000, 0.065), 0.6, "", "not reproduced"),
        ((0.004, 0.013, 0.000, 0.065), 0.6, "SD", ""),
    ],
)
def test_table_1_asks_for_the_largest_gain_and_a_rise(gains, rise, missed, expected):
    runs = [
        run(name, RISING) | {"gain": gain, "sigmoid_rise": rise}
        for name, gain in zip(FIGURE4_NETWORKS, gains, strict=True)
    ]
    runs[0]["missed"] = missed
    assert table(*runs)["verdict"][LARGEST_GAIN] == expected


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


def test_our_own_recipes_are_listed_and_do_not_change_the_verdict():
    found = table(run("index_swap", RISING), run("index_swap", FLAT, recipe="relu")).loc[ALIGNS]
    assert (found["verdict"], found["measured"]) == ("reproduced", "default: 1 of 1; relu: 0 of 1")
    assert "With ours too: depends on recipe" in found["note"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "column"),
    [(geometry_cases.trial_swaps, "swap_gap_p"), (geometry_cases.layout_swaps, "layout_p")],
)
def test_the_prediction_is_rarely_found_in_noise(make, column):
    draws = [make(0, seed).query("network == 'feature_distance_swap'") for seed in range(100)]
    found = np.sum([pooled_p(runs[column]) < 0.05 for runs in draws])
    print(f"{found} of 100")
    assert found <= 10
