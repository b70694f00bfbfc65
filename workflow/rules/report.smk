# A report gets shared, so it names no folder on this computer.
FOLDERS = {
    "data_folder": True,
    "recordings": True,
    "mirror": True,
    "experiments": True,
    "rivals": True,
    "reader": {"probabilities"},
    "rotational": {"sessions"},
}


# One file cannot wait for whichever targets were asked for. So each target ends with this job,
# which records its settings, and writes the report again from all that is there.
rule add_to_report:
    input:
        lambda wildcards: own_outputs(wildcards.target),
    output:
        report(f"{RESULTS}/settings/{{target}}.yaml", category="Settings"),
    log:
        f"{LOGS}/add_to_report/{{target}}.log",
    wildcard_constraints:
        target="|".join(catalogue.TARGETS),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        results=lambda wildcards: RESULTS,
        settings=settings.model_dump(mode="json", exclude=FOLDERS),
        code=watch("write_report"),
    script:
        f"{SCRIPTS}/write_report.py"


rule write_report:
    input:
        [ancient(f"{RESULTS}/settings/{target}.yaml") for target in reported_targets()],
    output:
        report(f"{RESULTS}/report.html", category="Report"),
        f"{RESULTS}/claims.csv",
        f"{RESULTS}/settings.yaml",
    log:
        f"{LOGS}/write_report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        results=lambda wildcards: RESULTS,
        settings=settings.model_dump(mode="json", exclude=FOLDERS),
        code=watch("write_report"),
    script:
        f"{SCRIPTS}/write_report.py"
