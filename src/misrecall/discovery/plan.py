"""All that is learned from the people's data before any network is trained."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from misrecall import console, out_folder, storage
from misrecall.behaviour import models
from misrecall.behaviour.design.formulas import parse
from misrecall.behaviour.fitting import Fit, fit
from misrecall.behaviour.models.base import Method
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.behaviour.targets import bias
from misrecall.behaviour.targets.match import cells_of
from misrecall.discovery import held_out, modelled, target
from misrecall.discovery.description import describe
from misrecall.discovery.design import Cells, Design, by_cell, labelled
from misrecall.errors import InputError
from misrecall.settings import RIVALS, RIVALS_WITH_LOCATIONS, ExperimentSettings, SamplerSettings
from misrecall.trials import require, set_sizes

Cue = Literal["auto", "index"]
SIGNIFICANT = 0.05
SECOND_CUE = (
    "With locations, the mark of misselection names a place, and acts as a second cue. So "
    "expect a misread cue. For true misselection, use --cue index --set-size 2."
)


@dataclass(frozen=True)
class Plan:
    """The networks' target, and what they will be judged against."""

    trials: xr.Dataset  # with `held`, which marks those that the target never saw
    people: xr.Dataset  # as `describe` gives them
    scores: xr.Dataset  # the target model's first, on the held-out trials
    reports: xr.Dataset | None  # every report, if displays were reported more than once
    task: ExperimentSettings
    wanted: ExperimentSettings  # the task, but with the mixture of all trials
    sampler: SamplerSettings
    method: str
    subjects: bool
    warnings: list[str]
    model: str = models.DEFAULT  # whose distribution is the target
    account: xr.Dataset | None = None  # of any other model, as `modelled.account` gives it
    design: pd.DataFrame | None = None  # as `cells`, if there is more to it than the set size

    @property
    def aimed_at(self) -> str:
        """What a network is judged against, in words."""
        return "the people" if self.account is None else f"the fitted {self.model} model"

    @property
    def held(self) -> xr.Dataset:
        return self.trials.isel(trial=self.trials["held"].to_numpy())

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each of the task's, in the user's own columns."""
        sizes = pd.DataFrame({"set_size": [recall.set_size for recall in self.task.behaviour]})
        return sizes if self.design is None else self.design

    @property
    def counts(self) -> list[int]:
        """The people's trials in each cell."""
        return np.bincount(cells_of(self.trials, self.task)).tolist()

    def save(self, path: Path | str) -> None:
        attrs = storage.derived_from(self.trials, self.sampler)
        attrs |= {"task": self.task.model_dump_json(), "wanted": self.wanted.model_dump_json()}
        attrs |= {"method": self.method, "subjects": int(self.subjects), "model": self.model}
        attrs["warnings"] = json.dumps(self.warnings)
        if self.design is not None:
            attrs["design"] = json.dumps(self.design.to_dict("list"))
        parts = {"trials": self.trials, "people": self.people, "scores": self.scores}
        if self.reports is not None:
            parts["reports"] = self.reports
        if self.account is not None:
            parts["account"] = self.account
        storage.save(xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **parts}), path)

    @classmethod
    def load(cls, path: Path | str) -> "Plan":
        tree = storage.load_tree(path)
        parts = {name: child.to_dataset() for name, child in tree.children.items()}
        return cls(
            parts["trials"],
            parts["people"],
            parts["scores"],
            parts.get("reports"),
            ExperimentSettings.model_validate_json(tree.attrs["task"]),
            ExperimentSettings.model_validate_json(tree.attrs["wanted"]),
            SamplerSettings.model_validate_json(tree.attrs["settings"]),
            tree.attrs["method"],
            bool(tree.attrs["subjects"]),
            json.loads(tree.attrs["warnings"]),
            tree.attrs.get("model", models.DEFAULT),
            parts.get("account"),
            pd.DataFrame(json.loads(tree.attrs["design"])) if "design" in tree.attrs else None,
        )


