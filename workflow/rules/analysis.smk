rule fit_mixture:
    input:
        f"{RUN}/trials.nc",
    output:
        f"{RUN}/mixture.nc",
    log:
        f"{LOGS}/fit_mixture/{{network}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        sampler=settings.sampler.model_dump(),
        code=fingerprint("behaviour/mixture.py", "stan", "trials.py", "circular.py"),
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
    conda:
        ENVIRONMENT
    params:
        code=fingerprint("analysis/behaviour.py", "analysis/responses.py", "behaviour"),
    script:
        "../scripts/describe_behaviour.py"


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
        code=fingerprint("analysis/planes.py", "trials.py", "circular.py"),
    script:
        "../scripts/measure_planes.py"
