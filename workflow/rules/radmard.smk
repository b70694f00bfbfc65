# Radmard, Bays & Lengyel (2025).

# The experiment behind each result.
EXPERIMENT_OF = {
    "layout_planes": "layouts",
    "ring_geometry": "rings",
    "samples": "samples",
    "sweep_match": "cue_sweep",
    "grid_match": "cue_grid",
}


rule radmard:
    input:
        outputs_of("index"),
        outputs_of("radmard"),


rule robustness:
    input:
        outputs_of("robustness"),


rule measure_planes:
    input:
        f"{RUN}/trials.nc",
    output:
        f"{RUN}/planes.nc",
    log:
        f"{LOGS}/measure_planes/{{network}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        **runs("measure_planes"),
        planes=settings.planes.model_dump(),
    script:
        SCRIPT


rule run_experiment:
    input:
        f"{RUN}/weights.nc",
    output:
        # Large, and quick to make again.
        temp(f"{RUN}/trials_{{experiment}}.nc"),
    log:
        f"{LOGS}/run_experiment/{{network}}_seed{{seed}}_{{experiment}}.log",
    conda:
        ENVIRONMENT
    params:
        **runs("run_experiment"),
        size=settings.experiment_size,
    script:
        SCRIPT


rule analyse_experiment:
    input:
        experiment_trials,
    output:
        f"{RUN}/{{result}}.nc",
    log:
        f"{LOGS}/analyse_experiment/{{network}}_seed{{seed}}_{{result}}.log",
    wildcard_constraints:
        result="|".join(EXPERIMENT_OF),
    conda:
        ENVIRONMENT
    params:
        **runs("analyse_experiment"),
        planes=settings.planes.model_dump(),
    script:
        SCRIPT


rule describe_task:
    output:
        f"{RESULTS}/networks/{{network}}/schedule.nc",
    log:
        f"{LOGS}/describe_task/{{network}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **runs("describe_task"),
        network=network_settings,
    script:
        SCRIPT
