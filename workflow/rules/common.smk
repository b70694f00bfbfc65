from pathlib import Path

from misrecall import console
from misrecall.config import (
    COMPANION_FIGURES,
    DATA_FOLDER,
    FIGURES,
    GEOMETRY_NETWORKS,
    INDEX_NETWORKS,
    WINDOWS,
    resolve,
)
from misrecall.fingerprint import closed_loop, fingerprint
from misrecall.readers.sessions import find_sessions

# The project may be a folder of its own, which includes this workflow from the package.
HOME = Path(str(workflow.current_basedir)).parents[1]

with console.messages():
    settings = resolve(config, HOME / "config" / "presets")
    RECORDED = find_sessions(settings.recordings) if settings.recordings else {}

RESULTS = settings.results
RUN = f"{RESULTS}/networks/{{network}}/seed{{seed}}"
LOGS = f"{RESULTS}/logs"
ENVIRONMENT = str(Path(workflow.basedir, "envs", "misrecall.yaml"))
NETWORKS = settings.networks | settings.variants
PLANES_DEMO = settings.data_file("panichello2021/planesDemo.mat")
SIMULATED = [
    f"{mechanism}_{number}"
    for mechanism in dict.fromkeys(settings.simulator.planted)
    for number in range(settings.simulator.sessions)
]


wildcard_constraints:
    network="|".join(NETWORKS),
    seed=r"0|[1-9][0-9]*",


def code_of(script, *modules):
    """As a rule's param, this reruns it when its script, or anything that it imports, changes."""
    return fingerprint(HOME / "workflow" / "scripts" / f"{script}.py", *modules)


def training_code(wildcards):
    own = NETWORKS[wildcards.network]
    return code_of("train", *closed_loop(own.task.kind))


def training_memory(network):
    return 16_000 if network.recipe == "published" else 4000


def training_minutes(network):
    """Within most clusters' limits. A longer training goes on when it is retried."""
    return 48 * 60 if network.recipe == "published" else 60


def fit_minutes(wildcards, attempt):
    return 240 * attempt


def capacity_runs(name, networks):
    return expand(f"{CAPACITY_RUN}/{name}", network=networks, seed=settings.capacity.seed)


def ring_trials(*names):
    return {name: [f"{RESULTS}/sensory_memory/{name}/trials.nc"] for name in names}


def index_runs(name):
    """One file of each index-cued network and seed."""
    return expand(f"{RUN}/{name}", network=INDEX_NETWORKS, seed=range(settings.seeds))


def geometry_runs(networks, seeds):
    """The behavioural check of some networks, and the geometry that claims are made about."""
    files = []
    for network in networks:
        geometry = "planes" if network.startswith("index") else "layout_planes"
        if network.startswith("feature_frequent"):
            geometry = "ring_geometry"
        files += expand(
            f"{RUN}/{{name}}.nc", network=network, seed=seeds, name=["target", geometry]
        )
    return files


def network_settings(wildcards):
    return NETWORKS[wildcards.network].model_dump(mode="json")


def target_evidence(wildcards):
    """Only a target with broad responses needs the mixture to be fitted."""
    task = network_settings(wildcards)["task"]
    broad = task.get("kappa") is not None or task.get("guess_rate")
    return [f"{RUN}/trials.nc", *([f"{RUN}/behaviour.nc"] if broad else [])]


def figure_inputs(figure, reads):
    """The named files of some networks, for the seed that a figure shows."""
    seed = settings.figure(figure).seed
    return {
        name: expand(f"{RUN}/{name}.nc", network=networks, seed=seed)
        for name, networks in reads.items()
    }


def experiment_trials(wildcards):
    return f"{RUN}/trials_{EXPERIMENT_OF[wildcards.result]}.nc"


def reported_parts():
    """The parts of the report whose targets are asked for now, or were built before."""
    asked = set(workflow.dag_settings.targets)
    if asked & {"default", "radmard"} or not asked & set(REPORTED):
        asked.add("index")
    return [
        part
        for part in REPORTED
        if asked & {part, "all"} or Path(f"{RESULTS}/claims/{part}.csv").exists()
    ]


def reported_behaviour(wildcards):
    return index_runs("behaviour.nc") if "index" in reported_parts() else []


def reported_claims(wildcards):
    return [f"{RESULTS}/claims/{part}.csv" for part in reported_parts()]


def reported_figures(wildcards):
    return [f"{RESULTS}/figures/{name}.png" for part in reported_parts() for name in REPORTED[part]]


def reported_sessions(wildcards):
    return [f"{RESULTS}/recordings/sessions.csv"] if "alleman" in reported_parts() else []


def session_paths(wildcards):
    simulated = [f"{RESULTS}/simulated/{wildcards.session}"]
    return [str(path) for path in RECORDED.get(wildcards.session, simulated)]


def session_files(wildcards):
    """A raw folder's own time stamp would miss a change to a file inside it."""
    paths = session_paths(wildcards)
    if RECORDED and Path(paths[0]).is_dir():
        paths = sorted(str(file) for file in Path(paths[0]).glob("*/[!.]*") if file.is_file())
    # Snakemake takes <name> for a variable. Such a session is still read, but not watched.
    return [path for path in paths if "<" not in path]


def of_sessions(name, group=None):
    """An input function for one file of each session of a group."""

    def files(wildcards):
        own = group or wildcards.group
        seeds = [f"seed{seed}" for seed in range(settings.seeds)]
        sessions = list(RECORDED or SIMULATED) if own == "recordings" else seeds
        return [f"{RESULTS}/{own}/{session}/{name}" for session in sessions]

    return files
