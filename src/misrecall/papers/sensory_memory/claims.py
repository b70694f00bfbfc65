"""The findings of Yang, Zhang & Lim (2024), judged on the numbers of their figures."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.verdicts import Claim, judged, without_data

PAPER = "Yang et al. 2024"
claim = partial(judged, PAPER)
PATTERN = "bias at 22.5° above 0, and SD lower at 0° than at 45°"


def reads(results: Results) -> Reads:
    return {
        "figures": results.datasets(f"sensory_memory/sensory_memory{n}.nc" for n in range(1, 11))
    }


def claims(figures: Mapping[str, xr.Dataset]) -> list[Claim]:
    data = {number: figures[f"sensory_memory{number}"] for number in range(1, 11)}
    models, alone = data[1].isel(time=-1), part(data[3], "alone")
    right = [_pattern(models.isel(model=index))[1] for index in range(3)]
    loop, information = part(data[4], "errors"), part(data[4], "information")["information"]
    near = [
        information.where(np.abs((information["target"] - at + 45) % 90 - 45) < 7.5).mean("target")
        for at in (0, 45)
    ]
    profile, both = part(data[5], "profile"), part(data[6], "both")
    product = (both["feedforward"] * both["feedback"]).to_numpy().ravel()
    explained = np.corrcoef(product, both["bias"].to_numpy().ravel())[0, 1] ** 2
    widths = alone["width"].sel(module="sensory", unit=[0, 45]).to_numpy()
    peaks = alone["delay_peak"].to_numpy()
    attraction, repulsion = (
        part(data[7], name).isel(time=-1) for name in ("attraction", "repulsion")
    )
    one, compared = part(data[8], "errors").isel(time=-1), part(data[9], "compared")
    depth, index = compared["depth"].to_numpy(), compared["noise_index"].to_numpy()
    growth = (
        data[10]["course"].isel(time=-1) - data[10]["course"].sel(time=data[10]["onset"])
    ).to_numpy()
    return [
        claim(
            "Of three attractor models, only discrete attractors with uneven noise give people's "
            "errors",
            "only that one",
            "; ".join(_pattern(models.isel(model=i))[0] for i in range(3)),
            right == [False, False, True],
            f"{PATTERN}, the bias by 3 SE. Continuous, discrete, and with uneven noise",
        ),
        claim(
            "An iterated Bayesian observer's errors grow and keep their pattern",
            "both grow",
            "; ".join(_pattern(own)[0] for own in (data[2].isel(iteration=i) for i in (0, -1))),
            _grows(data[2], "iteration"),
            f"at every iteration, {PATTERN}, and both larger than before. First and last",
        ),
        claim(
            "Alone, the sensory module is sharper at the cardinals and forgets, and the memory "
            "module remembers",
            "as stated",
            f"widths {widths[0]:.1f}° and {widths[1]:.1f}°; delay peaks {peaks[0]:.1f} and "
            f"{peaks[1]:.1f} Hz",
            widths[0] < widths[1] and peaks[0] < 0.1 < peaks[1],
            "narrower tuning at 0° than at 45°; only the memory module is over 0.1 Hz after 1 s",
        ),
        claim(
            "In a loop, the modules' errors are repelled from the cardinals, least variable "
            "there, and grow",
            "as stated",
            "; ".join(_pattern(loop.isel(time=i))[0] for i in (0, -1)),
            _grows(loop, "time"),
            f"at 1, 2.5 and 4 s, {PATTERN}, and both larger than before. First and last",
        ),
        claim(
            "Fisher information is highest at the cardinals, and falls during the delay",
            "as stated",
            "; ".join(f"{a:.0f} and {b:.0f} per °²" for a, b in np.transpose(near)[[0, -1]]),
            bool((near[0] > near[1]).all() and (near[0].diff("time") < 0).all()),
            "greater near the cardinals than near the obliques at each time, and falling. At 1 "
            "and 4 s",
        ),
        claim(
            "The loop drifts to the obliques, where its noise is greatest, and more so with more "
            "heterogeneity",
            "as stated",
            "; ".join(
                f"depth {d:.1f}, index {n:.2f}"
                for d, n in zip(profile["depth"].values, profile["noise_index"].values, strict=True)
            ),
            all(
                profile[n][0] > 0 and (profile[n].diff("alpha") > 0).all()
                for n in ("depth", "noise_index")
            ),
            "potential depth and noise index above 0, and rising with α",
        ),
        claim(
            "The bias depends on the product of the feedforward and feedback strengths",
            "similar for a fixed product",
            f"R² {explained:.3f}",
            explained >= 0.9,
            "a line through the product explains at least 90% of the bias over the sweep",
        ),
        claim(
            "Inhibition must be more uneven than excitation",
            "otherwise both patterns reverse",
            f"{_pattern(repulsion)[0]}; {_pattern(attraction)[0]}",
            _pattern(repulsion)[1] and _bias(attraction) < 0 < -_sd_gap(attraction),
            f"with β above α, {PATTERN}; with α above β, the reverse of both",
        ),
        claim(
            "One module gives the right bias, but the reverse pattern of SD",
            "SD greatest at the cardinals",
            _pattern(one)[0],
            _sd_gap(one) < 0 < _bias(one),
            "at 4 s, bias at 22.5° above 0, and SD higher at 0° than at 45°",
        ),
        claim(
            "Two modules have a shallower potential than one, and more uneven noise",
            "as stated",
            f"depth {depth[0]:.1f} and {depth[1]:.1f}; index {index[0]:.2f} and {index[1]:.2f}",
            depth[0] < depth[1] and index[0] > index[1],
            "the example networks' potential depth and noise index",
        ),
        claim(
            "TMS stops the bias from growing",
            "it stops",
            f"with TMS {growth[1]:.2f}°; without {growth[0]:.2f}°",
            growth[1] < 0.1 * growth[0],
            "from 2.5 to 4 s, the noise-free bias at 18° grows by under a tenth as much",
        ),
        _people(data[4]),
    ]


def _people(data: xr.Dataset) -> Claim:
    words = "People's errors are repelled from the cardinals, and least variable there"
    test = f"at set size 1 of van den Berg et al. (2012), {PATTERN}"
    if "people_bias" not in data:
        return without_data(PAPER, words, "as stated", test)
    return claim(words, "as stated", *_pattern(part(data, "people")), test, source="recorded")


def _bias(errors: xr.Dataset) -> float:
    return errors["bias"].sel(target=22.5).item()


def _sd_gap(errors: xr.Dataset) -> float:
    return (errors["sd"].sel(target=45) - errors["sd"].sel(target=0)).item()


def _pattern(errors: xr.Dataset) -> tuple[str, bool]:
    cardinal, oblique = errors["sd"].sel(target=[0, 45]).to_numpy()
    floor = 3 * errors["bias_se"].sel(target=22.5).item() if "bias_se" in errors else 0
    words = f"bias {_bias(errors):.2f}°, SD {cardinal:.2f}° and {oblique:.2f}°"
    return words, _bias(errors) > floor and _sd_gap(errors) > 0


def _grows(errors: xr.Dataset, over: str) -> bool:
    each = all(_pattern(errors.isel({over: index}))[1] for index in range(errors.sizes[over]))
    rising = errors[["bias", "sd"]].sel(target=22.5).to_dataarray().diff(over) > 0
    return each and bool(rising.all())
