"""Questions that one paper's analysis asks of another's network. Nobody published an answer."""

from collections.abc import Callable, Mapping

import xarray as xr

from misrecall.analysis.code_changes import FEWEST_DIMENSIONS, ORTHOGONAL, STABLE, rotates
from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.stored import require_current
from misrecall.papers.verdicts import NO_VERDICT, Claim


def reads(results: Results) -> Reads:
    return {"figures": results.datasets(["across/across.nc"])}


def claims(figures: Mapping[str, xr.Dataset]) -> list[Claim]:
    require_current(figures["across"], "across_papers")
    codes, mixtures = (part(figures["across"], name) for name in ("code", "mixture"))
    classic = ("linear, attractor", "linear, feedforward", "linear, hybrid")
    return [
        _question(
            "Do the diffusion-trained networks rotate?",
            _each(codes, "diffusion", _rotation),
            f"by TDR, an early alignment under {ORTHOGONAL} and a late one over {STABLE}, in "
            f"{FEWEST_DIMENSIONS} dimensions or more",
            control=_each(codes, classic, _rotation),
        ),
        _question(
            "Does the capacity network swap?",
            _each(mixtures, "capacity", _swaps),
            "the mixture's P(swap) at set size 4, with its 95% interval",
        ),
        _question(
            "Do memories drift?",
            _each(codes, ("diffusion", "capacity", "sensory", "monkeys"), _drift),
            "the stimuli's root mean square movement round their ring over the delay, with its 95% "
            "interval. Noise alone gives large values, whose intervals include 0",
            control=_each(codes, classic, _drift),
        ),
    ]


def _question(words: str, answer: str, test: str, control: str = "") -> Claim:
    return Claim("Across papers", words, "", answer, NO_VERDICT, test, "simulated", control=control)


def _each(
    data: xr.Dataset, start: str | tuple[str, ...], words: Callable[[xr.Dataset], str]
) -> str:
    names = [name for name in data["source"].to_numpy() if name.startswith(start)]
    return "; ".join(f"{name}: {words(data.sel(source=name))}" for name in names)


def _rotation(code: xr.Dataset) -> str:
    if code["early"].isnull() or code["late"].isnull():
        return "too noisy to tell"
    marks = (
        f"early {code['early']:.2f}, late {code['late']:.2f}, dimensions {code['dimensions']:.0f}"
    )
    return f"{'yes' if rotates(code) else 'no'} ({marks})"


def _swaps(mixture: xr.Dataset) -> str:
    return "{:.3f} [{:.3f}, {:.3f}]".format(*mixture["p_swap"].sel(set_size=4).to_numpy())


def _drift(code: xr.Dataset) -> str:
    return f"{code['drift']:.1f}° [{code['lower']:.1f}, {code['upper']:.1f}]"
