import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

from misrecall import storage
from misrecall.jobs import catalogue
from misrecall.jobs.paper_settings.alleman import SimulatorSettings
from misrecall.papers.alleman.simulator import write_session

SMOKE = ("--config", "preset=smoke")
EVERY_FIGURE = catalogue.figure_names()
DRAWING = {f"draw_{name}" if name in catalogue.TARGETS else name for name in EVERY_FIGURE}
ROOT = Path(__file__).parents[2]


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
    assert {found["source"] for found in attrs if "problem" not in found} == {"simulated"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ([], set()),
        # The report lists every setting.
        (["figures={figure3: {dpi: 50}}"], {"figure3", "add_to_report"}),
        (["figures={dpi: 50}"], DRAWING | {"add_to_report"}),
        (
            ["sensory_memory={grid: 3}", "checkpoint_seconds=5", "device=cpu"],
            {"ring_coupling", "ring_alternatives", "judge_sensory_memory", "add_to_report"}
            | {f"sensory_memory{number}" for number in (6, 7, 8, 9)},
        ),
        (
            ["sampler={draws: 50}"],
            {"fit_mixture", "describe_behaviour", "index_behaviour", "judge_index"}
            | {"fit_swap_function", "figure3", "figure5", "judge_alleman", "draw_alleman"}
            | {"fit_response_types", "fit_neural_mixtures", "cross_validate", "gather_sessions"}
            | {"alleman1", "alleman2", "alleman3", "alleman_controls", "add_to_report"},
        ),
    ],
)
def test_a_changed_setting_reruns_only_what_it_affects(snakemake, results, change, expected):
    _, output = snakemake("all", "--dry-run", *SMOKE, *change)
    assert planned(output) == expected


@pytest.fixture
def library(tmp_path):
    """A fresh copy of the library, as an installation leaves it, and a way to add to its files."""
    shutil.copytree(
        Path(storage.__file__).parent, tmp_path / "misrecall", copy_function=shutil.copy
    )

    def add(name, text):
        with (tmp_path / "misrecall" / name).open("a", encoding="utf-8") as file:
            file.write(text)

    return add


def test_reinstalling_and_rewording_rerun_nothing(snakemake, results, library, tmp_path):
    for script in (snakemake.folder / "workflow" / "scripts").glob("*.py"):
        script.touch()
    library("networks/diffusion/objectives.py", "# A new comment.\n")
    _, output = snakemake("all", "--dry-run", *SMOKE, PYTHONPATH=str(tmp_path))
    assert "Nothing to be done" in output


def test_an_edit_reruns_its_stage_and_what_follows(snakemake, results, library, tmp_path):
    library("networks/rotational/schur.py", "EDITED = True\n")
    library("papers/radmard/figures/figure15.py", "EDITED = True\n")
    _, output = snakemake("all", "--dry-run", *SMOKE, PYTHONPATH=str(tmp_path))
    expected = {f"rotational_{study}" for study in ("energy", "learning", "optima", "controls")}
    expected |= {"judge_rotational", "add_to_report"}
    assert planned(output) == expected | {"figure15", *(f"rotational{n}" for n in (1, 2, 3))}


def test_a_changed_loss_retrains_unless_the_networks_are_kept(
    snakemake, results, library, tmp_path
):
    library("networks/diffusion/objectives.py", "EDITED = True\n")
    changed = ("networks={index_swap: {batches: 41}}",)

    def trained(*settings):
        _, output = snakemake("all", "--dry-run", *SMOKE, *settings, PYTHONPATH=str(tmp_path))
        return set(re.findall(r"output: \S+/networks/(\S+)/seed0/weights.nc", output))

    def keep(*settings, **variables):
        command = [sys.executable, "-c", "from misrecall.cli import main; main()", "keep"]
        environment = os.environ | {"MISRECALL_DATA": ""} | variables
        subprocess.run(
            [*command, *SMOKE, *settings], cwd=snakemake.folder, env=environment, check=True
        )

    weights = results / "networks" / "index_no_swap" / "seed0" / "weights.nc"
    before = weights.stat().st_mtime_ns
    assert trained() >= {"index_swap", "index_no_swap", "cue_combination"}
    try:
        keep(*changed, PYTHONPATH=str(tmp_path))
        assert trained(*changed) == {"index_swap", "index_swap-relu"}
        assert weights.stat().st_mtime_ns == before
    finally:
        keep()


def test_the_manuals_figure_and_claim_need_one_file_each(snakemake, results, library, tmp_path):
    page = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    figure, claim = (
        re.search(rf"## Adding a {kind}\n.*?```python\n(.*?)```", page, re.DOTALL)[1]
        for kind in ("figure", "claim")
    )
    library("papers/radmard/figures/losses.py", figure)
    library("papers/radmard/claims/robustness.py", claim)
    project = tmp_path / "project"
    shutil.copytree(snakemake.folder, project)
    code, output = snakemake(
        "losses", "judge_robustness", "--directory", project, *SMOKE, PYTHONPATH=str(tmp_path)
    )
    assert code == 0, output
    assert planned(output) == {"losses", "judge_robustness"}
    assert "loss" in storage.load(project / "results/smoke/figures/losses.nc")
    assert (
        "Training lowers the loss" in (project / "results/smoke/claims/robustness.csv").read_text()
    )


