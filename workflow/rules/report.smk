rule judge_claims:
    input:
        behaviour=index_runs("behaviour.nc"),
        planes=index_runs("planes.nc"),
        monkey=PLANES_DEMO,
    output:
        f"{RESULTS}/claims.csv",
    log:
        f"{LOGS}/judge_claims.log",
    conda:
        ENVIRONMENT
    params:
        targets={name: settings.networks[name].task.model_dump() for name in INDEX_NETWORKS},
        unconverged=settings.preset == "smoke",
        code=fingerprint("claims", "analysis", "readers/planes_demo.py"),
    script:
        "../scripts/judge_claims.py"


rule write_report:
    input:
        claims=f"{RESULTS}/claims.csv",
        behaviour=index_runs("behaviour.nc"),
        figures=rules.index_planes.output + rules.index_behaviour.output,
    output:
        report=f"{RESULTS}/report.html",
        settings=f"{RESULTS}/settings.yaml",
    log:
        f"{LOGS}/write_report.log",
    conda:
        ENVIRONMENT
    params:
        # A report gets shared, so it names no folder on this computer.
        settings=settings.model_dump(mode="json", exclude={"data_folder"}),
        code=fingerprint("report"),
    script:
        "../scripts/write_report.py"
