"""Simulated spiking sessions with a known mechanism of swaps, in the monkeys' raw file format.

Neurons are Poisson, with log rates that add a cosine for each remembered colour and a step for the
cue. That is neither the linear spline code nor the noise that the analyses assume.
"""

import json
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.io import savemat

from misrecall import circular, storage
from misrecall.jobs.paper_settings.alleman import Mechanism, SimulatorSettings

SWAP_RATE, GUESS_RATE, RESPONSE_SD = 0.15, 0.1, 0.35
SINGLE_SHARE, ABORTED_SHARE = 0.2, 0.05
BLOCK_TRIALS, TRIAL_SECONDS = 25, 6.0
MEDIAN_RATE, TUNING_SD = 10.0, 0.2  # spikes/s; of each term of the log rate
REGIONS = ("pfc", "fef", "7ab", "v4pit")


def write_session(
    folder: Path, mechanism: Mechanism, settings: SimulatorSettings, number: int = 0
) -> None:
    """One session, in which `settings.share` of the swaps come about by `mechanism`.

    The other swaps, and all guesses, arise at the response and leave no trace in the spikes.
    """
    seed = [settings.seed, get_args(Mechanism).index(mechanism), number]
    rng = np.random.default_rng(seed)
    share = 0.0 if mechanism == "none" else settings.share
    trials = _behaviour(settings.trials, rng)
    faulty = (trials.pop("swap") & (rng.random(len(trials)) < share)).to_numpy()
    truth = {"mechanism": mechanism, "share": share, "seed": seed}
    bhv = {
        "Monkey": mechanism,
        "Date": folder.name,
        "Simulated": json.dumps(truth | {"format_version": storage.FORMAT_VERSION}),
        "Trials": _struct_array(trials, aborted=rng.random(len(trials)) < ABORTED_SHARE),
    }
    edges, features = _memory(trials, mechanism, faulty)
    channels = np.array_split(np.arange(settings.units), -(-settings.units // 2))
    with storage.atomic_folder(folder) as partial:
        for name in ("bhv", "spikes", "labels"):
            (partial / name).mkdir()
        savemat(partial / "bhv" / "bhv.mat", {"bhv": bhv})
        for channel, units in enumerate(channels, 1):
            trains = [_spike_times(edges, features, rng) for _ in units]
            ids, times = (
                np.repeat(1 + np.arange(len(units)), [*map(len, trains)]),
                np.hstack(trains),
            )
            order = np.argsort(times)
            path = partial / "spikes" / f"selWM_001_chan{channel}_4sd-srt-mua.mat"
            savemat(path, {"ts": times[order], "id": ids[order].astype(np.uint8)}, oned_as="column")
        for index, region in enumerate(REGIONS):
            listed = range(1 + index, 1 + len(channels), len(REGIONS))
            (partial / "labels" / f"{region}.txt").write_text("".join(f"{n}\n" for n in listed))


def _behaviour(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """The fields of bhv.Trials, with the task's timing, and whether each trial is a `swap`."""
    block = np.array([1, 2, 1, 3])[np.arange(count) // BLOCK_TRIALS % 4]
    pro, upper, single = block == 1, rng.integers(2, size=count), rng.random(count) < SINGLE_SHARE
    target, other = rng.integers(64, size=(2, count)) * (2 * np.pi / 64)
    chance = rng.random(count)
    swap, guess = (chance < SWAP_RATE) & ~single, chance > 1 - GUESS_RATE
    response = np.where(swap, other, target) + rng.normal(0, RESPONSE_SD, count)
    response = circular.wrap(np.where(guess, rng.uniform(0, 2 * np.pi, count), response))

    start = TRIAL_SECONDS * np.arange(1, count + 1)
    early_cue = np.where(pro, start + 1, np.nan)
    samples = np.where(pro, early_cue + 0.3 + rng.uniform(0.2, 0.6, count), start + 1)
    late_cue = np.where(pro, np.nan, samples + 0.5 + rng.choice([0.5, 1.0], count))
    wheel = np.where(
        pro,
        samples + 0.5 + rng.uniform(1.3, 2, count),
        late_cue + 0.3 + rng.uniform(0.5, 0.7, count),
    )
    return pd.DataFrame(
        {
            "StopCondition": np.where(np.cos(response - target) > 0.5, 1, -1),
            "Block": block,
            "Condition": 2 * block - upper,
            "is_one_sample_displayed": single,
            "IsUpperSample": upper,
            "LABthetaTarget": target,
            "LABthetaDist": other,
            "LABthetaResp": response,
            "ReactionTime": rng.lognormal(np.log(0.2), 0.25, count),
            "START_TRIAL": start,
            "CUE1_ON_diode": early_cue,
            "SAMPLES_ON_diode": samples,
            "CUE2_ON_diode": late_cue,
            "WHEEL_ON_diode": wheel,
            "END_TRIAL": start + TRIAL_SECONDS,
            "swap": swap,
        }
    )


def _memory(trials: pd.DataFrame, mechanism: str, faulty: NDArray) -> tuple[NDArray, NDArray]:
    """The edges of each trial's four periods, and what is in memory as (trial, period, feature).

    The periods are fixation, after the first display, after the second, and after the wheel.
    """
    pro, cue = (trials["Block"] == 1).to_numpy(), 2 * trials["IsUpperSample"].to_numpy() - 1
    target = np.exp(1j * trials["LABthetaTarget"].to_numpy())
    other = np.exp(1j * trials["LABthetaDist"].to_numpy()) * ~trials["is_one_sample_displayed"]
    colours = np.where(cue > 0, [target, other], [other, target])  # upper and lower

    def wrong(when: NDArray | bool) -> NDArray:
        return faulty & when

    # Selection acts on what was stored first: the colours if retro, and the cue if pro.
    selecting = mechanism == "misselection"
    misbound, misread = wrong(mechanism == "misbinding"), wrong(mechanism == "misinterpretation")
    stored_colours = np.where(misbound, colours[::-1], colours) * ~pro
    stored_cue = np.where(misread, -cue, cue) * pro
    upper, lower = np.where(misbound | wrong(selecting & ~pro), colours[::-1], colours)
    cue = np.where(misread | wrong(selecting & pro), -cue, cue)
    roles = np.where(cue > 0, [upper, lower], [lower, upper])

    features = np.zeros((len(trials), 4, 5), complex)  # upper, lower, target, distractor, cue
    features[:, 1, :2], features[:, 1, 4] = stored_colours.T, stored_cue
    # After selection, the code for locations fades to half.
    features[:, 2] = np.column_stack([upper / 2, lower / 2, *roles, cue])
    features[:, 3] = features[:, 2]
    displays = np.sort(trials[["CUE1_ON_diode", "SAMPLES_ON_diode", "CUE2_ON_diode"]])[:, :2]
    ends = trials[["WHEEL_ON_diode", "END_TRIAL"]]
    edges = np.column_stack([trials["START_TRIAL"], displays, ends])
    return edges, np.concatenate([features.real, features.imag], -1)


def _spike_times(edges: NDArray, features: NDArray, rng: np.random.Generator) -> NDArray:
    tuning = rng.normal(0, TUNING_SD, features.shape[-1])
    rate = rng.lognormal(np.log(MEDIAN_RATE), 0.5) * np.exp(features @ tuning)
    starts, lengths = edges[:, :-1].ravel(), np.diff(edges).ravel()
    counts = rng.poisson(rate.ravel() * lengths)
    return np.repeat(starts, counts) + np.repeat(lengths, counts) * rng.random(counts.sum())


def _struct_array(trials: pd.DataFrame, aborted: NDArray) -> NDArray:
    """As MATLAB holds the trials: a field that a trial never reached is empty."""
    table = trials.astype(float)
    table.loc[aborted, ["LABthetaResp", "ReactionTime", "WHEEL_ON_diode"]] = np.nan
    table.loc[aborted, "StopCondition"] = -3
    array = np.empty((1, len(table)), [(name, object) for name in table])
    for index, row in enumerate(table.to_numpy()):
        array[0, index] = tuple(np.empty((0, 0)) if np.isnan(cell) else cell for cell in row)
    return array
