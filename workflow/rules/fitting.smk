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
        **runs("fit_mixture"),
        sampler=settings.sampler.model_dump(),
    script:
        SCRIPT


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
        **runs("describe_behaviour"),
    script:
        SCRIPT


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
        **runs("fit_swap_function"),
        sampler=settings.sampler.model_dump(),
        approximate=settings.approximate_swap_function,
    script:
        SCRIPT


rule check_target:
    input:
        trials=f"{RUN}/trials.nc",
        behaviour=target_behaviour,
    output:
        f"{RUN}/target.nc",
    log:
        f"{LOGS}/check_target/{{network}}_seed{{seed}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **runs("check_target"),
    script:
        SCRIPT
