"""Whether two reports of one display exchange their items more often than chance would have it.

With reports r₁ and r₂ that are meant for items A and B, and an exchange share x,

    L = x V(r₁ − B; κ₁) V(r₂ − A; κ₂) + (1 − x) f₁(r₁) f₂(r₂)

Each f mixes its target, the partner item, the other items and guesses, so x rests on the dependence
between the reports. Reciprocity is the share of A-to-B swaps that are exchanges. Every other
parameter is each person's own at each set size: pooled people would fake a dependence.
"""

import logging
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, special

from misrecall import circular, progress
from misrecall.behaviour.design.groups import group_rows, natural
from misrecall.behaviour.exchanges.pairs import Pairs, first_two
from misrecall.behaviour.models.shared.shares import DROP
from misrecall.trials import Array

log = logging.getLogger(__name__)

PARAMETERS = ("p_exchange", "reciprocity")
ROUNDS, CONVERGED = 500, 1e-3  # of expectation-maximisation; in log-likelihood
LONGEST = 0.9995  # a mean cosine, so κ stays under 1,000
SMALL = 1e-3  # trials added to each count, so that a share can leave zero again


class Profile:
    """The likelihood along one of `PARAMETERS`, which all people share."""

    def __init__(self, pairs: Pairs, parameter: str) -> None:
        self.parameter = parameter
        present = np.isfinite(pairs.errors)
        cells = pd.MultiIndex.from_arrays([pairs.subject, present[0].sum(1)])
        self.cell = cells.factorize()[0]
        self.cosine = np.nan_to_num(np.cos(pairs.errors))
        others = present[..., 2:]
        self.other = others / np.maximum(others.sum(2, keepdims=True), 1)
        self.at = cache(self._at)
        self.kappa, self.shares, self.swaps = self._start()
        self.log_likelihood, self.estimate = self._maximise(None)
        self.best = self.kappa, self.shares, self.swaps
        self.partner_swaps = float(self.swaps[self.cell].mean())  # from A to B, of any kind

    def fall(self, value: float) -> float:
        """How far the log-likelihood at `value` lies under its maximum."""
        return max(self.log_likelihood - self.at(value), 0.0)

    def interval(self) -> tuple[float, float]:
        """95%, from the profile likelihood."""

        def excess(value: float) -> float:
            return np.sqrt(self.fall(value)) - np.sqrt(DROP)

        ends = []
        for end in (0.0, 1.0):
            near, step = self.estimate, (2 * end - 1) / np.sqrt(len(self.cell))
            while excess(far := float(np.clip(near + step, 0, 1))) < 0 and far != end:
                near, step = far, 3 * step
            if excess(far) >= 0:
                far = optimize.brentq(excess, near, far, xtol=1e-5, rtol=2e-3)
            ends.append(far)
        return ends[0], ends[1]

    def _start(self) -> tuple[Array, Array, Array]:
        cells = self.cell.max() + 1
        shares = np.tile([0.7, 0.1, 0.1, 0.1], (2, cells, 1))
        return np.full((2, cells), 8.0), shares, np.full(cells, 0.1)

    def _at(self, value: float) -> float:
        self.kappa, self.shares, self.swaps = self.best
        return self._maximise(value)[0]

    def _maximise(self, fixed: float | None) -> tuple[float, float]:
        """`shares` are (report, cell, kind) without an exchange. `swaps` are from A to B."""
        value, last = 0.1 if fixed is None else fixed, -np.inf
        displays = np.bincount(self.cell)
        for _ in range(ROUNDS):
            exchange, shares = self._weights(value)
            kappa = self.kappa[:, self.cell, None]
            near = (
                np.exp(kappa * (self.cosine - 1))
                / (2 * np.pi * special.i0e(self.kappa))[:, self.cell, None]
            )
            in_cell = shares[:, self.cell]
            items = np.concatenate([in_cell[..., :2], in_cell[..., 2:3] * self.other], 2) * near
            guess = in_cell[..., 3] / (2 * np.pi)
            each = items.sum(2) + guess
            apart = (1 - exchange[self.cell]) * each.prod(0)
            total = apart + exchange[self.cell] * near[..., 1].prod(0) + 1e-300
            now = float(np.log(total).sum())
            if abs(now - last) < CONVERGED:
                break
            last = now

            items, guess = items * (apart / total / each)[..., None], guess * apart / total / each
            kinds = np.stack([items[..., 0], items[..., 1], items[..., 2:].sum(2), guess], 2)
            counts = self._by_cell(kinds) + SMALL
            exchanged = np.bincount(self.cell, 1 - apart / total)
            self.shares = counts / counts.sum(2, keepdims=True)
            self.swaps = (exchanged + counts[0, :, 1]) / (displays + 4 * SMALL)
            items[..., 1] += 1 - apart / total
            sums = self._by_cell(np.stack([(items * self.cosine).sum(2), items.sum(2)], 2))
            self.kappa = _concentration(sums[..., 0] / (sums[..., 1] + SMALL))
            if fixed is None:
                among = displays if self.parameter == "p_exchange" else self.swaps * displays
                value = float(exchanged.sum() / among.sum())
        return now, value

    def _weights(self, value: float) -> tuple[Array, Array]:
        """Each cell's share of exchanges, and its `shares` when there is none."""
        if self.parameter == "p_exchange":
            return np.full(len(self.swaps), value), self.shares
        exchange, shares = value * self.swaps, self.shares.copy()
        one_way = (self.swaps - exchange) / (1 - exchange)
        shares[0] *= ((1 - one_way) / (1 - shares[0, :, 1]))[:, None]
        shares[0, :, 1] = one_way
        return exchange, shares

    def _by_cell(self, values: Array) -> Array:
        """Sums (report, display, kind) into (report, cell, kind)."""
        sums = [[np.bincount(self.cell, kind) for kind in report.T] for report in values]
        return np.swapaxes(sums, 1, 2)


