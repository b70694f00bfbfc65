# The parts of the claims table, each named after its target, and their figures in the report.
REPORTED = {
    "index": ["index_behaviour", "index_planes"],
    "radmard": [name for name in FIGURES if name.startswith(("figure", "table"))],
    "robustness": ["robustness"],
    "alleman": [name for name in FIGURES if name.startswith("alleman")],
    **COMPANION_FIGURES,
}
FOLDERS = {"data_folder": True, "recordings": True, "mirror": True}
FOLDERS |= {"reader": {"probabilities"}, "rotational": {"sessions"}}
EVIDENCE = {
    "index": {
        "behaviour": index_runs("behaviour.nc"),
        "geometry": index_runs("planes.nc"),
        "monkey": PLANES_DEMO,
    },
    "radmard": {
        "figures": [f"{RESULTS}/figures/figure{number}.nc" for number in (3, 9, 14)],
        "geometry": geometry_runs(GEOMETRY_NETWORKS[len(INDEX_NETWORKS) :], settings.figures.seed),
    },
    "robustness": {"geometry": EVERY_GEOMETRY},
}

for part, evidence in EVIDENCE.items():

    rule:
        name:
            f"judge_{part}"
        input:
            **evidence,
        output:
            f"{RESULTS}/claims/{part}.csv",
        log:
            f"{LOGS}/judge_{part}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            targets={name: NETWORKS[name].task.model_dump() for name in INDEX_NETWORKS},
            unconverged=settings.preset == "smoke",
            code=code_of("judge_claims"),
        script:
            "../scripts/judge_claims.py"


rule judge_alleman:
    input:
        **MECHANISMS,
        **AUTHORS,
    output:
        f"{RESULTS}/claims/alleman.csv",
    log:
        f"{LOGS}/judge_alleman.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        unconverged=settings.preset == "smoke",
        code=code_of("judge_alleman"),
    script:
        "../scripts/judge_alleman.py"


rule judge_claims:
    input:
        reported_claims,
    output:
        f"{RESULTS}/claims.csv",
    log:
        f"{LOGS}/judge_claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_of("gather_claims"),
    script:
        "../scripts/gather_claims.py"


rule write_report:
    input:
        claims=f"{RESULTS}/claims.csv",
        behaviour=reported_behaviour,
        figures=reported_figures,
        sessions=reported_sessions,
    output:
        report=report(f"{RESULTS}/report.html", category="Report"),
        settings=f"{RESULTS}/settings.yaml",
    log:
        f"{LOGS}/write_report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        # A report gets shared, so it names no folder on this computer.
        settings=settings.model_dump(mode="json", exclude=FOLDERS),
        code=code_of("write_report"),
    script:
        "../scripts/write_report.py"
