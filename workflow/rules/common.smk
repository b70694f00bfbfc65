import os
from pathlib import Path

from misrecall import console
from misrecall.errors import InputError
from misrecall.jobs import catalogue, environments
from misrecall.jobs.config import DATA_FOLDER, resolve
from misrecall.jobs.discoveries import discoveries
from misrecall.fingerprint import PACKAGE, fingerprint, of_users_file, undated_copy
from misrecall.jobs.results import needs
from misrecall.networks.diffusion.stages import KEPT_MARK, chain_before, preamble_name, preamble_of
from misrecall.jobs.paper_settings import brains
from misrecall.readers.sessions import find_sessions
from misrecall.settings import RIVALS, RivalSettings, TableSettings

# The project may be a folder of its own, which includes this workflow from the package.
HOME = Path(str(workflow.current_basedir)).parents[1]

with console.messages():
    settings = resolve(config, HOME / "config" / "presets")
    RECORDED = find_sessions(settings.recordings) if settings.recordings else {}
    # A user's task is only hashed here. Jobs import it.
    USERS_CODE = {
        file: of_users_file(file)
        for network in settings.networks.values()
        for file in network.task.files
    }

RESULTS = settings.results
RUN = f"{RESULTS}/networks/{{network}}/seed{{seed}}"
CAPACITY_RUN = f"{RESULTS}/capacity/{{network}}/seed{{seed}}"
LOGS = f"{RESULTS}/logs"
REPORT = [f"{RESULTS}/report.html", f"{RESULTS}/claims.csv"]
NETWORKS = settings.networks | settings.every_variant
FAST_NETWORKS = [name for name, network in NETWORKS.items() if network.recipe == "fast"]
PREAMBLES = {preamble_name(network): preamble_of(network) for network in NETWORKS.values()}
CAPACITY_NETWORKS = settings.capacity.networks
DISCOVERIES = discoveries(settings)
SEEDS = range(settings.seeds)
BRAINS = brains.present(settings.data_folder)
CONVERGED = settings.preset != "smoke"
# Snakemake reruns a rule whose script is newer than its output, as all are after an installation.
# So rules run undated copies, and `watch` their code instead.
SCRIPTS = undated_copy(HOME / "workflow" / "scripts", Path(".snakemake/misrecall/scripts"))
# Each job checks that this is the misrecall that it has imported.
os.environ.update(MISRECALL_WORKFLOW_PACKAGE=str(PACKAGE.resolve()))


def environment(name):
    """From the project's own file, if it has one."""
    users = Path(workflow.basedir, "envs", name)
    with console.messages():
        source = users if users.exists() else HOME / "envs" / name
        return environments.completed(source, Path(".snakemake/misrecall/envs"))


ENVIRONMENT, GPU_ENVIRONMENT = environment("misrecall.yaml"), environment("gpu.yaml")


def training_environment(rule_name):
    """Only a training that has a GPU needs the gigabytes of CUDA."""

    def choose(wildcards):
        asked = {
            key: resource.raw for key, resource in workflow.get_rule(rule_name).resources.items()
        }
        submitted = workflow.non_local_exec or workflow.remote_exec
        gpu = environments.has_gpu(settings.device, asked, submitted)
        return GPU_ENVIRONMENT if gpu else ENVIRONMENT

    return choose


# These need what a training needs, so a cluster's profile names only the rule train.
REQUESTS = workflow.resource_settings.overwrite_resources
if REQUESTS and "train" in REQUESTS:
    REQUESTS.setdefault("train_preamble", REQUESTS["train"])
    REQUESTS.setdefault("train_seeds", REQUESTS["train"])
    REQUESTS.setdefault("train_imitation", REQUESTS["train"])
    REQUESTS.setdefault("train_brain", REQUESTS["train"])


wildcard_constraints:
    network="|".join(NETWORKS),
    seed=r"0|[1-9][0-9]*",


def watch(script, *modules, task=None):
    """As a rule's param, this reruns it when its script, or anything that it imports, changes."""
    return lambda wildcards: code_of(script, *modules, task=task)


def code_of(script, *modules, task=None):
    return fingerprint(HOME / "workflow" / "scripts" / f"{script}.py", *modules, task=task)


def reads_of(part, seed):
    """As functions, so that only the files whose jobs are planned get imported."""
    return (
        lambda wildcards: needs(part, settings, seed).inputs,
        lambda wildcards: needs(part, settings, seed).forms,
        lambda wildcards: needs(part, settings, seed).values,
    )


def figures_of(target):
    return [f"{RESULTS}/figures/{figure.name}.png" for figure in catalogue.figures(target)]


def own_outputs(target):
    return [f"{RESULTS}/claims/{target}.csv", *figures_of(target)]


def outputs_of(target):
    """Its claims, its figures and its part of the report. The whole only if it was deleted."""
    added = Path(f"{RESULTS}/settings/{target}.yaml")
    deleted = [path for path in REPORT if added.exists() and not Path(path).exists()]
    return [*own_outputs(target), str(added), *deleted]


def reported_targets():
    """Those that have been built, or else the default one."""
    built = [
        target for target in catalogue.TARGETS if Path(f"{RESULTS}/claims/{target}.csv").exists()
    ]
    return built or ["index"]


