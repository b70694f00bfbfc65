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
        simulator=settings.simulator.model_dump(exclude={"planted", "sessions"}),
        code=watch("simulate_session"),
    script:
        f"{SCRIPTS}/simulate_session.py"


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
        paths=session_paths,
        reader=settings.reader.model_dump(mode="json"),
        code=watch("read_session"),
    script:
        f"{SCRIPTS}/read_session.py"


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
        sampler=settings.sampler.model_dump(),
        code=watch("fit_response_types"),
    script:
        f"{SCRIPTS}/fit_response_types.py"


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
        mixture=settings.mixture.model_dump(),
        sampler=settings.sampler.model_dump(exclude={"warmup", "draws"}),
        code=watch("fit_neural_mixtures"),
    script:
        f"{SCRIPTS}/fit_neural_mixtures.py"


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
        validation=settings.validation.model_dump(),
        code=watch("cross_validate"),
    script:
        f"{SCRIPTS}/cross_validate.py"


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
        code=watch("gather_sessions"),
    script:
        f"{SCRIPTS}/gather_sessions.py"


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
        region=settings.plane_region,
        code=watch("pool_planes"),
    script:
        f"{SCRIPTS}/pool_planes.py"
