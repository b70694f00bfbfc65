"""The linear predictions of the neural mixtures (eqs. 8 and 9), and the tree of their weights."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from misrecall.analysis.mechanisms.population import triangles
from misrecall.trials import Array

KNOTS = 5
BASIS = KNOTS - 1
_PHASES = 2 * np.pi * np.outer(np.arange(KNOTS), [1, 2]) / KNOTS
# Triangles add up to one, which would repeat the intercept. These contrasts span the rest.
_CONTRASTS = np.sqrt(2 / KNOTS) * np.hstack([np.cos(_PHASES), np.sin(_PHASES)])
_CENTRE = triangles(np.linspace(0, 2 * np.pi, 64, endpoint=False), KNOTS).mean(0)
COLOUR_ROLES = ("target", "distractor")
# The columns of delay 2, as a role and a basis function. A single item has no distractor.
COLUMNS = [("cue", 0), *((role, k) for role in COLOUR_ROLES for k in range(BASIS))]
SINGLE_WIDTH = 1 + BASIS
TOP_SD = 10.0


def colour_basis(colours: Array) -> Array:
    """f(c) of eq. 8, as (..., 4). It is zero where there is no item."""
    return np.nan_to_num((triangles(colours, KNOTS) - _CENTRE) @ _CONTRASTS)


def predictors(trials: xr.Dataset, delay: int) -> Array:
    """(component, trial, column): nominal, a guess, and the colours exchanged.

    Delay 1 has the upper and the lower colour. Delay 2 has 1, the target and the distractor.
    """
    colours = trials["report"].transpose("trial", "item").to_numpy()
    cued = trials["cued"].to_numpy()[:, None]
    guessed = np.where(np.arange(2) == cued, trials["response"].to_numpy()[:, None], colours)
    states = np.stack([colours, guessed, colours[:, ::-1]])
    if delay == 2:
        states = np.where(cued == 0, states, states[..., ::-1])
    basis = colour_basis(states).reshape(3, len(cued), -1)
    return basis if delay == 1 else np.insert(basis, 0, 1, axis=2)


def hierarchy(groups: Sequence[tuple[int, int]], delay: int, learned: bool) -> tuple[Array, Array]:
    """The weights' prior, as a `rotation` of independent contrasts and their variances' `loading`.

    `groups` gives each one's cue and width, with both cues for every task in delay 2. A task's
    weight is drawn about one for its role and location, and that about one for its role. An
    intercept is drawn about one for its cue. One task alone has no hierarchy.

    The loading's first column is a fixed variance. Each other multiplies the square of an SD that
    is fitted: if `learned`, one for each role at each level, and otherwise only below the top.
    """
    rows = sum(width for _, width in groups)
    if len(groups) <= 2 and not learned:
        return np.eye(rows), np.full((rows, 1), TOP_SD**2)
    if delay == 1:
        return np.eye(rows), np.tile([0.0, 1.0], (rows, 1))
    # The cue fixes the location of both roles.
    keys = [
        (*column, cue, index // 2)
        for index, (cue, width) in enumerate(groups)
        for column in COLUMNS[:width]
    ]
    role, function, cue, task = map(np.array, zip(*keys, strict=True))
    same_role = (role == role[:, None]) & (function == function[:, None])
    same_place = same_role & (cue == cue[:, None])
    by_task = [np.diag(role == name) for name in COLOUR_ROLES]
    by_place = [same_place * (role == name) for name in COLOUR_ROLES]
    if learned:
        # Only the difference between the two intercepts is a code. Their mean is about 0 after
        # z-scoring, and would drag a shared scale down, so it keeps a fixed prior.
        intercepts, same_task = same_role * (role == "cue"), task == task[:, None]
        difference = intercepts * np.where(cue == cue[:, None], 1, -1)
        levels = [1.0 * intercepts * same_task, difference * same_task, *by_task]
        if len(groups) > 2:
            levels += [
                *by_place,
                difference,
                *(same_role * (role == colour_role) for colour_role in COLOUR_ROLES),
            ]
    else:
        top = TOP_SD**2 * np.where(role == "cue", same_place, same_role)
        levels = [top, np.diag(role == "cue"), *by_task, *by_place]
    covariances = np.array(levels)
    # These commute, so the eigenvectors of a generic blend of them diagonalise them all.
    blend = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23])[: len(covariances)]
    rotation = np.linalg.eigh(np.tensordot(blend, covariances, 1))[1]
    return rotation, np.einsum("ri,jrs,si->ij", rotation, covariances, rotation).clip(0)
