"""Gathers the networks' results, and writes the figures, tables and report."""

import logging
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.analysis import geometry_summary
from misrecall.analysis.mechanisms.timing import name_mechanism
from misrecall.analysis.stacking import stack
from misrecall.behaviour import models
from misrecall.behaviour.targets import contrasts, match
from misrecall.discovery import (
    accounts,
    figures,
    held_out,
    probes,
    rival_figures,
    rivals,
    trial_figure,
)
from misrecall.discovery.description import over_cells
from misrecall.discovery.plan import SECOND_CUE, Plan
from misrecall.discovery.studied import Studied
from misrecall.discovery.target import DISCOVERED
from misrecall.explanation.page import told
from misrecall.networks.diffusion.tasks import make_task, trial_design
from misrecall.plotting import pages
from misrecall.plotting.style import save_figure

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Discovery:
    """What `discover` found. The tables are also in its folder, under these names."""

    report: Path
    comparison: pd.DataFrame
    held_out: pd.DataFrame | None
    networks: pd.DataFrame
    rivals: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None
    evidence: pd.DataFrame | None = None
    contrasts: pd.DataFrame | None = None


def write_findings(
    out: Path, plan: Plan, folders: list[Path], spikes: xr.Dataset | None = None
) -> Discovery:
    """`folders` hold studied networks, and `spikes` is the signature of any recordings."""
    networks = [Studied.load(folder) for folder in folders]
    people = "people" if plan.trials.attrs["source"] == "recorded" else "table (simulated)"
    behaviour = {people: plan.people} | {
        network.label: network.results["match"] for network in networks
    }
    compared = stack(
        {who: described.drop_attrs(deep=False) for who, described in behaviour.items()}, "who"
    )
    compared = compared.assign_coords(
        circuit=("who", [people, *(network.name for network in networks)])
    )

    scores = {str(who): values.to_numpy() for who, values in plan.scores.items()}
    for network in networks if scores else []:
        scores[network.label] = network.results["held_out"]["log_density"].to_numpy()
    contest = None
    if networks[0].name != DISCOVERED:
        contest = rivals.compare(networks, plan.reports, spikes)

    result = Discovery(
        out / "report.html",
        _comparison(compared, plan),
        held_out.score_table(scores, plan.held) if scores else None,
        pd.DataFrame(_network_row(network, plan) for network in networks),
        rivals=contest.table if contest else None,
        predictions=contest.predictions if contest else None,
        evidence=contest.evidence if contest else None,
        contrasts=_contrasts(networks, plan),
    )
    for name in (field.name for field in fields(result) if field.name != "report"):
        if getattr(result, name) is not None:
            storage.save_table(getattr(result, name), out / f"{name}.csv")
        elif storage.is_ours(out / f"{name}.csv"):
            (out / f"{name}.csv").unlink()

    drawn = _draw(out / "figures", plan, networks, compared, contest)
    circuits = [
        told(out / "figures", network.seed, network.results.get("circuit", xr.Dataset()))
        for network in networks
    ]
    pages.write_page(
        "rivals.html" if contest else "discovery.html",
        result.report,
        plan=plan,
        table=plan.trials.attrs,
        task=plan.task,
        settings=networks[0].settings,
        compared=over_cells(compared),
        contrasts=[] if result.contrasts is None else result.contrasts.to_dict("records"),
        accounts=_accounts(networks),
        delay_steps=trial_design.delay_steps(plan.task),
        probed=probes.probed_cell(plan.task) if plan.task.items > 1 else None,
        effect_tolerance=contrasts.TOLERANCE,
        networks=result.networks.to_dict("records"),
        contest=contest,
        circuits=[circuit for circuit in circuits if circuit],
        scores=[] if result.held_out is None else result.held_out.to_dict("records"),
        test=match.TEST,
        mixture_tolerance=match.MIXTURE_TOLERANCE,
        shape_tolerance=match.SHAPE_TOLERANCE,
        citation=models.load(plan.model).citation,
        aligns=(geometry_summary.ALIGNED, geometry_summary.RISE),
        warnings=_warnings(plan, networks),
        figures={name: pages.embedded_figure(out / "figures" / name) for name in drawn},
    )
    for network in networks:
        if network.missed:
            log.warning(
                "The %s falls short of %s: %s.", network.label, plan.aimed_at, network.missed
            )
        elif outside := _outside_interval(network, plan):
            log.warning("The %s matches, but differs from the people: %s.", network.label, outside)
    return result


def _comparison(compared: xr.Dataset, plan: Plan) -> pd.DataFrame:
    """A row for each source, cell and parameter, with the cell in the user's own columns."""
    values = over_cells(compared)[["mean", "lower", "upper"]].reset_coords(drop=True)
    table = values.drop_vars("cell").to_dataframe(["who", "cell", "parameter"]).reset_index()
    cells = plan.cells.iloc[table.pop("cell")].reset_index(drop=True)
    return pd.concat([table.pop("who"), cells, table], axis=1)


