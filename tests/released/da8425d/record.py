"""Records what commit da8425d offered and stored, into this folder. See `../README.md`.

It runs only with that commit installed, since it uses its internal names too.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import describe
import numpy as np
import pandas as pd
import xarray as xr

import misrecall
from misrecall import cli, project, storage
from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.summary import describe_session, join_sessions
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.behaviour.mixture import fit_mixture
from misrecall.behaviour.response_types import response_types
from misrecall.behaviour.swap_function import fit_swap_function, log_predictive, swap_band
from misrecall.commands.app import app
from misrecall.jobs import catalogue, config
from misrecall.networks.capacity import simulation as capacity_simulation
from misrecall.networks.capacity import training as capacity_training
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.networks.diffusion.training import train, train_preamble
from misrecall.networks.sensory_memory import readout
from misrecall.networks.sensory_memory.settings import RingSettings
from misrecall.papers.alleman.simulator import write_session
from misrecall.papers.radmard.behaviour import describe_behaviour
from misrecall.papers.radmard.claims.index import index_claim
from misrecall.papers.radmard.targets import check_target
from misrecall.papers.verdicts import claims_table
from misrecall.readers.recordings import read_session
from misrecall.recording_settings import MixtureSettings, SimulatorSettings, ValidationSettings
from misrecall.settings import NetworkSettings, SamplerSettings
from misrecall.trials import RESPONSE_TYPES

HERE = Path(__file__).resolve().parent
FILES = HERE / "files"

# What the docs list as stable, or use. `fit()` stands for the class that `fit` returns.
NAMES = {
    "misrecall": (
        "__version__ read_table fit fit() compare_models rank_models compare_fits report_fit "
        "plan_experiment plan_experiment() discover discover() download"
    ),
    "misrecall.analysis.commitment": "commitment_curve",
    "misrecall.behaviour.model": "Array Model Parameter Values",
    "misrecall.behaviour.posteriors": "program",
    "misrecall.jobs.results": "Reads Results",
    "misrecall.papers.alleman.simulator": "write_session",
    "misrecall.papers.controls": "Case ClaimTest Outcome outcome",
    "misrecall.trials": "cued_and_others response_errors swapped",
    "misrecall.cli": "main",
    "misrecall.project": "home",
    "misrecall.readers.tables": "read_table",
    "misrecall.readers.spatial_memory": "read_panichello2024 read_park2025",
    "misrecall.readers.planes_demo": "read_planes_demo",
    "misrecall.readers.sessions": "find_sessions",
    "misrecall.readers.recordings": "read_session",
    "misrecall.recording_settings": (
        "ReaderSettings MixtureSettings ValidationSettings SimulatorSettings"
    ),
    "misrecall.analysis.tdr": "tdr discriminability",
    "misrecall.analysis.planes": "plane_alignment plane_geometry",
    "misrecall.analysis.mechanisms.mixture": "fit_neural_mixture",
    "misrecall.analysis.mechanisms.validation": "cross_validate",
    "misrecall.behaviour.response_types": "response_types",
    "misrecall.behaviour.mixture": "fit_mixture summarise Mixture",
    "misrecall.behaviour.swap_function": "fit_swap_function swap_band log_predictive SwapModel",
    "misrecall.networks.checkpoints": "Checkpoint",
    "misrecall.networks.diffusion.training": "train",
    "misrecall.networks.diffusion.simulation": "simulate",
    "misrecall.networks.diffusion.network": "Network",
    "misrecall.networks.diffusion.noising": "GaussianMixture",
    "misrecall.networks.diffusion.timeline": "Timeline",
    "misrecall.networks.diffusion.tasks": "TASKS",
    "misrecall.networks.diffusion.tasks.base": "Task Stimuli Embedding",
    "misrecall.networks.diffusion.tasks.cue_combination": "CueCombination",
    "misrecall.settings": "NetworkSettings SamplerSettings PlaneSettings TaskSettings TASK_RECIPES",
    "misrecall.storage": "save load load_tree FORMAT_VERSION",
    "misrecall.errors": "MisrecallError InputError TrainingError",
}
# Files that the docs name, and so that a user may ask Snakemake for.
FILE_TARGETS = {
    "results": "report.html claims.csv settings.yaml",
    "results/figures": " ".join(f"{name}.png" for name in catalogue.figure_names()),
    "results/networks/index_swap/seed0": (
        "weights.nc history.nc trials.nc mixture.nc behaviour.nc planes.nc target.nc"
    ),
    "results/networks/feature_flat_swap/seed0": "swap_function.nc swaps.nc layout_planes.nc",
    "results/networks/feature_frequent_swap/seed0": "ring_geometry.nc samples.nc",
    "results/networks/cue_combination/seed0": "trials.nc sweep_match.nc grid_match.nc",
    "results/networks/index_swap-small_gains/seed0": "weights.nc",
    "results/rivals": "report.html rivals.csv target.nc networks/late/seed0/weights.nc",
    "results/capacity/euclidean/seed0": "weights.nc trials.nc",
    "results/sensory_memory/excitation": "trials.nc",
    "results/recordings": "response_types.nc mechanisms.nc sessions.csv planes.nc",
    "results/recordings/misbinding_0": "trials.nc neural_mixtures.nc validation.nc",
}
# With the built-in networks, this has a value for every config key.
EXPERIMENT = {"kind": "experiment", "behaviour": [{"set_size": 2, "kappa": 9, "p_swap": 0.1}]}

TINY = {"neurons": 5, "branching": (2, 2), "batches": 8, "preamble_batches": 8, "batch_size": 16}
NETWORKS = {
    # Checkpoints are written between draws of 2,048 trials, so one has to be used up.
    "relu": {"task": {"swap_rate": 0.1}, "batch_size": 256},
    "softplus": {"nonlinearity": "softplus"},
    "feature_cued": {"task": {"kind": "feature_cued", "swap_rate": 0.1}},
    "cue_combination": {"task": {"kind": "cue_combination"}},
    "rival": {"task": EXPERIMENT | {"kind": "rival", "rival": "misbinding"}},
}
SAMPLER = SamplerSettings(chains=2, warmup=30, draws=10, engine="stanli")
KEPT_TRIALS = 6
# The arguments of `fit` on `files/fits/trials.nc`. Stan takes `FIT_SAMPLER`.
FITS = {
    "pooled": {"method": "ml", "by": ["set_size", "cue"]},
    "each_subject": {"method": "ml", "by": ["set_size"], "subjects": True},
    "formula": {"method": "ml", "formulas": ["kappa ~ cue"], "by": ["set_size"]},
    "bias": {"method": "ml", "bias": True, "by": ["set_size"]},
    **{
        model: {"method": "ml", "model": model}
        for model in ("two_component", "slots", "slots_averaging", "variable_precision")
    },
    **{
        model: {"method": "ml", "model": model, "by": ["set_size"]}
        for model in ("sdm", "tcc", "imm")
    },
    "stan": {"by": ["set_size"]},
    "stan_subjects": {"by": ["set_size"], "subjects": True},
}
FIT_SAMPLER = {"chains": 2, "warmup": 200, "draws": 400, "engine": "stanli"}


def write_json(name, data):
    """One line for each entry of each section, to keep the file short and searchable."""
    sections = []
    for section, entries in data.items():
        if isinstance(entries, dict):
            lines = [f"  {json.dumps(key)}: {json.dumps(own)}" for key, own in entries.items()]
            body = "{\n" + ",\n".join(lines) + "\n }"
        else:
            body = json.dumps(entries)
        sections.append(f" {json.dumps(section)}: {body}")
    (HERE / name).write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")


def record_project():
    folder = HERE / "project"
    shutil.rmtree(folder, ignore_errors=True)
    cli.main(["init", str(folder)])


def record_surface(scratch):
    copy = shutil.copytree(HERE / "project", scratch / "project")
    listing = [sys.executable, "-m", "snakemake", "--list-target-rules"]
    targets = subprocess.run(listing, cwd=copy, check=True, capture_output=True, text=True).stdout
    addresses = [f"{module}:{name}" for module, own in NAMES.items() for name in own.split()]
    commands = [command for command in app if not command.startswith("-")]
    overrides = {"networks": {"own": {"task": EXPERIMENT}, "rival": NETWORKS["rival"]}}
    resolved = config.resolve(overrides, project.home() / "config" / "presets")
    surface = {
        "names": {address: describe.name(address) for address in addresses},
        "commands": {command: describe.options(app, command) for command in commands},
        "keys": describe.keys(config.Config),
        "config": resolved.model_dump(mode="json"),
        "targets": targets.split(),
        "file_targets": [
            f"{at}/{name}" for at, own in FILE_TARGETS.items() for name in own.split()
        ],
    }
    write_json("surface.json", surface)


def record_networks():
    for name, own in NETWORKS.items():
        folder = FILES / "networks" / name
        checkpoint = Checkpoint(folder, seconds=0) if name == "relu" else None
        network, history = train(NetworkSettings(**TINY | own), 0, checkpoint=checkpoint)
        storage.save(network.to_dataset(), folder / "weights.nc")
        storage.save(simulate(network, KEPT_TRIALS), folder / "trials.nc")
        if name == "relu":
            storage.save(history, folder / "history.nc")
            record_behaviour(network, folder)

    storage.save(train_preamble(NetworkSettings(**TINY), 0), FILES / "networks/preamble.nc")

    # The Gamma's sampler rejects draws, so another CPU's rounding could change all its noise.
    settings = CapacitySettings(neurons=12, batches=3, batch_size=10, noise_model="gaussian")
    network, history = capacity_training.train(settings, 0)
    storage.save(network.to_dataset(), FILES / "capacity" / "weights.nc")
    storage.save(history, FILES / "capacity" / "history.nc")
    storage.save(capacity_simulation.simulate(network, KEPT_TRIALS), FILES / "capacity/trials.nc")

    ring = readout.simulate(RingSettings(time_step=0.005), [0, 45], [0.5, 1.0])
    storage.save(ring, FILES / "sensory_memory" / "trials.nc")


def record_behaviour(network, folder):
    trials, task = simulate(network, 200), network.settings.task
    fit = fit_mixture(trials, sampler=SAMPLER)
    behaviour = describe_behaviour(trials, fit, 101)
    storage.save(fit, folder / "mixture.nc")
    storage.save(behaviour, folder / "behaviour.nc")
    storage.save(check_target(trials, task), folder / "target.nc")
    claim = index_claim("index_swap", behaviour.expand_dims(seed=[0]), task)
    storage.save_table(claims_table([claim], False), FILES / "claims.csv")


def record_table(scratch):
    rng, count = np.random.default_rng(0), 200
    target, other, guess, place, other_place = rng.uniform(0, 360, (5, count))
    chosen = np.choose(rng.choice(3, count, p=[0.7, 0.2, 0.1]), [target, other, guess])
    table = {
        "id": np.repeat(["a", "b", "c", "d"], count // 4),
        "response": (chosen + np.degrees(rng.vonmises(0, 12, count))) % 360,
        "target": target,
        "non_target_1": other,
        "place": place,
        "other_place": other_place,
    }
    pd.DataFrame(table).to_csv(scratch / "simulated.csv", index=False, float_format="%.1f")
    trials = misrecall.read_table(
        scratch / "simulated.csv",
        unit="degrees",
        subject="id",
        target_location="place",
        non_target_locations="other_place",
        location_unit="degrees",
    ).assign_attrs(source="simulated")
    storage.save(trials, FILES / "table" / "trials.nc")

    misrecall.fit(trials, method="ml", by=["set_size"]).save(FILES / "table" / "ml")
    misrecall.fit(trials, subjects=True, sampler=SAMPLER).save(FILES / "table" / "stan")
    for name in ("stan/figures/predictive.nc", "stan/trial_probabilities.csv"):
        (FILES / "table" / name).unlink()  # `ml` has one of each

    swaps = fit_swap_function(trials, sampler=SAMPLER)
    storage.save(swaps, FILES / "table" / "swap_function.nc")
    numbers = {
        "swap_band": swap_band(swaps)["mean"].to_numpy().ravel().tolist(),
        "log_predictive": log_predictive(swaps, trials.isel(trial=slice(KEPT_TRIALS))).tolist(),
    }

    rivals = FILES / "rivals"
    misrecall.discover(
        trials.drop_vars("probe"), rivals, method="ml", batches=4, neurons=5, rivals="misselection"
    )
    for path in list(rivals.rglob("*.*")):  # only the kinds that the run below does not write
        if path.stem not in ("rivals", "predictions", "spikes"):
            path.unlink()

    out = FILES / "discovery"
    misrecall.discover(trials.drop_vars("probe"), out, method="ml", batches=4, neurons=5)
    # `discover` keeps 10,000 trials, which are too large to commit.
    folder = out / "networks" / "discovered" / "seed0"
    network = Network.from_dataset(storage.load(folder / "weights.nc"))
    storage.save(simulate(network, KEPT_TRIALS), folder / "trials.nc")
    for name in ("estimates.nc", "figures/predictive.nc", "trial_probabilities.csv"):
        (out / name).unlink()
    return numbers


def record_fits(scratch):
    """Seeded fits by every route, and the files of a fit with formulas and of a plan."""
    rng, count = np.random.default_rng(1), 960
    size, valid = rng.choice([2, 4], count), rng.random(count) < 0.5
    items = rng.uniform(0, 360, (4, count))
    places = rng.random((12, count)).argsort(0)[:4] * 30.0
    kind = rng.choice(3, count, p=[0.72, 0.16, 0.12])
    swap = items[rng.integers(1, size), np.arange(count)]
    chosen = np.choose(kind, [items[0], swap, rng.uniform(0, 360, count)])
    noise = rng.vonmises(0, np.where(valid, 30, 20) / size)
    table = {
        "id": np.repeat(list("abcdef"), count // 6),
        "cue": np.where(valid, "valid", "neutral"),
        "response": (chosen + np.degrees(noise)) % 360,
        "target": items[0],
        "place": places[0],
    }
    for k in (1, 2, 3):
        table[f"non_target_{k}"] = np.where(k < size, items[k], np.nan)
        table[f"other_{k}"] = np.where(k < size, places[k], np.nan)
    pd.DataFrame(table).to_csv(scratch / "designed.csv", index=False, float_format="%.1f")
    trials = misrecall.read_table(
        scratch / "designed.csv",
        unit="degrees",
        subject="id",
        by=["cue"],
        target_location="place",
        non_target_locations="other_*",
        location_unit="degrees",
    ).assign_attrs(source="simulated")
    storage.save(trials, FILES / "fits" / "trials.nc")

    fits = {}
    for name, asked in FITS.items():
        fit = misrecall.fit(trials, sampler=SamplerSettings(**FIT_SAMPLER), **asked)
        fits[name] = {"asked": asked, "summary": json.loads(fit.summary.to_json(orient="records"))}
    write_json("fits.json", {"sampler": FIT_SAMPLER, "fits": fits})

    for method in ("ml", "stan"):
        out, formulas = FILES / "fits" / method, ["kappa ~ cue + (1 | id)"]
        misrecall.fit(trials, method=method, formulas=formulas, sampler=SAMPLER).save(out)
        for name in ("figures/predictive.nc", "trial_probabilities.csv"):
            (out / name).unlink(missing_ok=True)
    plan = {"effect": {"p_guess": 0.3}, "trials": [50], "subjects": [4], "simulations": 20}
    misrecall.plan_experiment("two_component", **plan).save(FILES / "plan")


def record_session(scratch):
    out = FILES / "recordings"
    write_session(scratch / "180501", "misselection", SimulatorSettings(trials=500, units=8))
    trials = read_session([scratch / "180501"])
    storage.save(trials.isel(trial=slice(KEPT_TRIALS)), out / "trials.nc")
    trials = trials.isel(trial=trials["task"] == "retro")
    types = response_types({"180501": trials}, SAMPLER)
    storage.save(types, out / "response_types.nc")

    trials = trials.assign(types["trials"].to_dataset()[list(RESPONSE_TYPES)])
    short = MixtureSettings(warmup=30, draws=10)
    fits = {f"delay{n}": fit_neural_mixture(trials, n, short, SAMPLER) for n in (1, 2)}
    attrs = {"subject": "misselection", "units": 8, "source": "simulated"}
    mixtures = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs)} | fits)
    validation = cross_validate(trials, ValidationSettings(folds=2, splits=2))
    storage.save(mixtures, out / "neural_mixtures.nc")
    storage.save(validation, out / "validation.nc")
    joined = join_sessions({"180501": describe_session(mixtures, validation)})
    storage.save(joined.assign_attrs(storage.provenance("simulated")), out / "mechanisms.nc")


def record_files(scratch):
    shutil.rmtree(FILES, ignore_errors=True)
    record_networks()
    record_session(scratch)
    record_fits(scratch)
    numbers = record_table(scratch)
    for path in list(FILES.rglob("*")):
        if path.suffix in (".png", ".pdf", ".html", ".lock"):
            path.unlink()
    stored = {
        path.relative_to(FILES).as_posix(): describe.contents(storage.load_tree(path))
        for path in sorted(FILES.rglob("*.nc"))
    }
    write_json("files.json", {"contents": stored, "numbers": numbers})


if __name__ == "__main__":
    os.environ.pop("MISRECALL_DATA", None)
    with tempfile.TemporaryDirectory() as temporary:
        os.chdir(temporary)
        record_project()
        record_surface(Path(temporary))
        record_files(Path(temporary))
