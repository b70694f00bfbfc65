"""From each session's mixtures to its mechanisms, and from sessions to animals."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import special

from misrecall.analysis.bootstrap import resampled_means
from misrecall.analysis.windows import WIDTH
from misrecall.stan import diagnostics

MECHANISMS = ("misbinding", "misselection", "misinterpretation")
CLAIMED = 0.25  # the paper's bar, which a share's whole 95% interval must pass
RESAMPLES, SEED = 1000, 0
LEVELS = {"lower": 0.025, "upper": 0.975}
STATISTICS = ["mean", *LEVELS]
WEAK = (
    "DO NOT TRUST the shares: the code for colour is weaker than the noise that they fit. "
    "Set mixture.weights to learned."
)
EDGES = np.linspace(0, 1, 21)


def shares(first: xr.Dataset | None, second: xr.Dataset) -> xr.DataArray:
    """Draws of each `quantity`, from the posteriors of the two delays.

    Colours that were misbound in delay 1 are still exchanged in delay 2. So `misselection` is only
    the excess of delay 2, and `p_colours` is the paper's own parameter.
    """
    if first is not None:  # one may have been sampled for longer, and the two are independent
        places = np.arange(max(first.sizes["draw"], second.sizes["draw"]))
        first, second = (fit.isel(draw=places % fit.sizes["draw"]) for fit in (first, second))
    missing = xr.full_like(second["p_colours"].isel(task=0, drop=True), np.nan)
    early = missing if first is None else first["p_colours"].sel(task="retro", drop=True)
    second = second.reindex(task=["retro", "pro"])
    retro, pro = (second.sel(task=task, drop=True) for task in ("retro", "pro"))
    return xr.Dataset(
        {
            "misbinding": early,
            "misselection": (retro["p_colours"] - early).clip(0),
            "misinterpretation": retro["p_cue"],
            "late_minus_early": retro["p_alternative"] - early,
            **{
                f"{task}_{name}": cue_order[f"p_{name}"]
                for task, cue_order in [("retro", retro), ("pro", pro)]
                for name in ("alternative", "colours", "cue", "response")
            },
            "retro_colours_minus_cue": retro["p_colours"] - retro["p_cue"],
            "pro_cue_minus_colours": pro["p_cue"] - pro["p_colours"],
        }
    ).to_dataarray("quantity")


def describe_mixtures(fits: Mapping[int, xr.DataTree]) -> xr.Dataset:
    """One session's shares, their histograms, and the delays' difference under both priors."""
    first, second = (fits[d]["posterior"].to_dataset() if d in fits else None for d in (1, 2))
    assert second is not None
    draws = shares(first, second).stack(sample=("chain", "draw"))
    bounds = np.quantile(draws, list(LEVELS.values()), axis=1)
    largest = draws.sel(quantity=list(MECHANISMS)).to_numpy()
    largest = (largest == largest.max(0)).mean(1) + 0 * largest.mean(1)

    def histogram(*names: str) -> np.ndarray:
        values = draws.sel(quantity=list(names)).to_numpy().T
        if np.isnan(values).any():
            return np.full((len(EDGES) - 1,) * len(names), np.nan)
        return np.histogramdd(values, [EDGES] * len(names))[0] / len(values)

    own_priors = fits[2].attrs["priors"]
    gap = dict.fromkeys(["matched", "authors"], np.nan)
    if first is not None and "retro" in second["task"]:
        for priors in gap:
            early, late = (_mean_alternative(fit, priors != own_priors) for fit in (first, second))
            gap[priors] = late - early
    checks = [fit["diagnostics"].to_dataset() for fit in fits.values()]
    centres = (EDGES[1:] + EDGES[:-1]) / 2
    return xr.Dataset(
        {
            "share": (("statistic", "quantity"), [draws.mean("sample", skipna=False), *bounds]),
            "p_largest": ("mechanism", largest),
            "delay_gap": ("priors", list(gap.values())),
            "delay1_histogram": ("colours_share", histogram("misbinding")),
            "delay2_histogram": (
                ("task", "colours_share", "cue_share"),
                [histogram(f"{task}_colours", f"{task}_cue") for task in ("retro", "pro")],
            ),
            "r_hat": np.max([check["r_hat"] for check in checks]),
            "warning": "; ".join(text for check in checks for text in diagnostics.problems(check)),
        },
        coords={
            "statistic": STATISTICS,
            "quantity": draws["quantity"].to_numpy(),
            "mechanism": list(MECHANISMS),
            "priors": list(gap),
            "task": ["retro", "pro"],
            "colours_share": centres,
            "cue_share": centres,
        },
    )


def _mean_alternative(posterior: xr.Dataset, reweighted: bool) -> float:
    weights = special.softmax(reweighted * posterior["log_weight"].to_numpy())
    return float((posterior["p_alternative"].sel(task="retro") * weights).sum())


def over_sessions(values: xr.DataArray) -> xr.DataArray:
    """Each `subject`'s mean over its sessions, with a 95% interval from resampling them.

    One session gives no interval. The result has the dimensions `subject` and `statistic`.
    """
    rng, subjects, rows = np.random.default_rng(SEED), values["subject"].to_numpy(), []
    values = values.drop_vars("subject").transpose("session", ...)
    names = list(dict.fromkeys(subjects))
    for name in names:
        of_subject = values.to_numpy()[subjects == name]
        means, several = (
            resampled_means(of_subject, RESAMPLES, rng),
            np.isfinite(of_subject).sum(0) > 1,
        )
        bounds = np.nanquantile(np.where(several, means[1:], 0), list(LEVELS.values()), axis=0)
        rows.append([means[0], *np.where(several, bounds, np.nan)])
    one = values.isel(session=0, drop=True)
    labels = {"subject": names, "statistic": STATISTICS}
    return xr.DataArray(np.array(rows), dims=(*labels, *one.dims), coords=one.coords).assign_coords(
        labels
    )


def is_weak(delay2: xr.DataTree, validation: xr.Dataset) -> bool:
    """Whether the published prior on the weights fits more noise than code, and so misleads.

    Each fitted weight takes up about one trial's worth of noise. That is set against the squared
    distance that an exchange of colours makes in held-out trials.
    """
    if delay2.attrs.get("weights") == "learned":
        return False
    noise = delay2.attrs["weight_rows"] * delay2.attrs["dimensions"] / delay2.attrs["trials"]
    return not validation["squared_distance"].sel(side="colours").min() > noise


def describe_session(fits: xr.DataTree, validation: xr.Dataset) -> xr.Dataset:
    """All of one session's results, on dimensions that other sessions can share."""
    sliding = validation["position"].isel(time=validation["width"].to_numpy() == WIDTH)
    sliding = sliding.assign_coords(centre=("time", sliding["time"].to_numpy()))
    position = sliding.drop_vars(["time", "width"]).set_index(time=["event", "centre"])
    delays = {int(name[-1]): fit for name, fit in fits.children.items()}
    rest = validation.drop_dims("time").assign(position=position.unstack())
    return (
        describe_mixtures(delays)
        .assign(rest.reindex(task=["retro", "pro"]))
        .assign(planted=fits.attrs.get("planted", ""))
        .assign(planted_share=fits.attrs.get("planted_share", np.nan))
        .assign(subject=fits.attrs["subject"], weak=is_weak(delays[2], validation))
    )


def join_sessions(sessions: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Stack `describe_session`. What a session lacks is NaN."""
    parts = list(sessions.values())
    if any("region" in part.dims for part in parts):
        parts = [
            p if "region" in p.dims else p.assign_coords(region=np.array([], str)) for p in parts
        ]
    joined = xr.concat(parts, "session", data_vars="all", join="outer")
    return joined.assign_coords(session=list(sessions)).set_coords("subject")
