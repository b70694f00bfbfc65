# misrecall: behaviour in, circuit hypothesis out. The settings are in config/README.md.


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/networks.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/recordings.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/companions.smk"
include: "workflow/rules/report.smk"


rule default:
    default_target: True
    input:
        f"{RESULTS}/report.html",
        f"{RESULTS}/claims.csv",


# Each of these adds its own claims and figures to the report.
rule radmard:
    input:
        rules.default.input,


rule robustness:
    input:
        rules.default.input,


rule alleman:
    input:
        rules.default.input,


rule sensory_memory:
    input:
        rules.default.input,


rule rotational:
    input:
        rules.default.input,


rule capacity:
    input:
        rules.default.input,


rule across:
    input:
        rules.default.input,


rule all:
    input:
        rules.default.input,
