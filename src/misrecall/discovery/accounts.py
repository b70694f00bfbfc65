"""Says in words how a network makes each effect, from its `transplants`."""

from dataclasses import dataclass

import xarray as xr

SURE = 3.0  # standard errors that an effect needs
CARRIES = 0.25  # a part is named if its share's 95% interval lies above this
CHANGED = 1.15  # a ratio of two strengths or spreads that counts
DRIFTED, LOST = 0.05, 0.02  # rises that count: in radians, and as a share of the trials
NO_EFFECT, NO_PART = "these trials show no effect to explain", "no one part carries it"

SIGNALS = {
    "validity": "the cue acts at the read-out, through a flag",
    "delay": "a clock tells the read-out to err",
    "position": "the read-out treats the positions differently",
    "context": "the condition acts at the read-out",
}
WOULD_DECIDE = {
    "validity": (
        "A cue could strengthen its item, remove the others, or only tell the read-out. Decode the "
        "cued and the uncued items between the cue and the probe, against trials without a cue."
    ),
    "delay": (
        "The memory could diffuse, drift, fade or lose items, or stay whole while a clock tells "
        "the read-out. Decode an item early and late in single trials. Errors that were there "
        "before the probe, and that predict the response, speak for the memory."
    ),
    "position": (
        "Items could be held unequally, or be read out unequally. Decode each position's item "
        "just before the probe, and see whether that curve is the behaviour's."
    ),
    "context": (
        "A condition could change what is stored, or how it is read out. Decode the items before "
        "the probe in each condition, or switch the condition after the items."
    ),
}


@dataclass(frozen=True)
class Account:
    factor: str
    cells: str  # the two that were compared
    ways: str
    shares: list[str]  # of `transplants.PARTS`

    @property
    def would_decide(self) -> str:
        return WOULD_DECIDE[_kind(self.factor)]


def accounts(found: xr.Dataset) -> list[Account]:
    """Of `transplants.study`."""
    return [account(str(name), found.sel(factor=name)) for name in found["factor"].to_numpy()]


def account(factor: str, found: xr.Dataset) -> Account:
    """Of `transplants.between`."""
    cells = f"{found['level'].item()}, against {found['reference'].item()}"
    if not found["effect"] > SURE * found["effect_se"]:
        return Account(factor, cells, NO_EFFECT, [])
    share, reach = found["share"].to_series(), 1.96 * found["share_se"].to_series()
    memory, ways = found["memory"].to_series().unstack().to_dict("index"), []
    for part in share[share - reach > CARRIES].sort_values(ascending=False).index:
        if part == "signal":
            ways.append(SIGNALS[_kind(factor)])
        elif part == "noise":
            ways.append(_of_noise(factor, memory["reference"], memory["level"]))
        elif factor == "validity":
            ways.append(_of_cue(memory["reference"], memory["uncued"]))
        else:
            ways.append(_of_code(factor, memory["reference"], memory["level"]))
    shares = [f"{share[part]:z.0%} ± {reach[part]:.0%}" for part in share.index]
    return Account(factor, cells, "; and ".join(ways) or NO_PART, shares)


def _kind(factor: str) -> str:
    return factor.partition(" ")[0]


def _of_cue(cued: dict[str, float], uncued: dict[str, float]) -> str:
    gain, rest = (cued[name] / uncued[name] for name in ("strength", "others_strength"))
    ways = []
    if gain > CHANGED:
        ways.append(f"strengthens its item ({gain:.2f} times)")
    if rest < 1 / CHANGED:
        ways.append(f"removes the other items (to {rest:.0%} of their strength)")
    return "the cue " + (" and ".join(ways) or "changes the items' code in another way")


def _of_code(factor: str, reference: dict[str, float], level: dict[str, float]) -> str:
    ratio, ways = level["strength"] / reference["strength"], []
    if level["drift"] - reference["drift"] > DRIFTED:
        verb = "drifts" if factor == "delay" else "is more biased"
        ways.append(f"{verb} (from {reference['drift']:.2f} to {level['drift']:.2f} rad)")
    if not 1 / CHANGED <= ratio <= CHANGED:
        weaker, stronger = ("fades", "grows") if factor == "delay" else ("is weaker", "is stronger")
        ways.append(f"{weaker if ratio < 1 else stronger} (to {ratio:.0%} of its strength)")
    return "the memory " + (" and ".join(ways) or "changes its code in another way")


def _of_noise(factor: str, reference: dict[str, float], level: dict[str, float]) -> str:
    ways = []
    if level["lost"] - reference["lost"] > LOST:
        ways.append(f"loses items (from {reference['lost']:.0%} to {level['lost']:.0%})")
    if level["spread"] > max(CHANGED * reference["spread"], reference["spread"] + DRIFTED):
        verb = "diffuses" if factor == "delay" else "is noisier"
        ways.append(f"{verb} (from {reference['spread']:.2f} to {level['spread']:.2f} rad)")
    return "the memory " + (" and ".join(ways) or "varies between trials in another way")
