"""The older binned files have no responses, regions or single items, and must still go through."""

import pickle

import numpy as np
import pandas as pd
import pytest

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.analysis.pseudo_population import recorded_alignment
from misrecall.behaviour.response_types import response_types
from misrecall.errors import InputError
from misrecall.papers.alleman.figures import alleman1
from misrecall.plotting.style import save_figure
from misrecall.readers.recordings import read_session
from misrecall.readers.sessions import find_sessions
from misrecall.settings import SamplerSettings


def test_binned_files_go_through_every_analysis(make_recording, tmp_path):
    for task, planted in [("retro", "misselection"), ("pro", "misinterpretation")]:
        made = make_recording(planted, units=6)
        first = "pre-cue" if task == "retro" else "pre-color"
        for epoch, window in [(first, 1), ("wheel", 3)]:
            stored = {
                "spks": made["activity"].values[:, window, :, None],
                "uc": made["report"].values[:, 0],
                "lc": made["report"].values[:, 1],
                "ps": made[["p_correct", "p_swap", "p_guess"]].to_dataarray().values.T,
                "cues": 1 - made["cued"].values,
                "other": {"xs": np.array([-0.25])},
            }
            path = tmp_path / f"lmtc_{task}_all_{epoch}-presentation_E3.pkl"
            path.write_bytes(pickle.dumps(stored))
    trials = read_session(find_sessions(tmp_path)["lmtc_E3"])

    quick = MixtureSettings(warmup=60, draws=40), SamplerSettings(chains=1)
    early, late = (
        fit_neural_mixture(trials, delay, *quick)["posterior"].dataset.mean(["chain", "draw"])
        for delay in (1, 2)
    )
    assert early["p_colours"] < 0.15
    assert late["p_cue"].values == pytest.approx([0, 1], abs=0.15)
    effect = cross_validate(trials, ValidationSettings(folds=2, splits=2))["effect"]
    assert effect.sel(task="retro", period="delay2", axis="colours") > 0.8
    assert effect.sel(period="stimulus").isnull().all()
    assert recorded_alignment([trials], "pfc").attrs["units"] == 6
    data = alleman1.gather(response_types({"lmtc_E3": trials}), None)
    assert data["rate_p_swap"].values == pytest.approx([0.2, 0.2], abs=0.05)
    save_figure(alleman1.draw, data, tmp_path / "figure", dpi=30)


def test_a_fit_gives_the_session_that_it_was_made_from(make_recording, tmp_path):
    made = make_recording("none", n=50, units=6)
    given = [
        made["activity"].values[:, 1, :, None],
        *made["report"].values.T,
        made[["p_correct", "p_swap", "p_guess"]].to_dataarray().values.T,
        pd.Series(1 - made["cued"].values),
    ]
    fit = {"args": given, "xs": np.array([-0.25]), "sd": {"rc": made["response"].values}}
    for middle in ("lmtc_retro_all", "nulls_lmtc_retro_all", "lmtc_retro_no_pfc"):
        (tmp_path / f"fit_{middle}_cue-presentation_14_987.pkl").write_bytes(pickle.dumps(fit))
    (paths,) = find_sessions(tmp_path).values()
    trials = read_session(paths)
    assert (len(paths), trials["subject"][0]) == (2, "Waldorf")
    assert trials["activity"].values[:, 0] == pytest.approx(made["activity"].values[:, 1])
    for name in ("cued", "response", "p_swap"):
        assert trials[name].values == pytest.approx(made[name].values)
    paths[0].write_bytes(pickle.dumps(fit | {"args": given[:2]}))
    with pytest.raises(InputError, match="'args' should list spks, uc, lc, ps, cues"):
        read_session(paths)
