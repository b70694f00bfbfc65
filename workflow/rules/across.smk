# One paper's analyses on another's networks.
rule across:
    input:
        outputs_of("across"),
