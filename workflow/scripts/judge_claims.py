"""Judges the claims of Radmard et al. that its inputs bear on."""

from typing import Any

from misrecall import storage
from misrecall.jobs import running, runs
from misrecall.papers.radmard.behaviour import misses
from misrecall.papers.radmard.claims import radmard
from misrecall.papers.radmard.claims.geometry import geometry_claims
from misrecall.papers.verdicts import claims_table
from misrecall.settings import IndexCuedSettings


def main(job: Any) -> None:
    inputs, table = dict(job.input.items()), runs.geometry_table(job.input.geometry)
    claims, exact = [], []
    if "behaviour" in inputs:
        behaviour = runs.load_runs(inputs["behaviour"])
        targets = {name: IndexCuedSettings(**task) for name, task in job.params.targets.items()}
        for name in radmard.BEHAVIOUR:
            claims.append(radmard.index_claim(name, behaviour.sel(network=name), targets[name]))
        table["missed"] = [
            "; ".join(misses(behaviour.sel(network=name, seed=seed), targets[name]))
            for name, seed in zip(table["network"], table["seed"], strict=True)
        ]
    if "figures" in inputs:
        claims += radmard.figure_claims(*map(storage.load, inputs["figures"]))
    claims += geometry_claims(table)
    if "monkey" in inputs:
        exact = radmard.monkey_claims(runs.monkey_planes(inputs["monkey"]))
    storage.save_table(claims_table(claims, not job.params.unconverged, exact), job.output[0])


running.run(main, globals())
