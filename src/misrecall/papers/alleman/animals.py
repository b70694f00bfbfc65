"""The tests of Alleman et al.'s findings. Each takes the joined results of recording sessions.

As in the paper, an animal's interval comes from resampling its sessions. Where the paper's two
monkeys differ, a test asks no more than they showed.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import xarray as xr

from misrecall.analysis.mechanisms.summary import CLAIMED, over_sessions
from misrecall.papers.controls import Outcome, outcome
from misrecall.papers.verdicts import INCONCLUSIVE, NEEDS_DATA, REPRODUCED

FEWEST_SESSIONS = 5  # with fewer, resampling them gives far too narrow an interval
ALMOST_ALL, FEW = 0.75, 0.5  # of an animal's sessions
# For differences that are near 0 in every session if nothing is there. All published ones pass it.
MARGIN = 0.05
TOO_FEW = Outcome(
    "", NEEDS_DATA, f"Needs this measure from {FEWEST_SESSIONS} sessions or more of one animal."
)
Measure = Callable[[xr.Dataset], xr.DataArray]
Judge = Callable[[xr.Dataset], Outcome]


def share(quantity: str, statistic: str = "mean") -> Measure:
    return lambda found: found["share"].sel(statistic=statistic, quantity=quantity, drop=True)


def delay_gap(found: xr.Dataset) -> xr.DataArray:
    return found["delay_gap"].sel(priors="matched", drop=True)


def squared_distances(found: xr.Dataset) -> xr.DataArray:
    return found["squared_distance"].sel(task="retro", drop=True)


def cue_loss(found: xr.Dataset, period: str = "delay2") -> xr.DataArray:
    """How much worse the prospective cue decodes on swaps than on correct trials."""
    return _accuracy(found, period, "correct") - _accuracy(found, period, "swap")


def later_cue_loss(found: xr.Dataset) -> xr.DataArray:
    return cue_loss(found, "delay2") - cue_loss(found, "delay1")


def two_items(found: xr.Dataset) -> xr.DataArray:
    retro = found["two_item_share"].sel(task="retro", drop=True)
    single, correct, swap = (retro.sel(kind=k, drop=True) for k in ("single", "correct", "swap"))
    return swap - (single + correct) / 2


def above(measure: Measure, bar: float = MARGIN) -> Judge:
    """Every animal's interval lies above the bar."""

    def judge(found: xr.Dataset) -> Outcome:
        animals = _animals({"": measure(found)})
        return _outcome(animals, (_lower(animals[""]) > bar).all())

    return judge


def in_almost_every_session(quantity: str) -> Judge:
    def judge(found: xr.Dataset) -> Outcome:
        significant = _significant(found, quantity)
        if not significant:
            return TOO_FEW
        return _counted(
            significant, all(windows.mean() >= ALMOST_ALL for windows in significant.values())
        )

    return judge


def misbinding_is_rare(found: xr.Dataset) -> Outcome:
    early = _significant(found, "misbinding")
    if not early:
        return TOO_FEW
    result = _counted(early, all(windows.mean() < FEW for windows in early.values()))
    later = in_almost_every_session("retro_alternative")(found)
    return _only_if(later.verdict == REPRODUCED, result, "Delay 2 shows no mechanism either.")


def misbinding_is_inconsistent(found: xr.Dataset) -> Outcome:
    effect = found["effect"].sel(task="retro", drop=True)
    early = {
        "stimulus": _at(effect, "stimulus", "misbound"),
        "before the cue": _at(effect, "delay1", "misbound"),
    }
    animals = _animals(early | {"after": _at(effect, "cue", "colours")})
    result = _outcome(animals, not any((_lower(animals[name]) > 0).all() for name in early))
    later = bool((_lower(animals["after"]) > 0).all())
    return _only_if(later, result, "Swaps do not differ from correct trials after the cue either.")


def colours_more_than_cue(found: xr.Dataset) -> Outcome:
    animals = _animals({"": share("retro_colours_minus_cue")(found)})
    reversed_in_one = (animals[""].sel(statistic="upper") < 0).any()
    return _outcome(animals, (_lower(animals[""]) > MARGIN).any() and not reversed_in_one)


def misselects(name: str, period: str) -> Judge:
    """`name` is that of a projection's effects."""

    def judge(found: xr.Dataset) -> Outcome:
        animals = _selection(found[name], period)
        return _outcome(animals, (_lower(animals["after"]) > 0).all() and _selects(animals).any())

    return judge


