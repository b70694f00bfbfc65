"""Alleman et al.'s Fig. 1: correct responses, swaps and guesses in both tasks."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.analysis.stacking import stack
from misrecall.jobs.results import Reads, Results
from misrecall.papers.alleman.inputs import AUTHORS_FIT
from misrecall.plotting import mechanism_panels, panels
from misrecall.plotting.style import PALETTE
from misrecall.readers.posteriors import read_posteriors
from misrecall.trials import RESPONSE_TYPES

TITLE = "Fig. 1: correct responses, swaps and guesses"
CAPTION = (
    "Behaviour in the retrospective and prospective tasks. Top: the monkeys of Alleman et al. "
    "(2024), from the authors' own trial probabilities, where that file is configured. F, I: each "
    "session's mean probabilities, with each animal's swap rate over trials in the legend. G, J: "
    "the trials of one animal's session with its median swap rate, coloured where one type is over "
    "0.5. Below: the same for the sessions analysed here. E, H: their errors (dots) and the 95% "
    "posterior predictive band of the behavioural model. Panels A-D of the paper are schematics."
)
TASKS = {"retro": "EFG", "pro": "HIJ"}
KINDS = ("correct", "swap", "guess")
MISSING = "Needs alleman2024/bhv_model-pr.pkl in the folder named by data_folder."


def reads(results: Results) -> Reads:
    return {
        "types": results.tree("recordings/response_types.nc"),
        "authors": results.public(AUTHORS_FIT),
    }


def gather(types: xr.DataTree, authors: list[str]) -> xr.Dataset:
    data = _describe(types["trials"].to_dataset(), "")
    if authors:
        data = data.assign(_describe(read_posteriors(authors[0]), "authors_"))
    fits = {name: fit for name, fit in types.children.items() if name != "trials"}
    if fits:
        predictive = stack({n: fit["predictive"].to_dataset() for n, fit in fits.items()}, "fit")
        labels = {
            f"fit_{k}": ("fit", [f.attrs[k] for f in fits.values()]) for k in ("subject", "task")
        }
        data = data.assign(predictive.assign_coords(labels))
    return data.assign_attrs(source=types.attrs["source"])


def _describe(trials: xr.Dataset, prefix: str) -> xr.Dataset:
    """A row for each session and task, and the trials of each task's example session."""
    names = ["subject", "session", "task"]
    table = pd.DataFrame({name: trials[name] for name in [*names, *RESPONSE_TYPES]}).dropna()
    table = table[table["task"] != "single"]
    groups = table.groupby(names, sort=False)
    rates = groups.mean().assign(trials=groups.size()).reset_index()
    # As in the paper, the retrospective example is of the first animal, and the other of the last.
    chosen = {}
    for task, in_task in rates.groupby("task"):
        in_task = in_task[
            in_task["subject"] == in_task["subject"].iloc[0 if task == "retro" else -1]
        ]
        chosen[task] = in_task.sort_values("p_swap")["session"].iloc[len(in_task) // 2]
    examples = table[table["session"] == table["task"].map(chosen)]
    return xr.Dataset(
        {
            f"{prefix}{dim}_{name}": (prefix + dim, np.array(rows[name].tolist()))
            for dim, rows in [("rate", rates), ("example", examples)]
            for name in rows
        }
    )


def _table(data: xr.Dataset, dim: str, task: str) -> pd.DataFrame:
    columns = {str(k).removeprefix(f"{dim}_"): v for k, v in data.items() if v.dims == (dim,)}
    return pd.DataFrame(columns).query("task == @task")


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(12, 8.6))
    grid, source = figure.add_gridspec(3, 4), data.attrs["source"]
    subjects = list(dict.fromkeys(data["rate_subject"].to_numpy()))
    for row, (task, letters) in enumerate(TASKS.items()):
        if "authors_rate_task" in data:
            pair = [figure.add_subplot(grid[0, 2 * row + column]) for column in range(2)]
            _draw_types(pair, data, "authors_", task, "monkeys, recorded")
        else:
            panels.draw_missing(figure, grid[0, 2 * row : 2 * row + 2], "Monkeys", MISSING)
        _draw_types([figure.add_subplot(grid[1 + row, c]) for c in (2, 3)], data, "", task, source)
        title = f"{letters[0]}   {task} ({source})"
        if "fit" not in data.dims:
            reason = "These sessions came with their probabilities, so no model was fitted."
            panels.draw_missing(figure, grid[1 + row, :2], title, reason)
            continue
        for column, about in enumerate(data["about"].to_numpy()):
            axes = figure.add_subplot(grid[1 + row, column], title=title)
            for index in np.flatnonzero(data["fit_task"] == task):
                fit = data.isel(fit=index).sel(about=about)
                colour = PALETTE[subjects.index(fit["fit_subject"]) % len(PALETTE)]
                band = fit["error"], fit["lower"], fit["upper"]
                axes.fill_between(*band, color=colour, alpha=0.2, linewidth=0)
                axes.plot(fit["error"], fit["observed"], ".", color=colour, markersize=4)
            panels.error_axis(axes, about, 360)
    return figure


def _draw_types(pair: list[Axes], data: xr.Dataset, prefix: str, task: str, source: str) -> None:
    rates, example = (_table(data, prefix + dim, task) for dim in ("rate", "example"))
    subjects = list(dict.fromkeys(data[f"{prefix}rate_subject"].to_numpy()))
    for name, rows in rates.groupby("subject", sort=False):
        index, swaps = subjects.index(name), np.average(rows["p_swap"], weights=rows["trials"])
        x = np.tile(np.arange(3) + 0.6 * (index + 0.5) / len(subjects) - 0.3, len(rows))
        style = {"color": PALETTE[index % len(PALETTE)], "label": f"{name}: {swaps:.3f}"}
        pair[0].plot(x, rows[list(RESPONSE_TYPES)].to_numpy().ravel(), ".", **style)
    pair[0].set_xticks(range(3), KINDS)
    pair[0].set(
        ylim=(0, 1), ylabel="Mean probability", title=f"{TASKS[task][1]}   {task} ({source})"
    )
    if len(rates):
        pair[0].legend(title="Swap rate", handletextpad=0)

    chances = example[list(RESPONSE_TYPES)].to_numpy()
    colours = np.array([(0.15, 0.15, 0.15), PALETTE[4], PALETTE[9], (0.75, 0.75, 0.75)])
    kind = np.where(chances.max(1, initial=0) > 0.5, chances.argmax(1), 3)
    x, y = (chances @ mechanism_panels.CORNERS).T
    pair[1].scatter(x, y, c=colours[kind], s=6, linewidths=0)
    mechanism_panels.draw_simplex(pair[1], KINDS)
    pair[1].set_title(f"{TASKS[task][2]}   {''.join(example['session'][:1])} ({source})")
