# The behavioural fit of each of `experiments`, as `misrecall fit` writes it.


rule fit:
    input:
        lambda wildcards: own_reports("fit"),


rule fit_table:
    input:
        lambda wildcards: settings.experiments[wildcards.table].tables,
    output:
        report(f"{RESULTS}/fit/{{table}}/report.html", category="Fits"),
        f"{RESULTS}/fit/{{table}}/summary.csv",
    log:
        f"{LOGS}/fit_table/{{table}}.log",
    wildcard_constraints:
        table="|".join(settings.experiments),
    conda:
        ENVIRONMENT
    threads: settings.sampler.chains
    resources:
        runtime=fit_minutes,
    params:
        reading=lambda wildcards: settings.experiments[wildcards.table].reading,
        asked=lambda wildcards: settings.experiments[wildcards.table].deciding_the_fit(),
        sampler=settings.sampler.model_dump(),
        code=lambda wildcards: code_of("fit_table", *settings.experiments[wildcards.table].modules),
    script:
        f"{SCRIPTS}/fit_table.py"
