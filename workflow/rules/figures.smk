rule draw_figure4:
    input:
        planes=index_runs("planes.nc"),
        monkey=PLANES_DEMO,
    output:
        multiext(f"{RESULTS}/figures/figure4", ".nc", ".pdf", ".png"),
    log:
        f"{LOGS}/draw_figure4.log",
    conda:
        ENVIRONMENT
    params:
        dpi=settings.figures.dpi,
        unconverged=settings.preset == "smoke",
        code=fingerprint("figures", "analysis", "readers/planes_demo.py"),
    script:
        "../scripts/draw_figure4.py"


rule draw_index_behaviour:
    input:
        index_runs("behaviour.nc"),
    output:
        multiext(f"{RESULTS}/figures/index_behaviour", ".nc", ".pdf", ".png"),
    log:
        f"{LOGS}/draw_index_behaviour.log",
    conda:
        ENVIRONMENT
    params:
        dpi=settings.figures.dpi,
        unconverged=settings.preset == "smoke",
        code=fingerprint("figures", "analysis"),
    script:
        "../scripts/draw_index_behaviour.py"
