# A rule for each study, each figure and each target's claims under misrecall/papers/.
# Each of those files says what it reads, so adding one needs no edit here.

for study in catalogue.studies():
    reads = needs(study, settings, settings.figures.seed)

    rule:
        name:
            study.name
        input:
            **reads.inputs,
        output:
            [f"{RESULTS}/{study.paper}/{name}.nc" for name in study.declared("MAKES")],
        log:
            f"{LOGS}/{study.name}.log",
        conda:
            ENVIRONMENT
        params:
            part=study.module,
            forms=reads.forms,
            given=reads.values,
            code=watch("run_study", study.module),
        script:
            f"{SCRIPTS}/run_study.py"


for figure in catalogue.figures():
    reads = needs(figure, settings, settings.figure(figure.name).seed)

    rule:
        name:
            f"draw_{figure.name}" if figure.name in catalogue.TARGETS else figure.name
        input:
            **reads.inputs,
        output:
            multiext(f"{RESULTS}/figures/{figure.name}", ".nc", ".pdf"),
            report(f"{RESULTS}/figures/{figure.name}.png", category=figure.paper),
        log:
            f"{LOGS}/figures/{figure.name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            part=figure.module,
            forms=reads.forms,
            given=reads.values,
            figure=settings.figure(figure.name).model_dump(),
            converged=CONVERGED,
            code=watch("draw_figure", figure.module),
        script:
            f"{SCRIPTS}/draw_figure.py"


for target in catalogue.TARGETS:
    claims = catalogue.claims(target)
    reads = needs(claims, settings, settings.figures.seed)

    rule:
        name:
            f"judge_{target}"
        input:
            **reads.inputs,
        output:
            f"{RESULTS}/claims/{target}.csv",
        log:
            f"{LOGS}/judge_{target}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            part=claims.module,
            forms=reads.forms,
            given=reads.values,
            converged=CONVERGED,
            code=watch("judge_claims", claims.module),
        script:
            f"{SCRIPTS}/judge_claims.py"
