"""Each trial's probability of being correct, a swap or a guess, as Alleman et al. fitted it."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.errors import InputError
from misrecall.readers.pickles import read_pickle
from misrecall.trials import RESPONSE_TYPES

TASKS = {"r": ["retro"], "p": ["pro"], "pr": ["pro", "retro"]}


def read_posteriors(path: Path | str) -> xr.Dataset:
    """`bhv_model-r.pkl`, `-p` or `-pr`, by `subject`, `session`, `task` and `row`."""
    path, parts = Path(path), []
    tasks = TASKS.get(path.stem.rpartition("-")[2])
    if tasks is None:
        raise InputError(f"The name of {path} must say its tasks: end it in -r, -p or -pr.")
    for key, trials in read_pickle(path).items():
        try:
            subject, session = map(str, key)
            rows = np.array([row for row, _ in trials], int)
            # The file's order is guess, swap, correct.
            chances = np.array([p for _, p in trials], float).reshape(len(rows), 3)[:, ::-1]
            # One task's trials follow the other's, so the row numbers start again.
            task = np.array(tasks)[np.cumsum(np.diff(rows, prepend=-1) < 0)]
            valid = len(set(task)) == len(tasks) and np.allclose(abs(chances).sum(1), 1, atol=0.01)
        except (IndexError, TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(
                f"{path}: the entry {key!r} should list (row, three probabilities) for the trials "
                f"of {' and then '.join(tasks)}, in order, under (monkey, date)."
            )
        table = pd.DataFrame(chances, columns=list(RESPONSE_TYPES))
        parts.append(table.assign(subject=subject, session=session, task=task, row=rows))
    if not parts:
        raise InputError(f"{path} holds no sessions. Copy it again.")
    table = pd.concat(parts)
    return xr.Dataset(
        {name: ("trial", np.array(table[name].tolist())) for name in table},
        attrs=storage.provenance("recorded") | storage.input_attrs(path),
    )


def with_posteriors(trials: xr.Dataset, path: Path, session: str) -> xr.Dataset:
    """A raw session with the authors' probabilities. Trials that they did not fit get NaN."""
    table = read_posteriors(path).to_dataframe().query("session == @session").set_index("row")
    table = table.reindex(trials["row"].to_numpy())
    known = table["task"].notna().to_numpy()
    if not known.any() or (table["task"].to_numpy() != trials["task"].to_numpy())[known].any():
        raise InputError(
            f"{path} has no trials that match those of the session {session}. Name its folder by "
            "its date (yymmdd), or remove reader.probabilities to have them fitted."
        )
    return trials.assign({kind: ("trial", table[kind].to_numpy()) for kind in RESPONSE_TYPES})
