# Yang, Zhang & Lim (2024).
rule sensory_memory:
    input:
        outputs_of("sensory_memory"),


rule simulate_ring:
    output:
        f"{RESULTS}/sensory_memory/{{ring}}/trials.nc",
    log:
        f"{LOGS}/simulate_ring/{{ring}}.log",
    wildcard_constraints:
        ring="excitation|inhibition|attraction|one_module",
    conda:
        ENVIRONMENT
    params:
        study=settings.sensory_memory.model_dump(exclude={"grid"}),
        code=watch("simulate_ring"),
    script:
        f"{SCRIPTS}/simulate_ring.py"