def test_a_target_lists_its_own_outputs_and_no_other_papers(snakemake):
    _, output = snakemake("rotational", "--dry-run")
    assert planned(output) >= {"rotational5", "judge_rotational", "add_to_report"}
    assert not planned(output) & {"train", "judge_index", "write_report"}


def test_every_row_of_a_paper_names_its_figure_and_its_control(results):
    rows = pd.read_csv(results / "claims.csv")
    questions = rows["claim"].str.endswith("?")  # ours, and no finding of a paper
    assert rows.loc[questions, "published"].isna().all()
    assert set(rows.loc[questions, "verdict"].dropna()) == {"needs data"}
    claims = rows[~questions]
    assert claims["paper"].nunique() == 5
    assert list(claims.loc[claims[["figure", "control"]].isna().any(axis=1), "claim"]) == []


def test_every_headline_of_the_report_is_a_claim(results):
    claims = set(pd.read_csv(results / "claims.csv")["claim"])
    assert catalogue.TARGETS
    for paper in set(catalogue.TARGETS.values()):
        assert set(import_module(f"misrecall.papers.{paper}.finding").HEADLINES) <= claims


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
        "train": "28",
        "train_preamble": "2",
        "train_capacity": "37",
    }
    assert output.count("gpu_model=a5000") == 28 + 2 + 37


def test_seeds_together_are_one_gpu_job_whose_memory_grows_with_each_try(snakemake):
    asked = ("--dry-run", "--profile", "slurm", "--config", "seeds=4", "seeds_together=true")
    wanted = [f"results/networks/index_swap/seed{seed}/weights.nc" for seed in (0, 3, 4)]
    code, output = snakemake(*wanted, "--attempt", "3", *asked)
    assert code == 0, output
    jobs = dict(re.findall(r"^(train\w*) +(\d+)$", output, re.MULTILINE))
    assert jobs == {"train_seeds": "4", "train": "4"}  # for each link of the chain
    assert output.count("gpu_model=a5000") == 8
    assert sorted(re.findall(r"mem_mb=(\d+)", output)) == ["12000"] * 4 + ["16000"] * 4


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


def test_each_rival_and_seed_of_each_table_is_a_job_for_the_cluster(snakemake):
    (snakemake.folder / "mine.csv").write_text("response,target,non_target_1\n")
    experiments = "experiments={mine: {table: mine.csv, unit: degrees, rivals: [late, misbinding]}}"
    code, output = snakemake(
        "rivals", "discover", "fit", "--dry-run", "--profile", "slurm", "--config", experiments
    )
    assert code == 0, output
    assert output.count("gpu_model=a5000") == (4 + 2) * 3
    assert "results/discover/mine/networks/late/seed2/weights.nc" in output
    assert "results/fit/mine/report.html" in output


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("seeds=1", "needs a table under the config key experiments"),
        (
            "experiments={mine: {table: Snakefile, units: degrees}}",
            "no key 'units', but has 'unit'",
        ),
    ],
)
def test_discover_says_what_its_tables_lack(snakemake, config, message):
    code, output = snakemake("discover", "--dry-run", "--config", config)
    assert code != 0
    assert message in output
    assert "Traceback" not in output


def test_a_users_task_and_table_run_as_jobs(snakemake):
    source = snakemake.folder / "mine.py"
    shutil.copy(ROOT / "tests" / "helpers" / "own_tasks.py", source)
    size, noise = np.random.default_rng(0).normal(size=(2, 300))
    pd.DataFrame({"size": size, "said": size + noise / 5}).to_csv(snakemake.folder / "made_up.csv")
    networks = (
        "networks={mine: {task: {kind: custom, source: 'mine.py:TwoModes'}, batches: 4}}",
        "imitations={made_up: {table: made_up.csv, shown: size, response: said, simulated: true}}",
    )
    code, output = snakemake("tasks", "imitate", *SMOKE, *networks)
    assert code == 0, output
    results = snakemake.folder / "results" / "smoke"
    trials = storage.load(results / "networks/mine/seed0/trials.nc")
    assert trials["response"].shape == (10_000, 2)
    for page in ("networks/mine/seed0/report.html", "imitate/made_up/report.html"):
        assert "no verdict on its circuit" in (results / page).read_text(encoding="utf-8")

    # Planning hashes the file, and never runs it.
    source.write_text(source.read_text() + "\nraise SystemExit\n")
    code, output = snakemake("tasks", "imitate", "--dry-run", *SMOKE, *networks)
    assert planned(output) == {"train", "simulate", "explain", "tasks"}

    code, output = snakemake(
        "tasks", "imitate", "--dry-run", "--profile", "slurm", "--config", *networks
    )
    assert output.count("gpu_model=a5000") == 2 * 3