def training_code(script, network):
    hashes = [USERS_CODE[file] for file in network.task.files]
    return " ".join([code_of(script, task=network.task.module()), *hashes])


def stored_link(network, seed):
    """The weights of the last network of its chain that has a name, and so a job of its own."""
    for link in reversed(chain_before(network)):
        for name in (name for name, named in NETWORKS.items() if named == link):
            return [f"{RESULTS}/networks/{name}/seed{seed}/weights.nc"]
    return []


def training_start(wildcards):
    """A network that was kept has none, or a new start would train it again."""
    network, preamble = NETWORKS[wildcards.network], []
    if Path(RUN.format(**wildcards), KEPT_MARK).exists():
        return []
    if network.preamble_batches and network.task.SHARES_PREAMBLE:
        preamble = [
            f"{RESULTS}/preambles/{preamble_name(network)}/seed{wildcards.seed}/preamble.nc"
        ]
    return stored_link(network, wildcards.seed) or preamble


def stored_links(wildcards):
    return [path for seed in SEEDS for path in stored_link(NETWORKS[wildcards.network], seed)]


def keepable_networks(wildcards):
    from misrecall.jobs.upgrades import trained_by, trained_with

    folder = Path(RESULTS)
    found = trained_with(folder / "networks", NETWORKS)
    found += trained_with(folder / "capacity", CAPACITY_NETWORKS)
    for name, planned in DISCOVERIES.items():
        found += trained_by(folder / name, planned.recipe)
    return found


def own_reports(target, key="experiments"):
    if not getattr(settings, key):
        with console.messages():
            raise InputError(
                f"The target {target} needs a table under the config key {key}: see "
                "config/README.md. The target rivals needs none."
            )
    return [f"{RESULTS}/{target}/{name}/report.html" for name in getattr(settings, key)]


def reports_of_own_tasks(wildcards):
    names = [name for name, network in settings.networks.items() if network.task.files]
    if not names:
        with console.messages():
            raise InputError(
                "The target tasks needs a network with a task of the kind custom: see docs/tasks.md."
            )
    return expand(f"{RUN}/{{file}}", network=names, seed=SEEDS, file=["report.html", "trials.nc"])


def imitation_size(wildcards):
    imitation = settings.imitations[wildcards.imitation]
    return (imitation if CONVERGED else settings.rivals).model_dump(include={"neurons", "batches"})


def studied_rivals(wildcards):
    rivals, seeds = DISCOVERIES[wildcards.discovery].rivals, range(settings.seeds)
    return expand(f"{RIVAL_RUN}/predictions.nc", rival=rivals, seed=seeds, **wildcards)


def ranking_recordings(wildcards):
    sessions = RECORDED if DISCOVERIES[wildcards.discovery].rank_by_recordings else []
    return [f"{RESULTS}/recordings/{session}/trials.nc" for session in sessions]


def capacity_trials(wildcards):
    """The sweeps are read only for their mean errors and rates, which need fewer trials."""
    share = 1 if wildcards.network in ("euclidean", "angular") else 0.25
    return max(2000, round(share * settings.trials * settings.experiment_size))


def training_memory(network, attempt):
    """More at each retry, in case memory was what it lacked."""
    return (16_000 if network.recipe == "published" else 4000) + 4000 * (attempt - 1)


def training_minutes(network):
    """Within most clusters' limits. A longer training goes on when it is retried."""
    return 48 * 60 if network.recipe == "published" else 60


def fit_minutes(wildcards, attempt):
    return 240 * attempt


def network_settings(wildcards):
    return NETWORKS[wildcards.network].model_dump(mode="json")


def configured_task(wildcards):
    """A job takes a user's code from the config, and never from what a stored file names."""
    return network_settings(wildcards)["task"] if NETWORKS[wildcards.network].task.files else None


def target_behaviour(wildcards):
    """Only a target with broad responses needs the mixture to be fitted."""
    task = network_settings(wildcards)["task"]
    broad = task.get("kappa") is not None or task.get("guess_rate")
    return [f"{RUN}/behaviour.nc"] if broad else []


def experiment_trials(wildcards):
    return f"{RUN}/trials_{EXPERIMENT_OF[wildcards.result]}.nc"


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
        named = group or wildcards.group
        seeds = [f"seed{seed}" for seed in range(settings.seeds)]
        sessions = list(RECORDED or SIMULATED) if named == "recordings" else seeds
        return [f"{RESULTS}/{named}/{session}/{name}" for session in sessions]

    return files


def brains_outputs(wildcards):
    if absent := [name for name in brains.MODELS if name not in BRAINS]:
        logger.warning(f"The data folder lacks {' and '.join(absent)}. {brains.HOW_TO_GET}")
    return outputs_of("brains")


def brain_files(wildcards):
    return sorted(Path(settings.data_folder, wildcards.recording).glob("*/[!.]*.mat"))


def brain_pilot(wildcards):
    if wildcards.role == "pilots" or wildcards.model == "optimal":
        return []
    pilot = {**wildcards, "role": "pilots", "seed": brains.PILOT_SEED}
    return f"{BRAIN_RUN}/target.nc".format(**pilot)


def brain_networks(wildcards):
    models = brains.MODELS[wildcards.recording]
    return expand(f"{BRAIN_RUN}/weights.nc", role="networks", model=models, seed=SEEDS, **wildcards)
