# Yang, Zhang & Lim (2024).
RINGS = ["excitation", "inhibition", "attraction", "one_module"]


rule sensory_memory:
    input:
        outputs_of("sensory_memory"),


rule simulate_ring:
    output:
        f"{RESULTS}/sensory_memory/{{ring}}/trials.nc",
    log:
        f"{LOGS}/simulate_ring/{{ring}}.log",
    wildcard_constraints:
        ring="|".join(RINGS),
    conda:
        ENVIRONMENT
    params:
        study=settings.sensory_memory.model_dump(exclude={"grid"}),
        code=watch("simulate_ring"),
    script:
        f"{SCRIPTS}/simulate_ring.py"


rule repeat_rings:
    output:
        **{ring: f"{RESULTS}/sensory_memory/{ring}/seed{{seed}}/trials.nc" for ring in RINGS},
    log:
        f"{LOGS}/repeat_rings/seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        study=settings.sensory_memory.model_dump(exclude={"grid"}),
        code=watch("repeat_rings"),
    script:
        f"{SCRIPTS}/repeat_rings.py"
