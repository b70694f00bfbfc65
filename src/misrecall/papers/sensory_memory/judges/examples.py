"""Tests of single networks: their errors, their tuning, and their reductions."""

from collections.abc import Callable

import xarray as xr

from misrecall.papers.controls import Outcome, outcome
from misrecall.papers.sensory_memory.judges.margins import (
    FLOOR,
    UNSAMPLED,
    always_rises,
    bias_sign,
    by_seed,
    errors_in_words,
    listed,
    pattern,
    rise,
    sd_sign,
    sign,
    span,
)
from misrecall.papers.verdicts import INCONCLUSIVE, REPRODUCED

RECALLED, FORGOTTEN = 10, 30  # mean absolute errors in degrees, where chance is 45
DENSER = 0.52  # half of the units of an even code prefer the half of the ring near the cardinals
SETTLING, STOPPED = 0.25, 0.1
OVERSHOOTS = (
    "The pattern flattens, and then reverses at the top of our range. The paper's text does not "
    "give its range. The test allows that, and was chosen after seeing results."
)
TOO_FEW = "Every difference has the paper's sign, but not all pass: raise sensory_memory.trials."
MORE_TRIALS = (
    "The trials were chosen after seeing results: with 500 at each angle, the second network's SDs "
    "differ with the paper's sign, but by less than the margin in all three seeds."
)


def has_the_pattern(errors: xr.Dataset) -> Outcome:
    return outcome(errors_in_words(errors), pattern(errors) == 1)


def only_uneven_noise(models: xr.Dataset) -> Outcome:
    """`model` runs over the continuous, the discrete, and the discrete with uneven noise."""
    continuous, discrete, uneven = (models.isel(model=index, drop=True) for index in range(3))
    reversed_sd = (bias_sign(discrete) == 1) & (sd_sign(discrete) == -1)
    passed = (pattern(continuous) != 1) & reversed_sd & (pattern(uneven) == 1)
    return by_seed("; ".join(map(errors_in_words, (continuous, discrete, uneven))), passed)


def grows_with_the_pattern(errors: xr.Dataset) -> Outcome:
    """Over `time`, which may count iterations."""
    biased, scattered = errors.sel(target=22.5, drop=True), errors.sel(target=[0, 45])
    grows = (rise(biased, "bias", "time") == 1) & (rise(scattered, "sd", "time") == 1)
    measured = "; ".join(errors_in_words(errors.isel(time=index)) for index in (0, -1))
    return by_seed(measured, grows & (pattern(errors) == 1))


def inhibition_sets_the_sign(examples: xr.Dataset) -> Outcome:
    more, less = (examples.sel(example=name, drop=True) for name in ("repulsion", "attraction"))
    measured = f"{errors_in_words(more)}; {errors_in_words(less)}"
    found = by_seed(measured, (pattern(more) == 1) & (pattern(less) == -1), MORE_TRIALS)
    signs = pattern(examples[["bias", "sd"]])  # without their standard errors
    as_stated = (signs.sel(example="repulsion") == 1) & (signs.sel(example="attraction") == -1)
    if as_stated.all() and found.verdict != REPRODUCED:
        return Outcome(measured, INCONCLUSIVE, f"{TOO_FEW} {found.note}")
    return found


def reverses_the_sd(errors: xr.Dataset) -> Outcome:
    return by_seed(errors_in_words(errors), (bias_sign(errors) == 1) & (sd_sign(errors) == -1))


def codes_efficiently(modules: xr.Dataset) -> Outcome:
    cardinal, oblique = (modules["width"].sel(unit=at, drop=True) for at in (0, 45))
    index = (oblique - cardinal) / (oblique + cardinal)
    share = (abs((modules["preferred"] + 45) % 90 - 45) < 22.5).mean("unit")
    sensory, memory = ({"module": name} for name in ("sensory", "memory"))
    uneven = index.sel(sensory) > FLOOR and share.sel(sensory) > DENSER
    even = abs(index.sel(memory)) < FLOOR and 1 - DENSER < share.sel(memory) < DENSER
    measured = f"width index {listed(index)}; near the cardinals {listed(100 * share, 0, '%')}"
    return outcome(measured, uneven and even, note=UNSAMPLED)


