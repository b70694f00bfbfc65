"""Any model in Stan, with the trials pooled or in a hierarchy over subjects."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from string import Template
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import storage
from misrecall.behaviour import centring, limits, stan_lines
from misrecall.behaviour.failures import fit_each, with_failures
from misrecall.behaviour.groups import (
    check_group,
    group_index,
    group_name,
    group_rows,
    label_coordinates,
    natural,
)
from misrecall.behaviour.model import DRAWS, Fitted, Model, Parameter, Request, Values
from misrecall.behaviour.pointwise import LogDensity
from misrecall.behaviour.priors import Priors, as_normal
from misrecall.behaviour.stan_lines import Lines, ModelProgram
from misrecall.errors import InputError, MisrecallError
from misrecall.stan import diagnostics, engines
from misrecall.trials import require

SPREAD = "student_t(3, 0, 2.5)"  # the prior of `spread`
HIERARCHY = Template("""\
functions {
  $functions
}
data {
  int<lower=1> trials;
  int<lower=1> subjects;
  int<lower=0, upper=1> hierarchical;
  int<lower=1> free;                  // how many parameters a subject has
  array[subjects] int<lower=1> first; // trials are sorted by subject
  array[subjects] int<lower=1> count;
  $data
}
transformed data {
  $transformed_data
}
parameters {
  $centre;
  vector<lower=0>[free * hierarchical] spread;
  matrix[free, subjects * hierarchical] $deviation;
}$derived
model {
  $priors
  if (hierarchical) {
    spread ~ $spread;
    to_vector(deviation) ~ std_normal();
  }
  for (s in 1:subjects) {
    int a = first[s];
    int b = first[s] + count[s] - 1;
    vector[free] own = centre;
    if (hierarchical) {
      own = centre + spread .* col(deviation, s);
    }
    $likelihood
  }
}
""")
GUIDE_DATA = (
    centring.stan_declarations("subjects", "free", "free") + "\n  matrix[free, 2] guide_prior;"
)
GUIDED = """
transformed parameters {
  vector[free] centre = centre_lp(raw_centre, spread, guide_curvature, guide_slope, guide_prior);
  matrix[free, subjects] deviation
    = placed_lp(raw, diag_matrix(spread), guide_curvature, guide_slope - guide_cross * centre);
}"""


def program(
    name: str,
    *,
    data: str,
    priors: str | Sequence[Parameter],
    likelihood: str,
    transformed_data: str = "",
    functions: str = "",
    shifted: Callable[[Lines], Lines | None] = stan_lines.shifted,
) -> ModelProgram:
    """A model's lines of Stan, put into `HIERARCHY`.

    `priors` are those of the parameters, or else lines about `centre`, the typical subject's
    parameters on their links' scales. `likelihood` adds the trials `a:b` of subject `s` to the
    target, given that subject's parameters `own`. `shifted` rewrites those lines for a bias.
    """
    shared = {
        "spread": SPREAD,
        "transformed_data": transformed_data,
        "priors": priors if isinstance(priors, str) else " ".join(prior_lines(priors)),
        "likelihood": likelihood,
    }
    code = HIERARCHY.substitute(
        shared,
        functions=functions,
        data=data,
        centre="vector[free] centre",
        deviation="deviation",
        derived="",
    )
    guided = HIERARCHY.substitute(
        shared,
        functions=functions + centring.STAN_FUNCTIONS + centring.STAN_CENTRE,
        data=data + GUIDE_DATA,
        centre="matrix[free, 1] raw_centre",
        deviation="raw",
        derived=GUIDED,
    )
    lines = Lines(
        data=data, likelihood=likelihood, transformed_data=transformed_data, functions=functions
    )
    over_subjects = engines.Program(f"{name}_subjects.stan", guided)
    return ModelProgram(f"{name}.stan", code, lines, shifted(lines), over_subjects)


def prior_lines(parameters: Sequence[Parameter]) -> list[str]:
    return [f"centre[{index}] ~ {own.prior};" for index, own in enumerate(parameters, 1)]


def stan_data(
    model: Model, trials: xr.Dataset, subject: NDArray[np.int64], hierarchical: bool
) -> dict[str, Any]:
    """The whole data block. `subject` counts from 0 on each trial.

    A model may lower `free`, to leave out its last parameters where no trial informs them.
    """
    count = np.bincount(subject)
    return {
        "trials": len(subject),
        "subjects": len(count),
        "hierarchical": int(hierarchical),
        "free": len(model.parameters),
        "first": 1 + count.cumsum() - count,
        "count": count,
        **model.stan_data(trials.isel(trial=subject.argsort(stable=True))),
    }


def fit(model: Model, trials: xr.Dataset, request: Request) -> Fitted:
    """With subjects, the summary describes the typical one."""
    failures: dict[str, str] = {}
    stored, given = sample(model, trials, request, failures), trials
    members = {
        group_name(request.by, own): (own, rows)
        for own, rows in group_rows(given, request.by).items()
    }
    members = {name: own for name, own in members.items() if name not in failures}
    trials = given.isel(trial=np.sort(np.concatenate([rows for _, rows in members.values()])))
    posterior = stored["posterior"].to_dataset().stack(sample=("chain", "draw"))
    names = [str(name) for name, own in posterior.items() if "subject" not in own.dims]
    tables = {"summary": summarise(stored, names, subjects=False)}
    group = group_index(trials, request.by)
    if request.subjects:
        tables["summary_by_subject"] = summarise(stored, names, subjects=True)
        subject = posterior.indexes["subject"].get_indexer(trials["subject"].to_numpy().astype(str))
        each = {name: posterior[f"subject_{name}"] for name in names}
    else:
        subject = np.zeros(trials.sizes["trial"], int)
        each = {name: posterior[name].expand_dims("subject") for name in names}
    for name, (labels, rows) in members.items():
        where = dict(zip(request.by, labels, strict=True))
        limits.mark_bounds(model, given.isel(trial=rows), name, list(tables.values()), where)
        used = {own: own.prior for own in model.parameters}
        limits.mark_ridges(used, name, tables["summary"], where)
    tables["summary"] = with_failures(tables["summary"], given, request.by, failures)
    if (priors := plain_priors(model, trials, request.subjects)) is not None:
        tables["priors"] = priors
    arrays = {name: each[name].transpose("sample", "group", "subject").to_numpy() for name in names}

    def draws(count: int = DRAWS) -> Iterator[Values]:
        for draw in spaced(posterior.sizes["sample"], count):
            yield {name: values[draw, group, subject] for name, values in arrays.items()}

    return Fitted(trials, request.by, tables, stored, draws, failures)


def spaced(total: int, count: int) -> range:
    """About `count` of the draws, or all of them."""
    return range(0, total, max(1, total // count))


def plain_priors(model: Model, trials: xr.Dataset, subjects: bool) -> pd.DataFrame | None:
    """Those of `HIERARCHY`. A model whose parameters do not state theirs has no such table."""
    means = spreads = model.parameters
    if model.recoded is not None:  # the mixtures' means are against guessing, and their SDs are not
        means, spreads = model.recoded(["p_target"], [])[0], model.recoded([], [])[0]
    if not all(own.prior for own in means):
        return None
    priors, free = Priors({}), model.free(trials)
    for own in means[:free]:
        priors.of(own)
    for own in spreads[:free] if subjects else ():
        priors.of(own, "sd", SPREAD)
    return priors.table()


def sample(
    model: Model, trials: xr.Dataset, request: Request, failures: dict[str, str] | None = None
) -> xr.DataTree:
    """The posterior of each group of trials, as `docs/formats.md` describes it.

    Given `failures`, a group that cannot be sampled is noted there and left out.
    """
    by, sampler = request.by, request.sampler
    require(trials, "report", "cued", "response", *model.needs, *by, purpose="the fit")
    if request.subjects:
        require(trials, "subject", purpose="a hierarchical fit")
    attrs = storage.derived_from(trials, sampler)
    attrs["hierarchical"] = int(request.subjects)
    trials = trials.drop_vars("activity", errors="ignore")  # too large to copy for each group

    groups = {labels: trials.isel(trial=rows) for labels, rows in group_rows(trials, by).items()}
    for labels, group in groups.items():
        name = group_name(by, labels)
        if request.subjects:
            check_subjects(group, name)
        model.check_identified(group, name)
        check_group(name, group, model.spans_set_sizes)

    sampled, failed = fit_each(groups, by, partial(_sample_group, model, request), "Stan fit")
    if failures is not None:
        failures |= failed
    elif failed:
        raise MisrecallError("; ".join(f"{name} was {why}" for name, why in failed.items()))

    parts = {labels: part for labels, (part, _) in sampled.items()}
    attrs["engine"] = ", ".join(sorted({engine for _, engine in sampled.values()}))
    attrs["seed"] = sampler.seed
    tree = {"/": xr.Dataset(attrs=attrs)}
    for name in next(iter(parts.values())):
        joined = xr.concat([part[name] for part in parts.values()], "group", join="outer")
        tree[name] = joined.assign_coords(label_coordinates(by, list(parts)))
    return xr.DataTree.from_dict(tree)


def check_subjects(trials: xr.Dataset, name: str) -> None:
    if len(np.unique(trials["subject"])) < 2:
        raise InputError(
            f"{storage.origin(trials)} ({name}) has one subject, and a hierarchical fit needs "
            "several. Leave out --subject."
        )


def summarise(stored: xr.DataTree, names: Sequence[str], subjects: bool) -> pd.DataFrame:
    """A row for each group and each of the values `names`, and with `subjects` for each subject."""
    posterior, checks = stored["posterior"].to_dataset(), stored["diagnostics"].to_dataset()
    rows = []
    for index in range(posterior.sizes["group"]):
        group, check = posterior.isel(group=index), checks.isel(group=index)
        labels = dict(zip(group["by"].to_numpy(), group["label"].to_numpy(), strict=True))
        warning = "; ".join(diagnostics.problems(check))
        if not subjects:
            for name in names:
                rows.append(summary_row(labels, name, group[name], int(check["trials"]), warning))
            continue
        for subject in sorted(group["subject"].to_numpy(), key=natural):
            count = check["subject_trials"].sel(subject=subject)
            if count.isnull():  # not in this group
                continue
            own_labels = {**labels, "subject": subject}
            for name in names:
                draws = group[f"subject_{name}"].sel(subject=subject)
                rows.append(summary_row(own_labels, name, draws, int(count), warning))
    return pd.DataFrame(rows)


def central(draws: xr.DataArray | np.ndarray) -> tuple[float, float, float, float]:
    """Their mean, the ends of their central 95%, and their SD."""
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return float(draws.mean()), lower, upper, float(draws.std())


def summary_row(
    labels: dict[str, str], name: str, draws: xr.DataArray | np.ndarray, trials: int, warning: str
) -> dict[str, Any]:
    """The posterior mean, SD and central 95% interval of one value."""
    mean, lower, upper, sd = central(draws)
    return {
        **labels,
        "parameter": name,
        "mean": mean,
        "lower": lower,
        "upper": upper,
        "sd": sd,
        "trials": trials,
        "warning": warning,
        "limit": "",
    }


def _sample_group(
    model: Model, request: Request, trials: xr.Dataset, name: str
) -> tuple[dict[str, xr.Dataset], str]:
    """The stored parts of one group's fit, and the engine that made them."""
    hierarchical, sampler = request.subjects, request.sampler
    who = trials["subject"].to_numpy() if hierarchical else np.zeros(trials.sizes["trial"])
    subjects, subject = np.unique(who.astype(str), return_inverse=True)
    data = stan_data(model, trials, subject, hierarchical)

    rng = np.random.default_rng(sampler.seed)
    typical = [parameter.start for parameter in model.parameters[: data["free"]]]
    starts = [_start(typical, len(subjects), hierarchical, rng) for _ in range(sampler.chains)]
    chosen, derived = model.program, []
    if hierarchical and isinstance(chosen, ModelProgram) and chosen.guided is not None:
        added, starts = guided(model, trials, subject, starts)
        chosen, data, derived = chosen.guided, data | added, ["centre", "deviation"]
    acceptance = 0.95 if hierarchical else 0.9
    draws = engines.sample(
        chosen, data, starts, sampler, request.threads, acceptance, derived=derived
    )

    groups = diagnostics.groups(draws, f"THE FIT ({name})")
    checks = groups["diagnostics"].assign(trials=len(subject))
    centre = draws.parameters["centre"]
    posterior = xr.Dataset()
    for key, values in model.values_at(np.moveaxis(centre, 2, 0)).items():
        posterior[key] = ("chain", "draw"), values
    if hierarchical:
        spread, deviation = draws.parameters["spread"], draws.parameters["deviation"]
        own = centre[..., None] + spread[..., None] * deviation
        posterior = posterior.assign_coords(subject=subjects)
        for key, values in model.values_at(np.moveaxis(own, 2, 0)).items():
            posterior[f"subject_{key}"] = ("chain", "draw", "subject"), values
        checks["subject_trials"] = xr.DataArray(data["count"], {"subject": subjects})
    return {
        "sample_stats": groups["sample_stats"],
        "diagnostics": checks,
        "posterior": posterior.assign_coords(groups["sample_stats"].coords),
    }, draws.engine