def make_plan(
    trials: xr.Dataset,
    out: Path,
    *,
    rivals: bool,
    set_sizes: Sequence[int] | None = None,
    cue: Cue = "auto",
    model: str = models.DEFAULT,
    method: Method = "stan",
    subjects: bool = False,
    hold_out: float = 0.1,
    sampler: SamplerSettings,
    threads: int = 1,
    design: Design | None = None,
    formulas: Sequence[str] = (),
) -> Plan:
    """Fit the people, and write that fit to `out`. The arguments are those of `discover`."""
    require(trials, "report", "cued", "response", purpose="discover")
    if trials.attrs.get("lacks_non_targets"):
        raise InputError(
            f"discover needs the non-targets of {storage.origin(trials)}. Give --non-targets."
        )
    models.load(model).check_needs(model, trials)
    design = design or Design()
    trials, reports = target.select(trials, set_sizes), None
    if "display" in trials and "order" in trials:
        reports, trials = trials, trials.drop_vars("display")
        if not design.position:
            # A network gives one report, and people's later ones are worse than their first.
            first = trials.isel(trial=trials["order"] == trials["order"].min())
            trials = target.select(first.drop_vars("order"), set_sizes)

    def fitted(some: xr.Dataset, name: str = models.DEFAULT) -> Fit:
        by = cells.columns[1:] if models.load(name).spans_set_sizes else cells.columns
        given: dict[str, Any] = {"formulas": formulas} if formulas and name == model else {"by": by}
        return fit(
            some,
            model=name,
            method=method,
            subjects=subjects,
            sampler=sampler,
            threads=threads,
            **given,
        )

    with console.collected_warnings() as warnings, bias.unwarned():
        trials, cells = labelled(trials, design)
        blank = target.blank_recalls(trials, cells)
        held = target.hold_out(trials, hold_out, sampler.seed)
        known, unseen = trials.isel(trial=~held), trials.isel(trial=held)
        _check_swaps(trials, needed=rivals)
        storage.check_writable(out)
        chosen = None
        if model != models.DEFAULT:
            chosen = fitted(known, model)
            swaps = modelled.has_swaps(chosen)
            if rivals and not swaps:
                raise InputError(
                    f"The model {model} has no swaps, and rivals differ only in how they swap. "
                    "Choose another --model, such as imm, or leave out --rivals."
                )
            chosen.replace(out / modelled.FOLDER, pointwise=False)
        else:
            out_folder.remove_ours(out, *reversed(modelled.files()))
        people = fitted(trials)
        if model == models.DEFAULT:
            _check_factors(people, cells)
        fits = by_cell(people.summary, cells.table)
        people.replace(out, pointwise=False)
        located = is_located(trials, cue, design)
        shapes = [
            fit_swap_function(some, approximate=True, sampler=sampler) if located else None
            for some in (trials, known)
        ]
        aim = by_cell(fitted(known).summary, cells.table) if held.any() else fits
        task = target.experiment(
            known, target.recalls(known, blank, aim), shapes[1], design.cue_time
        )
        wanted = task.model_copy(update={"behaviour": target.recalls(known, blank, fits)})
        scores = held_out.model_scores(known, unseen, task, sampler.seed) if held.any() else {}
        described, account = describe(trials, task, fits, shapes[0]), None
        if chosen is not None:
            simulated = modelled.responses(chosen, known, sampler.seed)
            task = modelled.experiment(model, simulated, task, swaps, located, sampler)
            account = modelled.account(simulated, known, task)
            wanted = task
            if scores:
                of_model = held_out.fitted_scores(model, chosen, known, unseen, sampler)
                scores = of_model | {"the people's mixture": scores[held_out.EXACT]}
    return Plan(
        trials.assign(held=("trial", held)),
        described,
        xr.Dataset({who: ("held_trial", values) for who, values in scores.items()}),
        reports,
        task,
        wanted,
        sampler,
        method,
        subjects,
        [*json.loads(trials.attrs.get("reader_warnings", "[]")), *warnings],
        model,
        account,
        cells.table if task.factors else None,
    )


def chosen_rivals(given: Sequence[str] | str, located: bool = False) -> list[str]:
    """From names, lists with commas, or `all`. If items are `located`, that lacks misselection."""
    text = given if isinstance(given, str) else ",".join(given)
    names = {name.strip() for name in text.split(",")} if text else set()
    for name in sorted(names - {"all", *RIVALS}):
        raise InputError(f"Unknown rival {name!r}. Use all, or some of {','.join(RIVALS)}.")
    if located and "misselection" in names:
        logging.getLogger(__name__).warning(SECOND_CUE)
    every = (RIVALS_WITH_LOCATIONS if located else RIVALS) if "all" in names else ()
    return [name for name in RIVALS if name in names or name in every]


def _check_factors(people: Fit, cells: Cells) -> None:
    """A fit's summary has a covariate only at its mean, which would hide its effect."""
    named = {one.column for text in people.formulas for one in parse(text).predictors}
    for column in cells.columns:
        if column in named and column not in people.summary:
            raise InputError(f"discover needs a value in each cell, so write factor({column}).")


def is_located(trials: xr.Dataset, cue: Cue, design: Design) -> bool:
    """Whether the probe names a location. With one item, that tells the network nothing."""
    wanted = cue == "auto" and "probe" in trials and not design.position
    return wanted and bool((set_sizes(trials) > 1).any())


def _check_swaps(trials: xr.Dataset, needed: bool) -> None:
    """By the likelihood ratio of the mixtures with swaps and without, over all set sizes."""
    sizes, errors = set_sizes(trials), item_errors(trials)
    name = trials.attrs.get("input_name", "The table")
    gains = [
        maximise(at_size).log_likelihood - maximise(at_size, swaps=False).log_likelihood
        for at_size in (errors[sizes == size] for size in np.unique(sizes[sizes > 1]))
    ]
    if not gains:
        problem = f"{name} has no trial with a non-target, so there are no swaps to explain."
        cure = "Check --non-targets and --set-size"
    elif (p := special.chdtrc(len(gains), 2 * max(sum(gains), 0))) > SIGNIFICANT:
        problem = f"The swaps in {name} cannot be told from zero (p = {p:.2g})."
        cure = "Check how the non-targets are read, add trials"
    else:
        return
    if needed:
        raise InputError(
            f"{problem} Rivals differ only in how they swap. {cure}, or leave out --rivals."
        )
    logging.getLogger(__name__).warning("%s The network can match the other errors only.", problem)
