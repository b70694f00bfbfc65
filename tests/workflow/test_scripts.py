"""Each of the workflow's scripts as a plain function, on small inputs and without Snakemake."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from analyse_experiment import analyse_experiment
from check_target import check_target
from compare_rivals import compare_rivals
from cross_validate import validate_session
from describe_behaviour import describe_network
from describe_task import describe_task
from download import download
from draw_figure import draw_figure
from explain import explain_network
from fit_mixture import fit_network
from fit_neural_mixtures import fit_session
from fit_response_types import fit_response_types
from fit_swap_function import fit_swaps
from fit_table import fit_table
from gather_brains import gather_brains
from gather_sessions import gather_sessions
from judge_claims import judge_claims
from learn_target import learn_target
from measure_layouts import measure_layouts
from measure_planes import measure_planes
from pool_planes import pool_planes
from public_recordings import write_monkeys, write_people
from read_brain import read_brain
from read_session import store_session
from repeat_rings import repeat_rings
from report_imitation import report_imitation
from run_experiment import run_experiment
from run_study import run_study
from score_brain import score_brain
from set_target import set_target
from simulate import simulate_network
from simulate_capacity import simulate_capacity
from simulate_ring import simulate_ring
from simulate_session import simulate_session
from study_imitation import study_imitation
from study_rival import study_rival
from train import train_network
from train_brain import train_brain
from train_capacity import train_capacity
from train_imitation import train_imitation
from train_preamble import share_preamble
from train_rival import train_rival
from train_seeds import train_seeds
from write_report import write_report

from misrecall import example_trials, storage
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.errors import InputError, MisrecallError
from misrecall.fit_report.settings import FitSettings
from misrecall.jobs.config import resolve
from misrecall.jobs.paper_settings.alleman import SimulatorSettings
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.jobs.upgrades import trained_by
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.readers import downloads
from misrecall.readers.settings import ReaderSettings
from misrecall.settings import NetworkSettings, PlaneSettings, SamplerSettings

ROOT = Path(__file__).parents[2]
QUICK = SamplerSettings(chains=1, warmup=60, draws=40)


def trained(folder, **settings):
    train_network(folder, NetworkSettings(batches=2, preamble_batches=1, **settings), seed=3)
    simulate_network(folder / "weights.nc", folder / "trials.nc", 300)
    return folder


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("index"), task={"swap_rate": 0.1})


@pytest.fixture(scope="module")
def feature(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("feature"), task={"kind": "feature_cued"})


def test_every_script_is_tested_here():
    imported = set(re.findall(r"^from (\w+) import", Path(__file__).read_text(), re.MULTILINE))
    assert {path.stem for path in ROOT.glob("workflow/scripts/*.py")} - imported == {"harness"}


def test_training_leaves_weights_and_history_which_simulation_names(index):
    assert storage.load(index / "history.nc").sizes["batch"] == 3
    assert not (index / "checkpoint.nc").exists()
    trials = storage.load(index / "trials.nc")
    assert trials.sizes["trial"] == 300
    assert trials.attrs["input_sha256"] == storage.input_attrs(index / "weights.nc")["input_sha256"]


def test_a_network_goes_on_from_a_stored_preamble(index, tmp_path):
    settings = NetworkSettings(batches=2, preamble_batches=1, task={"swap_rate": 0.1})
    share_preamble(tmp_path / "shared" / "preamble.nc", settings, seed=3)
    train_network(tmp_path, settings, seed=3, start=tmp_path / "shared" / "preamble.nc")
    assert storage.load(tmp_path / "weights.nc").equals(storage.load(index / "weights.nc"))


def test_seeds_of_one_job_are_those_of_separate_jobs(index, tmp_path):
    settings = NetworkSettings(batches=2, preamble_batches=1, task={"swap_rate": 0.1})
    train_seeds([tmp_path / "seed2", tmp_path / "seed3"], settings)
    other, same = (storage.load(tmp_path / f"seed{seed}" / "weights.nc") for seed in (2, 3))
    assert same.equals(storage.load(index / "weights.nc"))
    assert not other.equals(same)


def test_an_untrained_network_misses_its_target(index):
    check_target(index / "trials.nc", index / "target.nc")
    assert "SD" in storage.load(index / "target.nc")["missed"].item()


def test_planes_are_measured_in_the_bins_asked_for(index):
    measure_planes(index / "trials.nc", index / "planes.nc", PlaneSettings(colour_bins=3))
    assert storage.load(index / "planes.nc").sizes["colour"] == 3


def test_the_authors_measure_gets_trials_of_its_own(index, tmp_path):
    for name, weights in [("plain", None), ("grid", index / "weights.nc")]:
        measure_planes(index / "trials.nc", tmp_path / f"{name}.nc", PlaneSettings(), weights, 0.01)
    plain, grid = (storage.load(tmp_path / f"{name}.nc") for name in ("plain", "grid"))
    assert grid["alignment"].equals(plain["alignment"])
    assert grid.attrs["authors_trials_seed"] != plain.attrs["authors_trials_seed"] == 3


def test_each_layout_is_measured_on_trials_with_a_seed_of_their_own(feature):
    measure_layouts(feature / "weights.nc", feature / "layouts.nc", PlaneSettings(), 0.01, 2)
    planes = storage.load(feature / "layouts.nc")
    assert np.degrees(planes["distance"]).values == pytest.approx(np.arange(45, 166, 15))
    assert len(np.unique(planes["trials_seed"])) == 9 * 2


def test_the_mixture_and_its_description_find_planted_swaps(make_trials, tmp_path):
    trials, fit, out = (tmp_path / f"{name}.nc" for name in ("trials", "fit", "behaviour"))
    storage.save(make_trials(600, swap=0.3, guess=0), trials)
    fit_network(trials, fit, QUICK)
    describe_network(trials, fit, out)
    assert storage.load(out)["mean"].sel(parameter="p_swap") == pytest.approx(0.3, abs=0.06)


def test_an_experiment_is_run_and_analysed(feature):
    run_experiment(feature / "weights.nc", feature / "run.nc", "samples", 0.01)
    analyse_experiment(feature / "run.nc", feature / "samples.nc", "samples")
    distances = storage.load(feature / "samples.nc")["probe_distance"]
    assert distances.sel(condition="far") == pytest.approx(np.pi)


def test_the_swap_function_is_stored_beside_its_target(feature):
    fit_swaps(feature / "trials.nc", feature / "fit.nc", feature / "swaps.nc", True, QUICK)
    assert "posterior" in storage.load_tree(feature / "fit.nc")
    assert (storage.load(feature / "swaps.nc")["target"] == 0).all()


def test_a_schedule_is_described_and_drawn(tmp_path):
    describe_task(tmp_path / "schedule.nc", NetworkSettings())
    schedule = storage.load(tmp_path / "schedule.nc")
    module = "misrecall.papers.radmard.figures.figure15"
    draw_figure(module, {"schedule": schedule}, tmp_path / "figure", 0, 30, converged=False)
    stored = storage.load(tmp_path / "figure.nc")
    assert (stored["beta"].diff("step") < 0).all()
    assert (stored.attrs["source"], stored.attrs["unconverged"]) == ("simulated", 1)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_capacity_network_is_trained_and_run(tmp_path):
    train_capacity(tmp_path, CapacitySettings(neurons=6, batches=2, batch_size=10), seed=0)
    simulate_capacity(tmp_path / "weights.nc", tmp_path / "trials.nc", 20)
    assert storage.load(tmp_path / "trials.nc")["activity"].shape[::2] == (20, 6)


def test_a_ring_remembers_its_orientations(tmp_path):
    simulate_ring(tmp_path / "ring.nc", "one_module", SensoryMemoryStudy(trials=4, time_step=0.005))
    trials = storage.load(tmp_path / "ring.nc")
    assert np.cos(trials["response"] - trials["report"].isel(item=0)).mean() > 0.9


def test_each_repeat_of_a_ring_has_noise_of_its_own(tmp_path):
    study, found = SensoryMemoryStudy(trials=4, time_step=0.005, seed=5), []
    for repeat in (0, 1):
        repeat_rings({"one_module": tmp_path / "ring.nc"}, repeat, study)
        found.append(storage.load(tmp_path / "ring.nc"))
    assert [trials.attrs["seed"] for trials in found] == [5, 6]
    assert (found[0]["response"] != found[1]["response"]).all()


def test_a_study_stores_its_settings_and_gets_no_others(tmp_path):
    module, out = (
        "misrecall.papers.rotational.studies.rotational_learning",
        tmp_path / "rotational2.nc",
    )
    settings = {"descent_steps": 10, "starts": 1, "seed": 0}
    run_study(module, {"study": settings}, [out])
    assert json.loads(storage.load(out).attrs["settings"]) == settings
    with pytest.raises(AttributeError, match="descent_steps"):
        run_study(module, {"study": {"seed": 0}}, [out])


def test_claims_are_judged_and_reported(tmp_path):
    run = tmp_path / "index_swap" / "seed0"
    steps = [15, 5, 40]
    course = dict.fromkeys(
        ["alignment", "alignment_authors"], ("time", np.repeat([0.1, 0.9, 1.0], steps))
    )
    epochs = {"epoch": ("time", np.repeat(["delay1", "cue", "delay2"], steps))}
    storage.save(xr.Dataset(course, epochs), run / "planes.nc")
    storage.save(xr.Dataset({"missed": ""}), run / "target.nc")
    arguments = {"geometry": [run / "target.nc", run / "planes.nc"]}
    out = tmp_path / "claims" / "robustness.csv"
    for converged, verdict in [(False, ""), (True, "reproduced")]:
        judge_claims("misrecall.papers.radmard.claims.robustness", arguments, out, converged)
        assert pd.read_csv(out, keep_default_na=False)["verdict"][1] == verdict

    settings = resolve({"seeds": 7}, ROOT / "config" / "presets").model_dump(mode="json")
    write_report(tmp_path, settings, "robustness")
    assert yaml.safe_load((tmp_path / "settings" / "robustness.yaml").read_text())["seeds"] == 7
    assert "the planes align during the cue" in (tmp_path / "report.html").read_text()


def test_download_checks_the_files_that_are_there(tmp_path):
    for name in downloads.FILES:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("something else")
    with pytest.raises(MisrecallError, match="differs from the published file"):
        download(tmp_path, "http://127.0.0.1:9")


def test_sessions_go_from_spikes_to_mechanisms_and_a_bad_one_is_listed(tmp_path):
    simulate_session(tmp_path / "raw", "misselection", 0, SimulatorSettings(trials=500, units=6))
    (tmp_path / "empty").mkdir()
    good, bad, types = tmp_path / "good", tmp_path / "bad", tmp_path / "types.nc"
    store_session([tmp_path / "raw"], good / "trials.nc", ReaderSettings())
    store_session([tmp_path / "empty"], bad / "trials.nc", ReaderSettings())
    sessions = [str(good / "trials.nc"), str(bad / "trials.nc")]
    fit_response_types(sessions, types, QUICK)
    with pytest.raises(InputError, match="No recording session"):
        fit_response_types(sessions[1:], types, QUICK)
    pool_planes(sessions, tmp_path / "planes.nc", None)
    assert storage.load(tmp_path / "planes.nc").attrs["units"] == 6

    for file in (good, bad):
        mixture = MixtureSettings(warmup=15, draws=10)
        fit_session(file / "trials.nc", types, file / "fits.nc", mixture, QUICK)
        folds = ValidationSettings(folds=2, splits=1)
        validate_session(file / "trials.nc", types, file / "validation.nc", folds)
    fits, validations = (
        [file / name for file in (good, bad)] for name in ("fits.nc", "validation.nc")
    )
    gather_sessions(types, fits, validations, tmp_path / "all.nc", tmp_path / "all.csv", True)
    listed = pd.read_csv(tmp_path / "all.csv", index_col="session")
    assert listed["status"].to_dict() == {"good": "analysed", "bad": "left out"}
    assert str(tmp_path) not in listed["notes"]["bad"]


def test_a_table_goes_from_its_target_to_a_report_of_rivals(make_trials, tmp_path):
    trials = make_trials(200, swap=0.2)
    trials = trials.isel(trial=trials["cued"] == 0)
    columns = {
        "answer": trials["response"],
        "target": trials["report"][:, 0],
        "non_target_1": trials["report"][:, 1],
    }
    pd.DataFrame(columns).to_csv(tmp_path / "table.csv", index=False)
    target, folder = tmp_path / "target.nc", tmp_path / "networks" / "misread_cue" / "seed1"
    options = {"unit": "radians", "response": "answer", "method": "ml"}
    set_target([tmp_path / "table.csv"], target, options, QUICK)
    recipe = json.dumps({"neurons": 5, "batches": 2})
    train_rival(target, folder, recipe)
    assert storage.load(folder / "weights.nc").attrs["seed"] == 1
    assert (len(trained_by(tmp_path, recipe)), len(trained_by(tmp_path, "{}"))) == (1, 0)
    study_rival(folder / "weights.nc", target)
    compare_rivals(target, [folder], [])
    assert "at set size 2" in pd.read_csv(tmp_path / "rivals.csv")["missed"].item()


def test_a_table_is_fitted_into_its_folder(tmp_path):
    rng = np.random.default_rng(0)
    target, other = rng.uniform(-np.pi, np.pi, (2, 400))
    table = {"response": rng.vonmises(target, 10), "target": target, "non_target_1": other}
    pd.DataFrame(table).to_csv(tmp_path / "simulated.csv", index=False)
    tables, out = [str(tmp_path / "simulated.csv")], tmp_path / "fit"
    fit_table(tables, out, {"unit": "radians"}, FitSettings(method="ml"), SamplerSettings())
    summary = pd.read_csv(out / "summary.csv", index_col="parameter")
    assert summary.loc["kappa", "mean"] == pytest.approx(10, rel=0.25)


def test_a_table_of_any_task_goes_from_its_target_to_its_pages(tmp_path):
    size, noise = np.random.default_rng(0).normal(size=(2, 300))
    pd.DataFrame({"size": size, "said": size + noise / 5}).to_csv(tmp_path / "made_up.csv")
    target, folder = str(tmp_path / "target.nc"), tmp_path / "networks" / "seed1"
    reading = {"shown": "size", "response": "said", "simulated": True}
    learn_target([str(tmp_path / "made_up.csv")], target, reading, 0, True)
    train_imitation(target, folder, {"neurons": 5, "batches": 2})
    study_imitation(str(folder / "weights.nc"), target)
    report_imitation(target, [str(folder / "match.nc")])
    explain_network(str(folder / "weights.nc"))
    for page in (tmp_path / "report.html", folder / "report.html"):
        assert "seed 1 falls short" in page.read_text(encoding="utf-8")


def test_the_recordings_go_from_raw_files_to_claims_and_a_figure(tmp_path):
    from misrecall.papers.brains.inputs import TABLES

    made = {"mozumder2023": (write_monkeys, "swaps"), "li2025": (write_people, "priority")}
    for name, (write, model) in made.items():
        folder, behaviour = tmp_path / name, tmp_path / name / "behaviour.nc"
        read_brain(write(tmp_path / "raw" / name), folder / "trials", behaviour)
        train_brain([behaviour], folder / "optimal/seed0", 2)
        train_brain([behaviour, folder / "optimal/seed0/target.nc"], folder / model / "seed0", 2)
        score_brain(folder, [folder / "optimal", folder / model], 1)
    # One trial in five is an error, and people's SDs are 8° and 12°.
    assert storage.load(tmp_path / "mozumder2023/behaviour.nc")["value"].values == pytest.approx(
        0.2
    )
    assert np.degrees(storage.load(behaviour)["value"].values) == pytest.approx([8, 12], rel=0.1)

    tables = [f"{tmp_path}/{table}.csv" for table in TABLES]
    gather_brains([f"{tmp_path}/{name}/{table}.csv" for name in made for table in TABLES], tables)
    read = {"tables": tables, "measures": [f"{tmp_path}/{name}/measures.nc" for name in made]}
    judge_claims("misrecall.papers.brains.claims", read, tmp_path / "claims.csv", True)
    draw_figure("misrecall.papers.brains.figures.brains", read, tmp_path / "brains", 0, 30, True)
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert claims["measured"][::2].str.endswith("every network missed its behaviour").all()
    assert claims["note"].str.startswith("Only ").all()
    assert storage.load(tmp_path / "brains.nc").attrs["warning"].startswith("Only ")


def test_the_page_warns_of_misselection_at_locations_that_the_reader_found(tmp_path):
    trials = example_trials(200, locations=True)
    slots = np.round(trials["probe"].to_numpy() * 4 / np.pi) % 8
    columns = {"response": trials["response"], "target": trials["report"][:, 0]}
    columns |= {"non_target_1": trials["report"][:, 1]}
    columns |= {"target_slot": slots[:, 0], "non_target_1_slot": slots[:, 1]}
    pd.DataFrame(columns)[trials["cued"].to_numpy() == 0].to_csv(tmp_path / "t.csv", index=False)
    target, folder = tmp_path / "target.nc", tmp_path / "networks" / "misselection" / "seed0"
    set_target([tmp_path / "t.csv"], target, {"unit": "radians", "method": "ml"}, QUICK)
    train_rival(target, folder, json.dumps({"neurons": 5, "batches": 2}))
    study_rival(folder / "weights.nc", target)
    compare_rivals(target, [folder], [])
    assert "acts as a second cue" in (tmp_path / "report.html").read_text(encoding="utf-8")