def guided(
    model: Model, trials: xr.Dataset, subject: NDArray[np.int64], points: list[engines.Arrays]
) -> tuple[engines.Arrays, list[engines.Arrays]]:
    """The further data of the `guided` program, and these points in its variables."""
    parameters = model.parameters[: len(points[0]["centre"])]
    prior = np.array([as_normal(own.prior, own.start, own.scale) for own in parameters])
    ones, each = np.ones((len(subject), len(parameters))), np.arange(len(parameters))
    log_density = LogDensity(model, trials, subject)
    (guide,) = centring.guides(
        lambda linked: log_density(model.values_at(linked)),
        scales=np.array([own.scale for own in parameters]),
        offsets=np.zeros_like(ones.T),
        fixed=centring.Columns(ones, each, np.zeros_like(subject)),
        prior=prior,
        groups=[centring.Columns(ones, each, subject)],
    )
    moved = [
        {
            "raw_centre": guide.raw_centre(own["centre"], own["spread"], prior),
            "spread": own["spread"],
            "raw": guide.raw(own["deviation"], np.diag(own["spread"]), own["centre"]),
        }
        for own in points
    ]
    return guide.stan_data() | {"guide_prior": prior}, moved


def _start(
    typical: list[float], subjects: int, hierarchical: bool, rng: np.random.Generator
) -> engines.Arrays:
    free, centre = len(typical), rng.normal(typical, 0.5)
    if not hierarchical:
        return {"centre": centre, "spread": np.zeros(0), "deviation": np.zeros((free, 0))}
    return {
        "centre": centre,
        "spread": rng.uniform(0.2, 0.6, free),
        "deviation": rng.normal(0, 0.5, (free, subjects)),
    }
