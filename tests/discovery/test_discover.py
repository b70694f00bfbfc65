import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall import discover, storage
from misrecall.discovery import target
from misrecall.discovery.findings import write_findings
from misrecall.discovery.plan import Plan, make_plan
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings

TINY = {"method": "ml", "batches": 2, "neurons": 5, "hold_out": 0}


def test_a_table_without_swaps_is_told_so_before_any_training(make_trials, tmp_path, caplog):
    trials = make_trials(400, swap=0)
    with pytest.raises(InputError, match="cannot be told from zero"):
        discover(trials, tmp_path / "out", rivals="all", **TINY)
    assert not (tmp_path / "out").exists()
    make_plan(trials, tmp_path, rivals=False, method="ml", sampler=SamplerSettings())
    assert "cannot be told from zero" in caplog.text


def test_rivals_are_ranked_by_the_data_only_if_they_match_the_people(
    make_trials, make_recording, tmp_path
):
    first = make_trials(300, swap=0.2)
    second = first.assign(
        cued=1 - first["cued"], response=first["report"].sum("item") - first["response"]
    )
    both = [
        report.assign(display=("trial", np.arange(300)), order=("trial", np.full(300, n)))
        for n, report in enumerate([first, second])
    ]
    trials = xr.concat(both, "trial")
    found = discover(
        trials,
        tmp_path,
        rivals="late,misbinding",
        recordings=[make_recording("misbinding")],
        **TINY,
    )
    table = pd.read_csv(tmp_path / "rivals.csv", keep_default_na=False)
    assert list(table.columns[:7]) == [
        "rival",
        "seed",
        "missed",
        "settled_before_cue",
        "settled_by_cue_offset",
        "found",
        "reciprocity",
    ]
    assert table["rival"].tolist() == ["misbinding", "late"]
    assert table["missed"].all()
    assert not table["found"].any()
    assert found.evidence is None
    assert found.predictions.empty
    assert "fewer than two rivals matched" in found.report.read_text(encoding="utf-8")

    # As if both had matched, and had the reciprocities that their names suggest.
    folders = [tmp_path / "networks" / name / "seed0" for name in table["rival"]]
    for folder, value in zip(folders, (0.98, 0.1), strict=True):
        storage.save(storage.load(folder / "match.nc").assign_attrs(missed=""), folder / "match.nc")
        values = dict.fromkeys(["reciprocity", "reciprocity_lower", "reciprocity_upper"], value)
        predicted = storage.load(folder / "predictions.nc").assign(values | {"partner_swaps": 0.2})
        storage.save(
            predicted.assign(information=0 * predicted["against"] + 0.1), folder / "predictions.nc"
        )
    plan = make_plan(
        trials, tmp_path, rivals=True, method="ml", hold_out=0, sampler=SamplerSettings()
    )
    plan.save(tmp_path / "target.nc")
    assert plan.counts == [300]
    page = write_findings(tmp_path, Plan.load(tmp_path / "target.nc"), folders).report.read_text(
        encoding="utf-8"
    )
    assert "By second report (simulated): <b>misbinding fits best.</b>" in page
    assert "misbinding from late (about 40 displays)" in page


def test_a_network_is_kept_if_only_the_fits_last_digits_change(make_trials, tmp_path, monkeypatch):
    trials, weights = (
        make_trials(200, set_size=1),
        tmp_path / "networks/discovered/seed0/weights.nc",
    )
    discover(trials, tmp_path, **TINY)
    first, recalls = weights.stat().st_mtime_ns, target.recalls

    def on_another_cpu(*fitted):
        return tuple(
            recall.model_copy(update={"kappa": recall.kappa + 1e-7}) for recall in recalls(*fitted)
        )

    monkeypatch.setattr(target, "recalls", on_another_cpu)
    discover(trials, tmp_path, **TINY)
    assert weights.stat().st_mtime_ns == first
    discover(make_trials(200, set_size=1, seed=1), tmp_path, **TINY)
    assert weights.stat().st_mtime_ns != first


def test_a_match_names_the_parameters_outside_the_peoples_intervals(make_trials, tmp_path):
    trials = make_trials(400)
    discover(trials, tmp_path, **TINY)
    plan = make_plan(
        trials, tmp_path, rivals=False, method="ml", hold_out=0, sampler=SamplerSettings()
    )
    folder = tmp_path / "networks/discovered/seed0"
    judged = storage.load(folder / "match.nc").assign_attrs(missed="")
    judged["mean"] = plan.people["mean"].where(plan.people["parameter"] != "kappa", 2.5)
    storage.save(judged, folder / "match.nc")
    found = write_findings(tmp_path, plan, [folder])
    (outside,) = found.networks["outside"]
    assert outside.count("outside") == 1
    assert "at set size 2 is 2.5, outside" in outside
    assert outside in found.report.read_text(encoding="utf-8")
