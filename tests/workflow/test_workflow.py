import re

import jobs
import pandas as pd
import pytest
import xarray as xr

from misrecall import storage
from misrecall.config import FIGURES

SMOKE = ("--config", "preset=smoke")


@pytest.fixture(scope="module")
def results(snakemake):
    code, output = snakemake("all", *SMOKE)
    assert code == 0, output
    return snakemake.folder / "results" / "smoke"


def test_the_smoke_run_is_marked_as_unconverged(results):
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "Unconverged" in page
    assert page.count('src="data:image/png') == page.count("src=") == 2
    claims = pd.read_csv(results / "claims.csv", keep_default_na=False)
    assert list(claims.columns[:5]) == ["paper", "claim", "published", "measured", "verdict"]
    assert set(claims.query("source == 'simulated'")["verdict"]) == {""}
    for name in FIGURES:
        attrs = storage.load(results / "figures" / f"{name}.nc").attrs
        assert attrs["unconverged"]
        assert attrs["caption"]


def test_every_stored_file_has_its_format_and_source(results):
    stored = list(results.rglob("*.nc"))
    assert {path.stem for path in stored if path.parent.name == "figures"} == set(FIGURES)
    assert {storage.load_tree(path).attrs["source"] for path in stored} == {"simulated"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ([], set()),
        # The report lists every setting.
        (["figures={figure3: {dpi: 50}}"], {"figure3", "write_report"}),
        (["figures={dpi: 50}"], {*FIGURES, "write_report"}),
        (
            ["sampler={draws: 50}"],
            {"fit_mixture", "describe_behaviour", "index_behaviour", "judge_claims", "write_report"}
            | {"fit_swap_function", "figure3"},
        ),
    ],
)
def test_a_changed_setting_reruns_only_what_it_affects(snakemake, results, change, expected):
    _, output = snakemake("all", "--dry-run", *SMOKE, *change)
    assert set(re.findall(r"^rule (\w+):", output, re.MULTILINE)) - {"all"} == expected


@pytest.mark.parametrize("preset", ["standard", "paper"])
def test_the_other_presets_plan_their_jobs(snakemake, preset):
    code, output = snakemake("figure4", "--dry-run", "--config", f"preset={preset}", "seeds=2")
    assert code == 0
    assert re.search(r"^train +10$", output, re.MULTILINE)


def test_an_unknown_key_stops_the_workflow_at_once(snakemake):
    code, output = snakemake("--config", "sedes=3")
    assert code != 0
    assert output.count("Unknown config key 'sedes'") == 1
    assert "Traceback" not in output


def test_a_loss_that_blows_up_leaves_no_output(snakemake):
    folder = "results/smoke/networks/wild/seed0"
    code, output = snakemake(
        f"{folder}/weights.nc", *SMOKE, "networks={wild: {learning_rate: 1000000}}"
    )
    assert code != 0
    assert "Lower learning_rate" in output
    assert not list((snakemake.folder / folder).glob("*"))


def test_runs_are_labelled_by_their_paths(tmp_path):
    paths = {f"{tmp_path}/{n}/seed{s}/x.nc": 100 * len(n) + s for n in ("bb", "a") for s in (2, 10)}
    for path, value in paths.items():
        storage.save(xr.Dataset({"x": value}), path)
    assert jobs.load_runs(paths)["x"].sel(network="a", seed=10) == 110
