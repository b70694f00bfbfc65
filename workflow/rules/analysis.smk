rule fit_mixture:
    input:
        f"{RUN}/trials.nc",
    output:
        f"{RUN}/mixture.nc",
    log:
        f"{LOGS}/fit_mixture/{{network}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    threads: settings.sampler.chains
    resources:
        runtime=fit_minutes,
    params:
        sampler=settings.sampler.model_dump(),
        code=code_of("fit_mixture"),
    script:
        "../scripts/fit_mixture.py"


rule describe_behaviour:
    input:
        trials=f"{RUN}/trials.nc",
        mixture=f"{RUN}/mixture.nc",
    output:
        f"{RUN}/behaviour.nc",
    log:
        f"{LOGS}/describe_behaviour/{{network}}_seed{{seed}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_of("describe_behaviour"),
    script:
        "../scripts/describe_behaviour.py"


rule check_target:
    input:
        target_evidence,
    output:
        f"{RUN}/target.nc",
    log:
        f"{LOGS}/check_target/{{network}}_seed{{seed}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_of("check_target"),
    script:
        "../scripts/check_target.py"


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
        planes=settings.planes.model_dump(),
        code=code_of("measure_planes"),
    script:
        "../scripts/measure_planes.py"


rule fit_swap_function:
    input:
        f"{RUN}/trials.nc",
    output:
        posterior=f"{RUN}/swap_function.nc",
        swaps=f"{RUN}/swaps.nc",
    log:
        f"{LOGS}/fit_swap_function/{{network}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    threads: settings.sampler.chains
    resources:
        runtime=fit_minutes,
    params:
        sampler=settings.sampler.model_dump(),
        approximate=settings.approximate_swap_function,
        code=code_of("fit_swap_function"),
    script:
        "../scripts/fit_swap_function.py"


# The experiment behind each result.
EXPERIMENT_OF = {
    "layout_planes": "layouts",
    "ring_geometry": "rings",
    "samples": "samples",
    "sweep_match": "cue_sweep",
    "grid_match": "cue_grid",
}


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
        planes=settings.planes.model_dump(),
        code=code_of("analyse_experiment"),
    script:
        "../scripts/analyse_experiment.py"
