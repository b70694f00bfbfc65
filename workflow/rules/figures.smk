# A rule for each figure, named after it. Its inputs become the arguments of `gather` in
# misrecall/figures/<name>.py.

FIGURE4_NETWORKS = [
    f"feature_{name}" for name in ("optimal", "no_swap", "flat_swap", "distance_swap")
]
SWAPPING = [f"feature_{shape}_swap" for shape in ("flat", "distance", "frequent", "sharp")]
WINDOWED = ["feature_optimal", *(f"feature_optimal_window{steps}" for steps in WINDOWS)]

# For each figure: which file it reads, of which networks.
READS = {
    "figure3": {"swaps": SWAPPING, "samples": ["feature_optimal", *SWAPPING[:3]]},
    "figure4": {"layout_planes": FIGURE4_NETWORKS},
    "figure5": {"ring_geometry": ["feature_frequent_swap"]},
    "figure8": {"layout_planes": FIGURE4_NETWORKS},
    "figure9": {"samples": ["feature_squared_error", "feature_frequent_swap"]},
    "figure10": {"layout_planes": WINDOWED},
    "figure11": {"ring_geometry": ["feature_frequent_swap"]},
    "figure13": {"sweep_match": ["cue_combination"]},
    "figure14": {"grid_match": ["cue_combination"]},
    "table1": {"layout_planes": FIGURE4_NETWORKS},
}
# A figure of geometry says so if one of its networks missed its behavioural target.
for reads in READS.values():
    reads["target"] = reads.get("layout_planes", reads.get("ring_geometry", []))

EVERY_GEOMETRY = geometry_runs([*settings.robustness, *settings.variants], range(settings.seeds))
# Figures of the index-cued networks show every seed.
INDEX_PLANES = {"all_planes": index_runs("planes.nc"), "monkey": PLANES_DEMO}
SESSIONS = {"mechanisms": [f"{RESULTS}/recordings/mechanisms.nc"]}
POOLED = [f"{RESULTS}/recordings/planes.nc"]
AUTHORS = {"authors": settings.data_file("alleman2024/bhv_model-pr.pkl")}
SWAPPING_TASKS = {"retro": "index_swap", "pro": "index_prospective"}
MECHANISMS = {
    **SESSIONS,
    **{task: [f"{RESULTS}/networks/{name}/mechanisms.nc"] for task, name in SWAPPING_TASKS.items()},
    "pooled": POOLED,
    "target": expand(
        f"{RUN}/target.nc", network=SWAPPING_TASKS.values(), seed=range(settings.seeds)
    ),
}
ALSO_READS = {
    "index_behaviour": {"all_behaviour": index_runs("behaviour.nc")},
    "index_planes": INDEX_PLANES,
    "figure4": INDEX_PLANES | {"pooled": POOLED if RECORDED else []},
    "figure5": {"retro": MECHANISMS["retro"]},
    "alleman": MECHANISMS,
    "alleman1": {"types": [f"{RESULTS}/recordings/response_types.nc"], **AUTHORS},
    **dict.fromkeys(["alleman2", "alleman3", "alleman_controls"], SESSIONS),
    "robustness": {"geometry": EVERY_GEOMETRY},
    "figure12": {"schedule": [f"{RESULTS}/networks/cue_combination/schedule.nc"]},
    "figure15": {"schedule": [f"{RESULTS}/networks/index_swap/schedule.nc"]},
}
ARGUMENTS = {
    "figure9": {"task": settings.networks["feature_squared_error"].task.model_dump()},
    "figure10": {"windows": [settings.networks[name].window or 40 for name in WINDOWED]},
}

for figure in FIGURES:

    rule:
        name:
            # The targets of these names also update the report.
            f"draw_{figure}" if figure in ("robustness", "alleman") else figure
        input:
            **figure_inputs(figure, READS.get(figure, {})),
            **ALSO_READS.get(figure, {}),
        output:
            multiext(f"{RESULTS}/figures/{figure}", ".nc", ".pdf"),
            report(
                f"{RESULTS}/figures/{figure}.png",
                category="alleman" if figure.startswith("alleman") else "radmard",
            ),
        log:
            f"{LOGS}/figures/{figure}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            figure=settings.figure(figure).model_dump(),
            arguments=ARGUMENTS.get(figure, {}),
            unconverged=settings.preset == "smoke",
            code=code_of("draw_figure", f"misrecall.figures.{figure}"),
        script:
            "../scripts/draw_figure.py"
