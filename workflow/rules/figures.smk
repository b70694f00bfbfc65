# A rule for each study, each figure and each target's claims under misrecall/papers/.
# Each of those files says what it reads, so adding one needs no edit here.

for study in catalogue.studies():
    inputs, forms, given = reads_of(study, settings.figures.seed)

    rule:
        name:
            study.name
        input:
            unpack(inputs),
        output:
            [f"{RESULTS}/{study.paper}/{name}.nc" for name in study.constant("MAKES")],
        log:
            f"{LOGS}/{study.name}.log",
        conda:
            ENVIRONMENT
        params:
            part=study.module,
            forms=forms,
            given=given,
            code=watch("run_study", study.module),
        script:
            f"{SCRIPTS}/run_study.py"


for figure in catalogue.figures():
    inputs, forms, given = reads_of(figure, settings.figure(figure.name).seed)

    rule:
        name:
            f"draw_{figure.name}" if figure.name in catalogue.TARGETS else figure.name
        input:
            unpack(inputs),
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
            forms=forms,
            given=given,
            figure=settings.figure(figure.name).model_dump(),
            converged=CONVERGED,
            code=watch("draw_figure", figure.module),
        script:
            f"{SCRIPTS}/draw_figure.py"


for target in catalogue.TARGETS:
    claims = catalogue.claims(target)
    inputs, forms, given = reads_of(claims, settings.figures.seed)

    rule:
        name:
            f"judge_{target}"
        input:
            unpack(inputs),
        output:
            f"{RESULTS}/claims/{target}.csv",
        log:
            f"{LOGS}/judge_{target}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            part=claims.module,
            forms=forms,
            given=given,
            converged=CONVERGED,
            code=watch("judge_claims", claims.module),
        script:
            f"{SCRIPTS}/judge_claims.py"