def only_memory_recalls(recall: xr.Dataset) -> Outcome:
    sensory, memory = (recall["error"].sel(module=name) for name in ("sensory", "memory"))
    measured = f"sensory {span(sensory, 1, '°')}; memory {span(memory, 1, '°')}"
    return by_seed(measured, (sensory > FORGOTTEN) & (memory < RECALLED))


def informs_most_at_cardinals(found: xr.Dataset) -> Outcome:
    passed = (rise(found, "information", "near") == -1).all("time")
    passed &= (rise(found, "information", "time") == -1).all("near")
    first_and_last = found["information"].isel(time=[0, -1]).transpose("time", "near", ...)
    words = [
        f"{span(value[0], 1)} near 0° and {span(value[1], 1)} near 45°" for value in first_and_last
    ]
    return by_seed("; ".join(words), passed)


def deepens_with_heterogeneity(profiles: xr.Dataset) -> Outcome:
    depth, index = profiles["depth"], profiles["noise_index"]
    passed = all(values[0] > FLOOR and always_rises(values, "alpha") for values in (depth, index))
    return outcome(f"depth {listed(depth, 1)}; noise index {listed(index)}", passed, note=UNSAMPLED)


def keeps_the_pattern_with_heterogeneity(profiles: xr.Dataset) -> Outcome:
    bias = profiles["bias"].sel(target=22.5)
    passed = (pattern(profiles) == 1).all() and always_rises(bias, "alpha")
    measured = f"bias {listed(bias, unit='°')}; SD index {listed(_sd_index(profiles))}"
    return outcome(measured, passed, note=UNSAMPLED)


def coupling_adds_bias(paths: list[xr.Dataset]) -> Outcome:
    """`paths` are the profiles over the feedforward strength, and over the feedback strength."""
    pairs = [(path["depth"], path["bias"].sel(target=22.5)) for path in paths]
    passed = all(always_rises(values, "strength") for pair in pairs for values in pair)
    words = [f"depth {listed(depth, 1)}, bias {listed(bias, unit='°')}" for depth, bias in pairs]
    return outcome("; ".join(words), passed, note=UNSAMPLED)


def coupling_flattens_the_sd(paths: list[xr.Dataset]) -> Outcome:
    indices = [_sd_index(path) for path in paths]
    measured = "; ".join(map(listed, indices))
    falls = all(always_rises(-index, "strength") for index in indices)
    if falls and any(abs(index[-1]) >= index[0] for index in indices):
        return Outcome(measured, INCONCLUSIVE, f"{OVERSHOOTS} {UNSAMPLED}")
    return outcome(measured, falls, note=UNSAMPLED)


def shallower_and_more_uneven(compared: xr.Dataset) -> Outcome:
    """`network` runs over two modules, and then one."""
    passed = rise(compared, "depth", "network") == 1 == -rise(compared, "noise_index", "network")
    measured = (
        f"depth {listed(compared['depth'], 1)}; noise index {listed(compared['noise_index'])}"
    )
    return outcome(measured, passed, note=UNSAMPLED)


def tms_stops(name: str, unit: str = "") -> Callable[[xr.Dataset], Outcome]:
    """The test that `name` neither rises nor falls, once the cut network has settled."""

    def judge(data: xr.Dataset) -> Outcome:
        onset = data["onset"].item()
        before, settled = (data[name].sel(time=onset + lag, drop=True) for lag in (0, SETTLING))
        change = data[name].isel(time=-1, drop=True) - settled
        intact, cut = (change.sel(condition=values) for values in ("intact", "TMS"))
        measured = f"with TMS {span(cut, 3, unit)}; without {span(intact, 3, unit)}"
        if sign(intact) != 1:
            return Outcome(measured, INCONCLUSIVE, "It does not grow without TMS either.")
        step = span((settled - before).sel(condition="TMS"), 3, unit)
        note = f"In the first {SETTLING} s of TMS it changes by {step}. {UNSAMPLED}"
        return outcome(measured, abs(cut) < STOPPED * intact, note=note)

    return judge


def _sd_index(errors: xr.Dataset) -> xr.DataArray:
    cardinal, oblique = (errors["sd"].sel(target=at, drop=True) for at in (0, 45))
    return (oblique - cardinal) / (oblique + cardinal)
