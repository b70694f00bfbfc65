"""Questions that one paper's analysis asks of another's network. Nobody published an answer."""

from collections.abc import Mapping

import xarray as xr

from misrecall.analysis.code_changes import REVERSED
from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.verdicts import NO_VERDICT, Claim


def reads(results: Results) -> Reads:
    return {"figures": results.datasets(["across/across.nc"])}


def claims(figures: Mapping[str, xr.Dataset]) -> list[Claim]:
    codes, mixtures = (part(figures["across"], name) for name in ("code", "mixture"))

    def question(words: str, answers: list[str], test: str) -> Claim:
        return Claim("Across papers", words, "", "; ".join(answers), NO_VERDICT, test, "simulated")

    def each(data: xr.Dataset, start: str = "") -> list[tuple[str, xr.Dataset]]:
        return [(n, data.sel(source=n)) for n in data["source"].to_numpy() if n.startswith(start)]

    return [
        question(
            "Do the diffusion-trained networks rotate?",
            [f"{name}: {own['least']:.2f}" for name, own in each(codes, "diffusion")],
            f"by TDR, a cosine under {REVERSED} between two times' codes",
        ),
        question(
            "Does the capacity network swap?",
            [
                "{}: {:.3f} [{:.3f}, {:.3f}]".format(name, *own["p_swap"].sel(set_size=4).values)
                for name, own in each(mixtures, "capacity")
            ],
            "the mixture's P(swap) at set size 4, with its 95% interval",
        ),
        question(
            "Do memories drift?",
            [f"{name}: {own['drift']:.1f}°" for name, own in each(codes)],
            "the stimuli's root mean square movement round their ring, over the delay",
        ),
    ]
