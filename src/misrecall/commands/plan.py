"""`misrecall plan`: what an experiment could show, before it is run."""

import re
import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from misrecall.behaviour import models
from misrecall.commands.printing import show
from misrecall.errors import InputError


def plan(
    *,
    out: Path,
    model: str | None = None,
    value: list[str] | None = None,
    fit: Path | None = None,
    where: list[str] | None = None,
    spread: float | None = None,
    set_size: str = "",
    locations: int = 8,
    trials: str = "50,100,200",
    subjects: str = "10,20,40",
    effect: str | None = None,
    effect_sd: float | None = None,
    between: bool = False,
    formula: list[str] | None = None,
    hierarchical: bool = False,
    alpha: float = 0.05,
    rank: str | None = None,
    simulations: int | None = None,
    rank_simulations: int | None = None,
    seed: Annotated[int, Parameter(validator=validators.Number(gte=0, lt=2**31))] = 0,
) -> None:
    """Simulate an experiment, to see how many trials and subjects it needs.

    Parameters
    ----------
    out
        The folder for report.html and the tables.
    model
        The model to simulate, as `misrecall models` lists it. The default is three_component.
    value
        A parameter of its typical subject: kappa=10, or kappa=18,12,8 for three set sizes.
        Can be repeated.
    fit
        A folder that `misrecall fit` wrote, to simulate in place of --model.
    where
        The group to simulate, if that fit has several, as in cue=valid. Can be repeated.
    spread
        The SD of subjects on the log and log-odds scales. By default 0.3, or the fit's subjects.
    set_size
        As in 4, 1-4 or 1,2,4. By default the fit's, or else 4, or 1,2,4,6 if a model needs several.
    locations
        Places on the ring, for the models that use them.
    trials
        The numbers to try, for each subject at each set size and in each condition.
    subjects
        The numbers to try. With --between, they are for each condition.
    effect
        What a second condition adds to one parameter, as in p_guess=0.05. This gives the power of
        a t test on the subjects' maximum-likelihood estimates.
    effect_sd
        How much that effect varies between subjects. By default half of its size.
    between
        Each condition has subjects of its own.
    formula
        Fit both conditions at once, as in 'p_guess ~ condition', so that they share the other
        parameters. Can be repeated, and can name set_size.
    hierarchical
        The test is that of `fit --subject` with formulas, in place of the t test. It is slower.
    alpha
        The level of the two-sided test.
    rank
        Other models, to see whether AIC and BIC would tell them apart: names with commas, or all.
    simulations
        The most people to simulate for each number of trials. By default recovery takes 400, or
        10 times the most subjects, and power takes as many as make it known within 0.05.
    rank_simulations
        People simulated from each ranked model. By default 40, or twice the most subjects.
    seed
        The seed of every random draw.
    """
    if model and fit:
        raise InputError("A fit brings its own model. Give either --model or --fit.")
    values = _pairs("--value", value or [], "kappa=10")
    from misrecall import out_folder
    from misrecall.planning import outlook, study

    settings = study.checked(
        {
            "values": {name: text.split(",") for name, text in values.items()},
            "where": _pairs("--where", where or [], "cue=valid"),
            "spread": spread,
            "set_sizes": _counts("--set-size", set_size),
            "locations": locations,
            "trials": _counts("--trials", trials),
            "subjects": _counts("--subjects", subjects),
            "effect": _pairs("--effect", [effect] if effect else [], "p_guess=0.05"),
            "effect_sd": effect_sd,
            "between": between,
            "formulas": formula or [],
            "hierarchical": hierarchical,
            "alpha": alpha,
            "rank": models.listed(rank) if rank else [],
            "simulations": simulations,
            "rank_simulations": rank_simulations,
        }
    )
    outlook.check_folder(out)
    with out_folder.claimed(out, outlook.FILES):
        found = study.run(fit or model or models.DEFAULT, settings, seed)
        found.write(out)

    recovered = found.parameter_recovery.query("subjects == 1")
    print("Parameter recovery for one subject (simulated):")
    show(recovered[["parameter", "set_size", "trials", "truth", "bias", "rmse", "correlation"]])
    if found.model_recovery is not None:
        print("\nHow often the right model is chosen (simulated):")
        right = found.model_recovery.query("simulated == chosen")
        keys = ["simulated", "trials", "subjects"]
        show(right.pivot_table("share", keys, "criterion", sort=False).reset_index())
    if found.power is not None:
        print(f"\nPower of a {found.power['test'].iloc[0]} (simulated):")
        columns = ["trials", "subjects", "power", "lower", "upper", "no_effect", "experiments"]
        show(found.power[columns].round(3))
    print(f"Wrote {out / 'report.html'}", file=sys.stderr)


def _pairs(flag: str, given: list[str], example: str) -> dict[str, str]:
    pairs = {}
    for text in given:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or name in pairs:
            raise InputError(f"Cannot use {flag} {text!r}. Name each once, as in {example}.")
        pairs[name] = value
    return pairs


def _counts(flag: str, text: str) -> list[int]:
    counts: list[int] = []
    for part in text.split(",") if text else []:
        found = re.fullmatch(r"\s*([0-9]{1,6})(?:[-–]([0-9]{1,2}))?\s*", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"Cannot read {flag} {part!r}. Write whole numbers with commas.")
        counts += range(int(found[1]), int(found[2] or found[1]) + 1)
    return counts
