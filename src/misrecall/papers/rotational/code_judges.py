"""The tests of Fig. 5, on the codes that TDR finds in the models and in recordings."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import interpolate, spatial

from misrecall.analysis.code_changes import rotates, settles_elsewhere, windows
from misrecall.analysis.parts import part
from misrecall.papers.controls import Outcome, outcome
from misrecall.papers.rotational.judges import by_start, span
from misrecall.papers.verdicts import INCONCLUSIVE, over_recipes

HAND_BUILT = ["attractor", "feedforward", "hybrid"]
Judge = Callable[[xr.Dataset], Outcome]


def _models(data: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """The hand-built ones, and the optimised one from each start."""
    models = part(data, "model")
    return models.sel(kind=HAND_BUILT), models.drop_sel(kind=HAND_BUILT)


def _by_size(best: xr.Dataset, judge: Judge, others: str = "") -> Outcome:
    """The paper gives no size for its optimised model, so each size counts as a recipe."""
    found = {units: judge(sized) for units, sized in best.groupby("units")}
    measured = [f"{units} neurons: {values.measured}" for units, values in found.items()]
    return Outcome(
        "; ".join([*measured, others] if others else measured),
        over_recipes(values.verdict for values in found.values()),
        " ".join(f"{units} neurons: {values.note}" for units, values in found.items()),
    )


def _alignments(found: xr.Dataset) -> str:
    return f"early {span(found['early'])}, late {span(found['late'])}"


def _curl(models: xr.Dataset) -> xr.DataArray:
    """The degrees through which the population PSTHs' heading turns, once the stimulus is off."""
    delay = slice(models["offset"].max().item(), None)
    steps = models["population_psth"].sel(time=delay).diff("time")
    heading = steps / (steps**2).sum("component") ** 0.5
    cosines = (heading * heading.shift(time=1)).sum("component", skipna=False)
    return xr.apply_ufunc(np.arccos, cosines.clip(-1, 1)).sum("time") * 180 / np.pi


def paths_curl(data: xr.Dataset) -> Outcome:
    others, best = _models(data)
    rivals = _curl(others)

    def judge(some: xr.Dataset) -> Outcome:
        return by_start(f"{span(_curl(some), '.0f')}°", (_curl(some) > 180) & (rivals.max() < 180))

    each = "; ".join(f"{rival['kind'].item()} {rival:.0f}°" for rival in rivals)
    return _by_size(best, judge, each)


def code_settles_elsewhere(data: xr.Dataset) -> Outcome:
    _, best = _models(data)
    return _by_size(best, lambda some: by_start(_alignments(some), settles_elsewhere(some)))


def classic_models_do_not(data: xr.Dataset) -> Outcome:
    others, best = _models(data)
    classic = others.sel(kind=["attractor", "feedforward"])
    measured = "; ".join(
        f"{kind}: {_alignments(classic.sel(kind=kind))}" for kind in classic["kind"].to_numpy()
    )
    if not settles_elsewhere(best).any():
        return Outcome(measured, INCONCLUSIVE, "The optimised model lacks it too.")
    return outcome(measured, not settles_elsewhere(classic).any())


def hybrid_has_fewer_dimensions(data: xr.Dataset) -> Outcome:
    others, best = _models(data)
    hybrid = others.sel(kind="hybrid")

    def judge(some: xr.Dataset) -> Outcome:
        fewer = hybrid["dimensions"] < some["dimensions"]
        return by_start(
            f"{span(some['dimensions'], '.0f')} dimensions", settles_elsewhere(hybrid) & fewer
        )

    shown = f"hybrid: {hybrid['dimensions'].item()} dimensions, {_alignments(hybrid)}"
    return _by_size(best, judge, shown)