def needs_no_region(found: xr.Dataset) -> Outcome:
    if "effect_without" not in found:
        return replace(TOO_FEW, note="Needs units from two regions or more.")
    animals = _selection(found["effect_without"], "delay2")
    return _outcome(animals, _selects(animals).any("subject").all())


def cue_is_held(found: xr.Dataset) -> Outcome:
    correct = _accuracy(found, "delay1", "correct")
    animals = _animals({"loss on swaps": cue_loss(found, "delay1"), "correct": correct})
    result = _outcome(animals, not (_lower(animals["loss on swaps"]) > 0).all())
    decodes = bool((_lower(animals["correct"]) > 0.5 + MARGIN).all())
    return _only_if(decodes, result, "The cue does not decode on correct trials either.")


def misselects_the_cue(found: xr.Dataset) -> Outcome:
    effect = found["effect"].sel(task="pro", drop=True)
    animals = _animals(
        {
            "effect": _at(effect, "stimulus", "cue"),
            "from colours to cue": _at(effect, "stimulus", "colours_to_cue"),
        }
    )
    nearer = animals["from colours to cue"].sel(statistic="mean") > 0
    return _outcome(animals, ((_lower(animals["effect"]) > MARGIN) & nearer).all())


def _selection(effects: xr.DataArray, period: str) -> xr.Dataset:
    retro = effects.sel(task="retro", drop=True)
    return _animals(
        {
            "after": _at(retro, period, "colours"),
            "before the cue": _at(retro, "delay1", "misbound"),
            "from colours to cue": _at(retro, period, "colours_to_cue"),
        }
    )


def _selects(animals: xr.Dataset) -> xr.DataArray:
    """Misbinding and a misread cue move swaps along the same axis, so both must be ruled out."""
    mean, lower = animals.sel(statistic="mean"), animals.sel(statistic="lower")
    new = mean["before the cue"] < mean["after"] / 2
    return (lower["after"] > 0) & new & (lower["from colours to cue"] <= 0)


def _at(effect: xr.DataArray, period: str, axis: str) -> xr.DataArray:
    return effect.sel(period=period, axis=axis, drop=True)


def _accuracy(found: xr.Dataset, period: str, kind: str) -> xr.DataArray:
    return found["cue_accuracy"].sel(task="pro", period=period, response_type=kind, drop=True)


def _lower(intervals: xr.DataArray) -> xr.DataArray:
    return intervals.sel(statistic="lower")


def _animals(measures: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """Each measure's mean and interval, for the animals that have enough sessions of them all."""
    animals = xr.Dataset()
    for name, values in measures.items():
        enough = values.notnull().groupby("subject").sum() >= FEWEST_SESSIONS
        animals[name] = over_sessions(values).where(enough)
    if "region" in animals.dims:  # one that too few sessions recorded
        animals = animals.dropna("region", how="all")
    return animals.dropna("subject")


def _outcome(animals: xr.Dataset, passed: object) -> Outcome:
    if not all(animals.sizes.values()):
        return TOO_FEW
    spans = []
    for name, values in animals.items():
        table = values.to_series().unstack("statistic")
        for labels, row in table.iterrows():
            words = [*labels, name] if isinstance(labels, tuple) else [labels, name]
            label = ", ".join(str(word) for word in words if word)
            spans.append(f"{label} {row['lower']:.2f} to {row['upper']:.2f}")
    return outcome("; ".join(spans), passed)


def _significant(found: xr.Dataset, quantity: str) -> dict[str, xr.DataArray]:
    """For each animal with enough sessions, whether each one's interval lies above the bar."""
    lower = share(quantity, "lower")(found)
    animals = {str(name): rows.dropna("session") for name, rows in lower.groupby("subject")}
    return {name: rows > CLAIMED for name, rows in animals.items() if rows.size >= FEWEST_SESSIONS}


def _counted(significant: Mapping[str, xr.DataArray], passed: bool) -> Outcome:
    counts = [
        f"{name} {int(windows.sum())} of {windows.size}" for name, windows in significant.items()
    ]
    return outcome("; ".join(counts), passed)


def _only_if(sensitive: bool, result: Outcome, why: str) -> Outcome:
    """To find nothing means little where the analysis finds nothing anywhere."""
    if result.verdict == REPRODUCED and not sensitive:
        return replace(result, verdict=INCONCLUSIVE, note=why)
    return result
