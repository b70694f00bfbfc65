# Networks for tasks of your own, and for each of `imitations`.

IMITATION = f"{RESULTS}/imitate/{{imitation}}"
IMITATION_RUN = f"{IMITATION}/networks/seed{{seed}}"


wildcard_constraints:
    imitation="|".join(settings.imitations),


rule tasks:
    input:
        reports_of_own_tasks,


rule imitate:
    input:
        lambda wildcards: own_reports("imitate", "imitations"),


rule explain:
    input:
        f"{RUN}/weights.nc",
    output:
        report(f"{RUN}/report.html", category="Tasks"),
    log:
        f"{LOGS}/explain/{{network}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        task=configured_task,
        code=watch("explain"),
    script:
        f"{SCRIPTS}/explain.py"


rule learn_target:
    input:
        lambda wildcards: settings.imitations[wildcards.imitation].tables,
    output:
        f"{IMITATION}/target.nc",
    log:
        f"{LOGS}/learn_target/{{imitation}}.log",
    conda:
        ENVIRONMENT
    params:
        reading=lambda wildcards: settings.imitations[wildcards.imitation].reading,
        seed=settings.sampler.seed,
        rough=not CONVERGED,
        code=watch("learn_target"),
    script:
        f"{SCRIPTS}/learn_target.py"


rule train_imitation:
    input:
        f"{IMITATION}/target.nc",
    output:
        weights=f"{IMITATION_RUN}/weights.nc",
        history=f"{IMITATION_RUN}/history.nc",
    log:
        f"{LOGS}/train_imitation/{{imitation}}_seed{{seed}}.log",
    priority: 1
    conda:
        training_environment("train_imitation")
    resources:
        runtime=60,
        device=settings.device,
        checkpoint_seconds=settings.checkpoint_seconds,
    params:
        size=imitation_size,
        code=watch("train_imitation", task=TableSettings.module()),
    script:
        f"{SCRIPTS}/train_imitation.py"


rule study_imitation:
    input:
        weights=f"{IMITATION_RUN}/weights.nc",
        target=f"{IMITATION}/target.nc",
    output:
        [
            f"{IMITATION_RUN}/{name}.nc"
            for name in ("match", "circuit", "trials", "responses", "held_out")
        ],
    log:
        f"{LOGS}/study_imitation/{{imitation}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        code=watch("study_imitation"),
    script:
        f"{SCRIPTS}/study_imitation.py"


rule report_imitation:
    input:
        target=f"{IMITATION}/target.nc",
        matches=expand(f"{IMITATION_RUN}/match.nc", seed=SEEDS, allow_missing=True),
    output:
        report(f"{IMITATION}/report.html", category="Imitations"),
        f"{IMITATION}/held_out.csv",
        f"{IMITATION}/responses.csv",
    log:
        f"{LOGS}/report_imitation/{{imitation}}.log",
    conda:
        ENVIRONMENT
    params:
        code=watch("report_imitation"),
    script:
        f"{SCRIPTS}/report_imitation.py"
