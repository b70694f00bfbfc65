# Alleman et al. (2024).

# A group is the recordings, or one network. Its sessions are recording sessions, or seeds.
GROUP = f"{RESULTS}/{{group}}"
SESSION = f"{GROUP}/{{session}}"
SIMULATED = [
    f"{mechanism}_{number}"
    for mechanism in dict.fromkeys(settings.simulator.planted)
    for number in range(settings.simulator.sessions)
]


wildcard_constraints:
    group="recordings|networks/[^/]+",
    session="[A-Za-z0-9_-]+",


rule alleman:
    input:
        outputs_of("alleman"),


rule simulate_session:
    output:
        directory(f"{RESULTS}/simulated/{{mechanism}}_{{number}}"),
    log:
        f"{LOGS}/simulate_session/{{mechanism}}_{{number}}.log",
    wildcard_constraints:
        number=r"\d+",
    conda:
        ENVIRONMENT
    params:
        **runs("simulate_session"),
        simulator=settings.simulator.model_dump(exclude={"planted", "sessions"}),
    script:
        SCRIPT


rule read_session:
    input:
        files=session_files,
        probabilities=[str(path) for path in [settings.reader.probabilities] if path],
    output:
        f"{RESULTS}/recordings/{{session}}/trials.nc",
    log:
        f"{LOGS}/read_session/{{session}}.log",
    conda:
        ENVIRONMENT
    params:
        **runs("read_session"),
        paths=session_paths,
        reader=settings.reader.model_dump(mode="json"),
    script:
        SCRIPT


rule fit_response_types:
    input:
        of_sessions("trials.nc"),
    output:
        f"{GROUP}/response_types.nc",
    log:
        f"{LOGS}/fit_response_types/{{group}}.log",
    conda:
        ENVIRONMENT
    threads: settings.sampler.chains
    resources:
        runtime=fit_minutes,
    params:
        **runs("fit_response_types"),
        sampler=settings.sampler.model_dump(),
    script:
        SCRIPT


rule fit_neural_mixtures:
    input:
        trials=f"{SESSION}/trials.nc",
        types=f"{GROUP}/response_types.nc",
    output:
        f"{SESSION}/neural_mixtures.nc",
    log:
        f"{LOGS}/fit_neural_mixtures/{{group}}/{{session}}.log",
    conda:
        ENVIRONMENT
    threads: settings.sampler.chains
    resources:
        runtime=fit_minutes,
    params:
        **runs("fit_neural_mixtures"),
        mixture=settings.mixture.model_dump(),
        sampler=settings.sampler.model_dump(exclude={"warmup", "draws"}),
    script:
        SCRIPT


rule cross_validate:
    input:
        trials=f"{SESSION}/trials.nc",
        types=f"{GROUP}/response_types.nc",
    output:
        f"{SESSION}/validation.nc",
    log:
        f"{LOGS}/cross_validate/{{group}}/{{session}}.log",
    conda:
        ENVIRONMENT
    resources:
        runtime=fit_minutes,
    params:
        **runs("cross_validate"),
        validation=settings.validation.model_dump(),
    script:
        SCRIPT


rule gather_sessions:
    input:
        types=f"{GROUP}/response_types.nc",
        mixtures=of_sessions("neural_mixtures.nc"),
        validations=of_sessions("validation.nc"),
    output:
        mechanisms=f"{GROUP}/mechanisms.nc",
        sessions=f"{GROUP}/sessions.csv",
    log:
        f"{LOGS}/gather_sessions/{{group}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **runs("gather_sessions"),
    script:
        SCRIPT


rule pool_planes:
    input:
        of_sessions("trials.nc", "recordings"),
    output:
        f"{RESULTS}/recordings/planes.nc",
    log:
        f"{LOGS}/pool_planes.log",
    conda:
        ENVIRONMENT
    params:
        **runs("pool_planes"),
        region=settings.plane_region,
    script:
        SCRIPT
