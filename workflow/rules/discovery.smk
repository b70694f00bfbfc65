# Rival circuits for the simulated two-item table, and for each of `experiments`.

DISCOVERY = f"{RESULTS}/{{discovery}}"
RIVAL_RUN = f"{DISCOVERY}/networks/{{rival}}/seed{{seed}}"


wildcard_constraints:
    discovery="|".join(DISCOVERIES),
    rival="|".join(RIVALS),


rule rivals:
    input:
        f"{RESULTS}/rivals/report.html",
        f"{RESULTS}/rivals/rivals.csv",


rule discover:
    input:
        lambda wildcards: own_reports("discover"),


rule set_target:
    input:
        lambda wildcards: DISCOVERIES[wildcards.discovery].tables,
    output:
        f"{DISCOVERY}/target.nc",
    log:
        f"{LOGS}/set_target/{{discovery}}.log",
    conda:
        ENVIRONMENT
    threads: settings.sampler.chains
    resources:
        runtime=fit_minutes,
    params:
        options=lambda wildcards: DISCOVERIES[wildcards.discovery].options,
        sampler=settings.sampler.model_dump(),
        code=lambda wildcards: code_of("set_target", *DISCOVERIES[wildcards.discovery].modules),
    script:
        f"{SCRIPTS}/set_target.py"


# Its recipe holds the table's hash and options. So a new table retrains it, and an edit to the
# figure of a fit does not.
rule train_rival:
    input:
        ancient(f"{DISCOVERY}/target.nc"),
    output:
        weights=f"{RIVAL_RUN}/weights.nc",
        history=f"{RIVAL_RUN}/history.nc",
    log:
        f"{LOGS}/train_rival/{{discovery}}/{{rival}}_seed{{seed}}.log",
    priority: 1
    conda:
        training_environment("train_rival")
    resources:
        runtime=60,
        device=settings.device,
        checkpoint_seconds=settings.checkpoint_seconds,
    params:
        recipe=lambda wildcards: DISCOVERIES[wildcards.discovery].recipe,
        code=watch("train_rival", task=RivalSettings.module()),
    script:
        f"{SCRIPTS}/train_rival.py"


rule study_rival:
    input:
        weights=f"{RIVAL_RUN}/weights.nc",
        target=f"{DISCOVERY}/target.nc",
    output:
        [
            f"{RIVAL_RUN}/{name}.nc"
            for name in ("trials", "match", "planes", "mechanism", "commitment", "predictions")
        ],
    log:
        f"{LOGS}/study_rival/{{discovery}}/{{rival}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        code=watch("study_rival", "misrecall.behaviour.models.three_component"),
    script:
        f"{SCRIPTS}/study_rival.py"


rule compare_rivals:
    input:
        target=f"{DISCOVERY}/target.nc",
        networks=studied_rivals,
        recordings=ranking_recordings,
    output:
        report(f"{DISCOVERY}/report.html", category="Rivals"),
        f"{DISCOVERY}/rivals.csv",
    log:
        f"{LOGS}/compare_rivals/{{discovery}}.log",
    conda:
        ENVIRONMENT
    params:
        code=watch("compare_rivals"),
    script:
        f"{SCRIPTS}/compare_rivals.py"
