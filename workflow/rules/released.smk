# Released names of rules that now go by others.
RENAMED = {
    "linear_optima": [f"{RESULTS}/rotational/rotational{number}.nc" for number in (1, 3, 4)],
    "linear_learning": rules.rotational_learning.output,
    "linear_tdr": rules.rotational_tdr.output,
    "draw_sensory_memory": figures_of("sensory_memory"),
    "draw_rotational": figures_of("rotational"),
    "draw_capacity": figures_of("capacity"),
    "judge_claims": [f"{RESULTS}/claims.csv"],
}

for released, outputs in RENAMED.items():

    rule:
        name:
            released
        input:
            list(outputs),
