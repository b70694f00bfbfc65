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
        sampler=settings.network_sampler.model_dump(),
        code=watch("fit_mixture"),
    script:
        f"{SCRIPTS}/fit_mixture.py"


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
        code=watch("describe_behaviour"),
    script:
        f"{SCRIPTS}/describe_behaviour.py"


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
        code=watch("fit_swap_function"),
    script:
        f"{SCRIPTS}/fit_swap_function.py"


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
        code=watch("check_target"),
    script:
        f"{SCRIPTS}/check_target.py"
