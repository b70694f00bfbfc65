rule train:
    output:
        weights=f"{RUN}/weights.nc",
        history=f"{RUN}/history.nc",
    log:
        f"{LOGS}/train/{{network}}_seed{{seed}}.log",
    # The longest jobs start first.
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards: training_memory(NETWORKS[wildcards.network]),
        runtime=lambda wildcards: training_minutes(NETWORKS[wildcards.network]),
        # A resource, because a changed param would train the network again.
        checkpoint_seconds=settings.checkpoint_seconds,
    params:
        network=network_settings,
        device=settings.device,
        code=training_code,
    script:
        "../scripts/train.py"


rule simulate:
    input:
        f"{RUN}/weights.nc",
    output:
        f"{RUN}/trials.nc",
    log:
        f"{LOGS}/simulate/{{network}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        trials=settings.trials,
        code=code_of("simulate"),
    script:
        "../scripts/simulate.py"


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
        size=settings.experiment_size,
        code=code_of("run_experiment"),
    script:
        "../scripts/run_experiment.py"


rule describe_task:
    output:
        f"{RESULTS}/networks/{{network}}/schedule.nc",
    log:
        f"{LOGS}/describe_task/{{network}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        network=network_settings,
        code=code_of("describe_task"),
    script:
        "../scripts/describe_task.py"
