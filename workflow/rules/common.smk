from pathlib import Path

from misrecall import console
from misrecall.config import FIGURES, WINDOWS, resolve
from misrecall.fingerprint import fingerprint

with console.messages():
    settings = resolve(config, Path(workflow.basedir) / "config" / "presets")

RESULTS = settings.results
RUN = f"{RESULTS}/networks/{{network}}/seed{{seed}}"
LOGS = f"{RESULTS}/logs"
ENVIRONMENT = "../../envs/misrecall.yaml"
INDEX_NETWORKS = ["index_optimal", "index_no_swap", "index_swap"]
PLANES_DEMO = settings.data_file("panichello2021/planesDemo.mat")


wildcard_constraints:
    network="|".join(settings.networks),
    seed=r"0|[1-9][0-9]*",


def index_runs(name):
    """One file of each index-cued network and seed."""
    return expand(f"{RUN}/{name}", network=INDEX_NETWORKS, seed=range(settings.seeds))


def network_settings(wildcards):
    return settings.networks[wildcards.network].model_dump(mode="json")


def figure_inputs(figure, reads):
    """The named files of some networks, for the seed that a figure shows."""
    seed = settings.figure(figure).seed
    return {
        name: expand(f"{RUN}/{name}.nc", network=networks, seed=seed)
        for name, networks in reads.items()
    }


def experiment_trials(wildcards):
    return f"{RUN}/trials_{EXPERIMENT_OF[wildcards.result]}.nc"
