# The three companion papers, and the figure across all papers. A study computes the numbers of
# some figures (misrecall/studies/<name>.py), and one job draws all of a paper's.

CAPACITY_NETWORKS = settings.capacity.networks
CAPACITY_RUN = f"{RESULTS}/capacity/{{network}}/seed{{seed}}"
PARK = settings.data_file("park2025/spikes_binary_6directions_delay.mat")
BAYS = settings.data_file("bays2009/bays2009_full.rda")
VAN_DEN_BERG = settings.data_file("vandenberg2012/orientation_with_locations.csv")


rule train_capacity:
    output:
        weights=f"{CAPACITY_RUN}/weights.nc",
        history=f"{CAPACITY_RUN}/history.nc",
    log:
        f"{LOGS}/train_capacity/{{network}}_seed{{seed}}.log",
    wildcard_constraints:
        network="|".join(CAPACITY_NETWORKS),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards: training_memory(CAPACITY_NETWORKS[wildcards.network]),
        runtime=lambda wildcards: training_minutes(CAPACITY_NETWORKS[wildcards.network]),
        checkpoint_seconds=settings.checkpoint_seconds,
    params:
        network=lambda wildcards: CAPACITY_NETWORKS[wildcards.network].model_dump(mode="json"),
        device=settings.device,
        code=code_of("train_capacity"),
    script:
        "../scripts/train_capacity.py"


rule simulate_capacity:
    input:
        f"{CAPACITY_RUN}/weights.nc",
    output:
        f"{CAPACITY_RUN}/trials.nc",
    log:
        f"{LOGS}/simulate_capacity/{{network}}_seed{{seed}}.log",
    wildcard_constraints:
        network="|".join(CAPACITY_NETWORKS),
    conda:
        ENVIRONMENT
    params:
        trials=max(2000, round(settings.trials * settings.experiment_size)),
        code=code_of("simulate_capacity"),
    script:
        "../scripts/simulate_capacity.py"


rule simulate_ring:
    output:
        f"{RESULTS}/sensory_memory/{{ring}}/trials.nc",
    log:
        f"{LOGS}/simulate_ring/{{ring}}.log",
    wildcard_constraints:
        ring="excitation|inhibition|attraction|one_module",
    conda:
        ENVIRONMENT
    params:
        study=settings.sensory_memory.model_dump(exclude={"grid"}),
        code=code_of("simulate_ring"),
    script:
        "../scripts/simulate_ring.py"


# For each study: its paper, the numbers of its figures, the settings that it uses, and its inputs.
RING, LINEAR = settings.sensory_memory, settings.rotational
STUDIES = {
    "ring_parts": ("sensory_memory", [1, 2, 3], RING.model_dump(exclude={"grid"}), {}),
    "ring_loop": (
        "sensory_memory",
        [4, 5, 10],
        RING.model_dump(include={"time_step", "seed"}),
        ring_trials("excitation") | {"people": VAN_DEN_BERG},
    ),
    "ring_coupling": ("sensory_memory", [6], RING.model_dump(include={"time_step", "grid"}), {}),
    "ring_alternatives": (
        "sensory_memory",
        [7, 8, 9],
        RING.model_dump(include={"time_step", "grid"}),
        ring_trials("inhibition", "attraction", "one_module"),
    ),
    "linear_optima": (
        "rotational",
        [1, 3, 4],
        LINEAR.model_dump(include={"starts", "steps", "descent_steps", "seed"}),
        {},
    ),
    "linear_learning": ("rotational", [2], LINEAR.model_dump(include={"descent_steps"}), {}),
    "linear_tdr": (
        "rotational",
        [5],
        LINEAR.model_dump(include={"steps", "splits", "seed"}),
        {"park": PARK, "sessions": settings.rotational_sessions},
    ),
    "capacity_limits": (
        "capacity",
        range(1, 7),
        {},
        {
            "weights": capacity_runs("weights.nc", CAPACITY_NETWORKS),
            "trials": capacity_runs("trials.nc", CAPACITY_NETWORKS),
            "people": BAYS,
        },
    ),
    "across_papers": (
        "across",
        [""],
        LINEAR.model_dump(include={"steps", "splits", "seed"}),
        {
            "diffusion": expand(
                f"{RUN}/trials.nc", network="index_swap", seed=range(settings.seeds)
            ),
            "capacity": capacity_runs("trials.nc", ["euclidean", "angular"]),
            "ring": ring_trials("excitation")["excitation"],
            "park": PARK,
            "people": BAYS,
        },
    ),
}

for study, (paper, numbers, own_settings, inputs) in STUDIES.items():

    rule:
        name:
            study
        input:
            **inputs,
        output:
            [f"{RESULTS}/{paper}/{paper}{number}.nc" for number in numbers],
        log:
            f"{LOGS}/{study}.log",
        conda:
            ENVIRONMENT
        params:
            study=own_settings,
            code=code_of("run_study", f"misrecall.studies.{study}"),
        script:
            "../scripts/run_study.py"


for paper, names in COMPANION_FIGURES.items():

    rule:
        name:
            f"draw_{paper}"
        input:
            expand(f"{RESULTS}/{paper}/{{name}}.nc", name=names),
        output:
            expand(f"{RESULTS}/figures/{{name}}.{{kind}}", name=names, kind=["nc", "pdf"]),
            [report(f"{RESULTS}/figures/{name}.png", category=paper) for name in names],
        log:
            f"{LOGS}/figures/{paper}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            paper=paper,
            dpi={name: settings.figure(name).dpi for name in names},
            unconverged=settings.preset == "smoke",
            code=code_of("draw_companion", f"misrecall.figures.companions.{paper}"),
        script:
            "../scripts/draw_companion.py"

    rule:
        name:
            f"judge_{paper}"
        input:
            expand(f"{RESULTS}/{paper}/{{name}}.nc", name=names),
        output:
            f"{RESULTS}/claims/{paper}.csv",
        log:
            f"{LOGS}/judge_{paper}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            paper=paper,
            unconverged=settings.preset == "smoke",
            code=code_of("judge_companion", f"misrecall.claims.{paper}"),
        script:
            "../scripts/judge_companion.py"