def _plateau(snr: xr.DataArray) -> xr.Dataset:
    """The SNR at its peak, in the middle and at the end. No exponential decay `holds`."""
    _, middle, end = windows(snr["time"])
    smooth = snr.rolling(time=max(1, snr.sizes["time"] // 10)).mean()
    peak = smooth.isel(time=slice(0, middle.argmax() + 1)).max("time")
    half, last = (snr.isel(time=moment).mean("time") for moment in (middle, end))
    falls = (half < 0.8 * peak) & (abs(half - last) < 0.25 * (peak - half))
    holds = falls & (last > 0.5 * half) & (half > 0)
    return xr.Dataset({"peak": peak, "middle": half, "end": last, "holds": holds})


def _course(found: xr.Dataset) -> str:
    return " → ".join(span(found[name], ".3f") for name in ("peak", "middle", "end"))


def snr_falls_to_a_plateau(data: xr.Dataset) -> Outcome:
    others, best = _models(data)
    attractor, chain = (_plateau(others["snr"].sel(kind=k)) for k in ("attractor", "feedforward"))

    def high(found: xr.Dataset) -> xr.DataArray:
        return found["holds"] & (found["end"] > 2 * attractor["peak"])

    def judge(some: xr.Dataset) -> Outcome:
        found = _plateau(some["snr"])
        return by_start(_course(found), high(found) & high(chain))

    return _by_size(best, judge, f"feedforward {_course(chain)}; attractor {_course(attractor)}")


def on_recordings(prefix: str, judge: Callable[[xr.Dataset, xr.Dataset], Outcome]) -> Judge:
    """Leaves out those whose own means predict nothing, as the paper does in Fig. 5B."""

    def on_the_kept(data: xr.Dataset) -> Outcome:
        every = part(data, prefix)
        kept = every.isel(name=(every["r2_baseline"] >= 0).to_numpy())
        note = f"{kept.sizes['name']} of {every.sizes['name']} {prefix} have a baseline R² ≥ 0."
        if not kept.sizes["name"]:
            return Outcome(f"baseline R² {span(every['r2_baseline'])}", INCONCLUSIVE, note)
        found = judge(kept, data)
        return Outcome(found.measured, found.verdict, f"{note} {found.note}".strip())

    return on_the_kept


def _in_most(measured: str, passed: xr.DataArray | np.ndarray) -> Outcome:
    passed = np.asarray(passed)
    return outcome(measured, passed.mean() > 0.5, note=f"It holds in {passed.sum()} of them.")


def _two_factors(kept: xr.Dataset) -> tuple[str, xr.DataArray]:
    r2, baseline = kept["r2"], kept["r2_baseline"]
    measured = (
        f"held out, by factors: {', '.join(f'{value:.3f}' for value in r2.mean('name').values)}; "
        f"two factors {span(r2.sel(factors=2), '.3f')}; baseline {span(baseline, '.3f')}; "
        f"on all trials {span(kept['r2_fitted'])}"
    )
    return measured, (r2.idxmax("factors") == 2) & (r2.sel(factors=2) > baseline)


def two_factors_in_most(kept: xr.Dataset, _: xr.Dataset) -> Outcome:
    return _in_most(*_two_factors(kept))


def two_factors_in_each(kept: xr.Dataset, _: xr.Dataset) -> Outcome:
    measured, passed = _two_factors(kept)
    return outcome(measured, *passed.to_numpy())


def recordings_rotate(kept: xr.Dataset, _: xr.Dataset) -> Outcome:
    measured = f"{_alignments(kept)}; {span(kept['dimensions'], '.0f')} dimensions"
    if not kept["has_stimulus"].all():
        note = "The recording lacks the stimulus period, which is when the paper's code turns."
        return Outcome(measured, INCONCLUSIVE, note)
    known = kept["early"].notnull() & kept["late"].notnull()
    if not known.any():
        return Outcome(measured, INCONCLUSIVE, "The halves of the trials disagree on the planes.")
    return _in_most(measured, rotates(kept)[known])


def _likeness(first: xr.DataArray, second: xr.DataArray) -> float:
    """The share of variance that two paths have in common, once turned and scaled to fit."""
    paths = [
        interpolate.make_interp_spline(np.linspace(0, 1, values.sizes["time"]), values.T, k=1)(
            np.linspace(0, 1, 200)
        )
        for values in (first, second)
    ]
    return 1 - float(spatial.procrustes(*paths)[2])


def paths_match_the_optimised(kept: xr.Dataset, data: xr.Dataset) -> Outcome:
    def likeness(models: xr.Dataset) -> np.ndarray:
        """(recording, model)."""
        paths = kept["population_psth"]
        return np.array([[_likeness(a, b) for b in models["population_psth"]] for a in paths])

    others, best = _models(data)
    rivals = likeness(others)
    closest = np.max([np.median(likeness(sized), 1) for _, sized in best.groupby("units")], 0)
    each = "; ".join(
        f"{kind} {span(values)}" for kind, values in zip(HAND_BUILT, rivals.T, strict=True)
    )
    return _in_most(f"optimised {span(closest)}; {each}", closest > rivals.max(1))


def recordings_plateau(kept: xr.Dataset, _: xr.Dataset) -> Outcome:
    found = _plateau(kept["snr"])
    return _in_most(_course(found), found["holds"])
