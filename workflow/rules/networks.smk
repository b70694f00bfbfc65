NETWORK_CODE = fingerprint("networks/diffusion", "circular.py")


rule train:
    output:
        weights=f"{RUN}/weights.nc",
        history=f"{RUN}/history.nc",
    log:
        f"{LOGS}/train/{{network}}_seed{{seed}}.log",
    # The longest jobs start first.
    priority: 1
    conda:
        ENVIRONMENT
    params:
        network=network_settings,
        code=NETWORK_CODE,
    script:
        "../scripts/train.py"


rule simulate:
    input:
        f"{RUN}/weights.nc",
    output:
        f"{RUN}/trials.nc",
    log:
        f"{LOGS}/simulate/{{network}}_seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        trials=settings.trials,
        code=NETWORK_CODE,
    script:
        "../scripts/simulate.py"
