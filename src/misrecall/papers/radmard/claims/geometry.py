"""Judges the geometric findings over seeds and recipes.

A run is a row with `network`, `recipe`, `seed`, `missed` and the numbers of `summarise_geometry`.
The verdict is by the authors' measure and recipes. Ours are given beside it.
"""

from functools import partial

import pandas as pd

from misrecall.jobs.paper_settings.radmard import FIGURE4_NETWORKS
from misrecall.papers.controls import ClaimTest, Outcome
from misrecall.papers.radmard.claims.findings import COURSE, DISTANCE, FINDINGS, Finding, pooled_p
from misrecall.papers.radmard.geometry_runs import OWN_RECIPE
from misrecall.papers.shared_claims import RADMARD
from misrecall.papers.verdicts import INCONCLUSIVE, Claim, over_recipes, verdict

AUTHORS_RECIPES = (OWN_RECIPE, "chain", "softplus")


def geometry_claims(runs: pd.DataFrame) -> list[Claim]:
    """The findings about the networks that are among the `runs`."""
    return [
        test.on(runs, RADMARD)
        for finding, test in zip(FINDINGS, TESTS, strict=True)
        if finding.network in set(runs["network"])
    ]


def _by_authors_measure(runs: pd.DataFrame) -> pd.DataFrame:
    ours = {f"{moment}_ours": runs.get(moment) for moment in COURSE}
    return runs.assign(**ours, **{moment: runs.get(f"{moment}_authors") for moment in COURSE})


def _with_other_gains(runs: pd.DataFrame) -> pd.DataFrame:
    """Table 1 compares the networks of one seed and recipe. One that missed counts as absent."""
    if "gain" not in runs:
        return runs
    met = runs[runs["missed"] == ""]
    gains = met.pivot(index=["recipe", "seed"], columns="network", values="gain")
    gains = gains.reindex(columns=list(FIGURE4_NETWORKS))
    others = gains.drop(columns=DISTANCE).max(axis=1, skipna=False)
    compared = pd.DataFrame({"distance_gain": gains[DISTANCE], "others_gain": others})
    return runs.join(compared, on=["recipe", "seed"])


def _passed(finding: Finding, runs: pd.DataFrame) -> pd.Series:
    """The outcome of each run of its network that met its target and could be measured."""
    rows = runs[(runs["network"] == finding.network) & (runs["missed"] == "")]
    rows = rows[rows.reindex(columns=list(finding.shown)).notna().all(axis=1)]
    return finding.passes(rows) if len(rows) else pd.Series(dtype=bool)


def _verdict(finding: Finding, runs: pd.DataFrame) -> str:
    """By one recipe. That one network lacks something says nothing if its contrast lacks it too."""
    passed = _passed(finding, runs)
    for contrast in FINDINGS:
        if (
            contrast.claim == finding.contrast
            and passed.any()
            and not _passed(contrast, runs).any()
        ):
            return INCONCLUSIVE
    return verdict(list(passed))


def _judge(finding: Finding, every_run: pd.DataFrame) -> Outcome:
    every_run = _with_other_gains(_by_authors_measure(every_run))
    names = every_run.loc[every_run["network"] == finding.network, "recipe"].unique()
    recipes = {name: every_run[every_run["recipe"] == name] for name in names}
    verdicts = {name: _verdict(finding, rows) for name, rows in recipes.items()}
    theirs = over_recipes(verdict for name, verdict in verdicts.items() if name in AUTHORS_RECIPES)
    if len(recipes) == 1:
        [runs] = recipes.values()
        measured, note = _by_seed(finding, runs)
        return Outcome(measured, theirs, note, _count(finding, runs))
    measured = "; ".join(f"{name}: {_count(finding, rows)}" for name, rows in recipes.items())
    note = f"Of {finding.network}. The verdict is on the authors' recipes alone"
    return Outcome(
        measured, theirs, f"{note}. With ours too: {over_recipes(verdicts.values()) or 'none'}."
    )


def _count(finding: Finding, runs: pd.DataFrame) -> str:
    passed = _passed(finding, runs)
    if finding.pooled and len(passed):
        return f"p = {pooled_p(runs.loc[passed.index, finding.pooled]):.2g} over {len(passed)}"
    return f"{passed.sum()} of {len(passed)}"


def _by_seed(finding: Finding, every_run: pd.DataFrame) -> tuple[str, str]:
    """The values of one recipe's runs, and a note on them."""
    runs, passed = every_run[every_run["network"] == finding.network], _passed(finding, every_run)
    between = " → " if finding.shown == COURSE else ", "
    digits = 3 if finding.pooled or "gain" in finding.shown else 2
    values = runs.reindex(columns=list(finding.shown)).to_numpy(float)
    measured = [between.join(f"{value:.{digits}f}" for value in row) for row in values]
    notes = [f"Of {finding.network}. {finding.legend}, by seed, with one training recipe."]
    if len(passed):
        notes.append(
            f"{'Pooled,' if finding.pooled else 'Holds in'} {_count(finding, runs)} networks."
        )
        if finding.shown == COURSE:
            judged = runs.loc[passed.index]
            by_ours = finding.passes(judged.assign(**{m: judged[f"{m}_ours"] for m in COURSE}))
            notes.append(f"By our own measure of alignment, it holds in {by_ours.sum()}.")
    missed = (runs["missed"] != "").sum()
    left_out = {
        "missed the behavioural target": missed,
        "could not be measured or compared": len(runs) - len(passed) - missed,
    }
    notes += [f"Not judged: {count} that {why}." for why, count in left_out.items() if count]
    return "; ".join(measured), " ".join(notes)


TESTS = [
    ClaimTest(
        finding.claim,
        finding.figure,
        finding.published,
        finding.test,
        partial(_judge, finding),
        finding.controls,
        finding.passing,
    )
    for finding in FINDINGS
]