def _contrasts(networks: list[Studied], plan: Plan) -> pd.DataFrame | None:
    """Every effect of the design, in the target and in each network."""
    wanted, real, rows = plan.wanted.behaviour, contrasts.real(plan.wanted), []
    for network in networks:
        means = over_cells(network.results["match"])["mean"].transpose("cell", ...).to_pandas()
        made = [
            recall.model_copy(update=means.loc[recall.label, list(contrasts.PARAMETERS)].to_dict())
            for recall in wanted
        ]
        rows += [
            {"network": network.name, "seed": network.seed, "factor": effect.factor}
            | {"parameter": effect.parameter, "effect": effect.label, "judged": effect in real}
            | {"target": effect.of(wanted), "target_se": effect.se(wanted, plan.counts)}
            | {"made": effect.of(made)}
            for effect in contrasts.every(plan.wanted)
        ]
    return pd.DataFrame(rows) if rows else None


def _warnings(plan: Plan, networks: list[Studied]) -> list[str]:
    """The workflow chooses its rivals before it knows whether the table has locations."""
    misled = plan.task.locations and any(network.name == "misselection" for network in networks)
    return list(dict.fromkeys([*plan.warnings, SECOND_CUE] if misled else plan.warnings))


def _accounts(networks: list[Studied]) -> list[tuple[Studied, accounts.Account]]:
    """A network that falls short gets none."""
    return [
        (network, account)
        for network in networks
        if "transplants" in network.results and not network.missed
        for account in accounts.accounts(network.results["transplants"])
    ]


def _draw(
    folder: Path,
    plan: Plan,
    networks: list[Studied],
    compared: xr.Dataset,
    contest: rivals.Contest | None,
) -> list[str]:
    """The figures that apply, whose names are returned."""
    timeline = make_task(networks[0].settings.task).timeline
    drawn = {"trial": trial_figure.trial_data(plan.task, timeline), "comparison": compared}
    if "swap_mean" in compared or any(recall.bias for recall in plan.wanted.behaviour):
        drawn["dependence"] = compared
    if plan.task.items > 1:
        drawn["mechanism"] = _each(networks, "mechanism")
        if contest:
            drawn["rivals"] = rival_figures.rivals_data(
                compared,
                _each(networks, "commitment"),
                _each(networks, "predictions"),
                contest.people,
            )
            drawn["spikes"] = rival_figures.spikes_data(
                _each(networks, "predictions"), contest.spikes
            )
        else:
            planes = {network.seed: network.results["planes"] for network in networks}
            drawn["geometry"] = figures.geometry_data(stack(planes, "seed"))

    attrs = storage.derived_from(plan.trials, networks[0].settings) | {"source": "simulated"}
    short = "; ".join(
        network.label.removesuffix(" (simulated)") for network in networks if network.missed
    )
    for name, data in drawn.items():
        draw, caption = figures.FIGURES[name]
        judges = short and name not in ("trial", "comparison", "dependence")
        labels = attrs | {
            "caption": caption,
            "warning": f"Falls short of {plan.aimed_at}: {short}" if judges else "",
        }
        save_figure(draw, data.drop_attrs(deep=False).assign_attrs(labels), folder / name)
    for name in figures.FIGURES.keys() - drawn.keys():  # an earlier run's would pass for this one's
        if storage.is_ours(folder / f"{name}.nc"):
            for kind in ("png", "pdf", "nc"):
                (folder / f"{name}.{kind}").unlink(missing_ok=True)
    return list(drawn)


def _each(networks: list[Studied], result: str) -> xr.Dataset:
    """One result over `circuit` and `seed`."""
    circuits: dict[str, dict[int, xr.Dataset]] = {}
    for network in networks:
        circuits.setdefault(network.name, {})[network.seed] = network.results[result]
    return stack({name: stack(seeds, "seed") for name, seeds in circuits.items()}, "circuit")


def _network_row(network: Studied, plan: Plan) -> dict[str, Any]:
    history, results = network.results["history"], network.results
    row = {
        "seed": network.seed,
        "missed": network.missed,
        "batches": int((history["phase"] == "training").sum()),
        "stopped": history.attrs["stopped"],
        "core_minutes": history.attrs["core_seconds"] / 60,
        "dynamics": history.attrs["dynamics"],
    }
    if "planes" in results:
        planes = geometry_summary.summarise_planes(results["planes"].isel(layout=-1))
        row |= {f"alignment_{name}": planes[name] for name in geometry_summary.MOMENTS}
        aligns = geometry_summary.rises(pd.DataFrame([planes])).item()
        row["geometry"] = f"{'align' if aligns else 'do not align'} at the cue"
        row["mechanism"] = name_mechanism(results["mechanism"])
        if network.missed:  # it gets no verdict
            row["geometry"] = row["mechanism"] = ""
    if plan.wanted.swap_profile:
        row["steepness"] = results["match"].attrs["steepness"]
    if plan.task.factors:
        row["effects"] = "; ".join(
            f"{each.factor}: {each.ways}" for _, each in _accounts([network])
        )
    return row | {"network": network.name, "outside": _outside_interval(network, plan)}


def _outside_interval(network: Studied, plan: Plan) -> str:
    """A network can be within the tolerance and still differ measurably from the people."""
    cells = plan.people[["lower", "upper"]].assign(found=network.results["match"]["mean"])
    table = over_cells(cells).to_dataframe(["cell", "parameter"]).reset_index()
    return "; ".join(
        f"{figures.LABELS[str(row.parameter)]} at {row.cell} is {row.found:.3g}, "
        f"outside {row.lower:.3g} to {row.upper:.3g}"
        for row in table.query("found < lower or found > upper").itertuples()
    )
