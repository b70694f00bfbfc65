import os
import re
import shutil
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest
import runs
import xarray as xr

from misrecall import storage
from misrecall.jobs.config import COMPANION_FIGURES, EVERY_FIGURE, FIGURES
from misrecall.papers.alleman.settings import SimulatorSettings
from misrecall.papers.alleman.simulator import write_session

SMOKE = ("--config", "preset=smoke")
JUDGED = {"judge_radmard", "judge_claims", "write_report"}


def planned(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)) - {"all"}


@pytest.fixture(scope="module")
def results(snakemake):
    code, output = snakemake("all", *SMOKE)
    assert code == 0, output
    return snakemake.folder / "results" / "smoke"


def test_the_smoke_run_is_marked_as_unconverged(results):
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "Unconverged" in page
    assert page.count('src="data:image/png') == page.count("src=") == len(EVERY_FIGURE)
    claims = pd.read_csv(results / "claims.csv", keep_default_na=False)
    assert list(claims.columns[:5]) == ["paper", "claim", "published", "measured", "verdict"]
    assert set(claims.query("source == 'simulated'")["verdict"]) == {""}
    for name in EVERY_FIGURE:
        attrs = storage.load(results / "figures" / f"{name}.nc").attrs
        assert attrs["unconverged"]
        assert attrs["caption"]


def test_every_stored_file_has_its_format_and_source(results):
    stored = list(results.rglob("*.nc"))
    assert {path.stem for path in stored if path.parent.name == "figures"} == set(EVERY_FIGURE)
    attrs = [storage.load_tree(path).attrs for path in stored]
    assert {own["source"] for own in attrs if "problem" not in own} == {"simulated"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ([], set()),
        # The report lists every setting.
        (["figures={figure3: {dpi: 50}}"], {"figure3"} | JUDGED),
        (
            ["figures={dpi: 50}"],
            {*FIGURES, *(f"draw_{name}" for name in ["robustness", "alleman", *COMPANION_FIGURES])}
            - {"robustness", "alleman"}
            | JUDGED,
        ),
        (
            ["sensory_memory={grid: 3}", "checkpoint_seconds=5"],
            {"ring_coupling", "ring_alternatives", "draw_sensory_memory", "judge_sensory_memory"}
            | JUDGED - {"judge_radmard"},
        ),
        (
            ["sampler={draws: 50}"],
            {"fit_mixture", "describe_behaviour", "index_behaviour", "judge_index"}
            | {"fit_swap_function", "figure3", "figure5", "judge_alleman", "draw_alleman"}
            | {"fit_response_types", "fit_neural_mixtures", "cross_validate", "gather_sessions"}
            | {"alleman1", "alleman2", "alleman3", "alleman_controls"}
            | JUDGED,
        ),
    ],
)
def test_a_changed_setting_reruns_only_what_it_affects(snakemake, results, change, expected):
    _, output = snakemake("all", "--dry-run", *SMOKE, *change)
    assert planned(output) == expected


def test_an_edit_reruns_its_stage_and_what_follows(snakemake, results, tmp_path):
    source = Path(storage.__file__).parent
    shutil.copytree(source, tmp_path / "misrecall")
    with (tmp_path / "misrecall" / "networks" / "rotational" / "schur.py").open("a") as file:
        file.write("EDITED = True\n")
    _, output = snakemake("all", "--dry-run", *SMOKE, PYTHONPATH=str(tmp_path))
    expected = {"linear_optima", "linear_learning", "draw_rotational", "judge_rotational"}
    assert planned(output) == expected | {"judge_claims", "write_report"}


def test_snakemakes_own_report_holds_the_figures(snakemake, results):
    code, output = snakemake("all", "--report", "provenance.zip", *SMOKE)
    assert code == 0, output
    stored = {Path(name).name for name in ZipFile(snakemake.folder / "provenance.zip").namelist()}
    assert stored >= {f"{name}.png" for name in EVERY_FIGURE}


def test_the_paper_preset_plans_its_jobs_for_a_cluster(snakemake):
    code, output = snakemake(
        "figure4",
        "capacity",
        "--dry-run",
        "--profile",
        "slurm",
        "--config",
        "preset=paper",
        "seeds=2",
    )
    assert code == 0, output
    assert dict(re.findall(r"^(train\w*) +(\d+)$", output, re.MULTILINE)) == {
        "train": "10",
        "train_capacity": "21",
    }
    assert output.count("gpu_model=a5000") == 10 + 21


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


def test_a_bad_recording_session_is_listed_and_loses_no_other(snakemake, results):
    folder = snakemake.folder / "my lab"
    for name in ("good", "cut <b>"):
        shutil.copytree(results / "simulated" / "misselection_0", folder / name)
    os.truncate(folder / "cut <b>" / "bhv" / "bhv.mat", 500)
    write_session(folder / "short", "none", SimulatorSettings(trials=50, units=4))
    code, output = snakemake("alleman", *SMOKE, f"recordings={folder}")
    assert code == 0, output
    listed = pd.read_csv(results / "recordings" / "sessions.csv", index_col="session")
    assert listed["status"].to_dict() == {
        "cut__b_": "left out",
        "good": "analysed",
        "short": "left out",
    }
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "Cannot read cut &lt;b&gt;/bhv/bhv.mat" in page
    assert "too few swaps" in page
    assert "my lab" not in page


def test_runs_are_labelled_by_their_paths(tmp_path):
    paths = {f"{tmp_path}/{n}/seed{s}/x.nc": 100 * len(n) + s for n in ("bb", "a") for s in (2, 10)}
    for path, value in paths.items():
        storage.save(xr.Dataset({"x": value}), path)
    assert runs.load_runs(paths)["x"].sel(network="a", seed=10) == 110