def _concentration(length: Array) -> Array:
    """The κ of each mean cosine, by Newton's method from the estimate of Banerjee et al."""
    length = np.clip(length, 0.05, LONGEST)
    kappa = length * (2 - length**2) / (1 - length**2)
    for _ in range(3):
        found = circular.resultant_length(kappa)
        kappa -= (found - length) / (1 - found**2 - found / kappa)
    return kappa


def estimate(pairs: Pairs) -> pd.DataFrame:
    """A row for each of `PARAMETERS`, with its `mean` (the maximum) and a 95% interval."""
    rows = []
    for parameter in PARAMETERS:
        profile = Profile(pairs, parameter)
        lower, upper = profile.interval()
        # Near zero the maximum is approached slowly, so the end is tried too.
        mean = 0.0 if lower == 0 and profile.fall(0.0) == 0 else profile.estimate
        row = {"parameter": parameter, "mean": mean, "lower": lower, "upper": upper}
        rows.append(row | {"displays": len(pairs.first)})
    return pd.DataFrame(rows)


def tables(trials: xr.Dataset, by: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
    """`exchanges` and, with several people, `exchanges_by_subject`.

    A display belongs to the group of its first report.
    """
    pairs = first_two(trials)
    people = sorted(set(pairs.subject), key=natural)
    if "subject" not in trials:
        log.warning(
            "Exchanges are counted as if one person made every report. If several did, give "
            "--subject: pooled people show exchanges where there are none."
        )
    groups = group_rows(trials.isel(trial=pairs.first), by)
    together, apart = [], []
    with progress.counter("exchanges", len(groups)) as advance:
        for labels, rows in groups.items():
            of_group, names = pairs.some(rows), dict(zip(by, labels, strict=True))
            together.append(_labelled(estimate(of_group), names))
            for person in people if len(people) > 1 else []:
                if (chosen := of_group.subject == person).any():
                    apart.append(
                        _labelled(estimate(of_group.some(chosen)), names | {"subject": person})
                    )
            advance("groups")
    found = {"exchanges": together, "exchanges_by_subject": apart}
    return {
        name: pd.concat(parts, ignore_index=True).assign(source=trials.attrs["source"])
        for name, parts in found.items()
        if parts
    }


def _labelled(table: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table]]
