"""The public data of other tasks than recall, from their authors' files into plain tables."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat


def toepfer(paths: Sequence[Path]) -> Iterator[pd.DataFrame]:
    for path in paths:
        data = loadmat(path, simplify_cells=True)[path.stem]
        design, trials = data["id"], data["performance"]
        for subject, block in np.ndindex(design["coh"].shape):
            yield pd.DataFrame(
                {
                    "method": path.stem.removeprefix("data_set_"),
                    "subject": subject + 1,
                    "motion": design["st_name"][int(design["st_id"][subject]) - 1],
                    "coherence": design["coh"][subject, block],
                    "direction": trials["directions"][subject, block],
                    "response": trials["responses"][subject, block],
                    "rt": trials["rt"][subject, block],
                }
            )


def acerbi(paths: Sequence[Path]) -> Iterator[pd.DataFrame]:
    """Experiments 1 and 5a. In the first, each subject has two blocks."""
    data = loadmat(paths[0], simplify_cells=True)["acerbi2012time"]
    blocks = [("exp1", vars(block)) for block in data["exp1"].ravel()]
    for name, block in blocks + [("exp5a", block) for block in data["exp5a"]]:
        for run, trials in enumerate(block["X"]):
            labels = {"exp": name, "subject": int(block["subject"]), "block": block["block"]}
            timed = {"interval": trials[:, 0], "response": trials[:, 1]}
            yield pd.DataFrame(labels | {"run": run} | timed)


def mohl(paths: Sequence[Path]) -> Iterator[pd.DataFrame]:
    """The valid trials, with the horizontal ends of their first two saccades."""
    from matio import load_from_mat  # the only reader here of MATLAB's tables

    for path in paths:
        trials = load_from_mat(path)["tidy_data"]
        trials = trials[trials["valid_tr"].astype(bool) & (trials["n_sacs"] > 0)]
        ends = np.array([[*points[:, 0], np.nan][:2] for points in trials["valid_endpoints"]])
        yield pd.DataFrame(
            {
                "subject": path.stem.partition("_")[0],
                "trial": trials["trial"],
                "type": [label[0] for label in trials["trial_type"]],
                "A": trials["A_tar"],
                "V": trials["V_tar"],
                "n_saccades": trials["n_sacs"],
                "x1": ends[:, 0],
                "x2": ends[:, 1],
            }
        )


# By the folder of the originals, which gets a `trials.csv`.
CONVERSIONS: dict[str, Callable[[Sequence[Path]], Iterator[pd.DataFrame]]] = {
    "toepfer2022": toepfer,
    "acerbi2012": acerbi,
    "mohl2020": mohl,
}


def convert(study: str, paths: Sequence[Path]) -> pd.DataFrame:
    return pd.concat(CONVERSIONS[study](paths), ignore_index=True)
