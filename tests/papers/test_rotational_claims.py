"""What the claims on Ritter & Chadwick do beyond their controls, which test_controls.py runs."""

import numpy as np
import pytest
import xarray as xr

from misrecall.analysis.parts import part, together
from misrecall.errors import InputError
from misrecall.networks.rotational import families
from misrecall.papers.across import claims as across
from misrecall.papers.rotational import cases, claims, code_judges, judges
from misrecall.papers.rotational.figures import rotational1
from misrecall.papers.rotational.models import PULSE, turns
from misrecall.papers.rotational.studies import _constructed as constructed
from misrecall.papers.rotational.studies import rotational_controls


def test_the_best_pair_is_at_the_ceiling():
    assert families.ceiling(2, 50) == pytest.approx(judges.BEST_PAIR_SNR, rel=1e-4)
    assert turns(constructed.rotating(2, 50, 1), PULSE) == pytest.approx(
        judges.BEST_PAIR_TURN, rel=1e-3
    )


def test_starts_that_disagree_vary_by_seed():
    rings = [
        part(case.make(), "descent")
        for case in (cases.ring("two copies of the best pair"), cases.ring("two attractors"))
    ]
    found = judges.neurons_switch(together({"descent": xr.concat(rings, "start")}))
    assert (found.verdict, found.measured) == ("varies by seed", "0 to 2 of 4 neurons")
    assert found.note == "Holds from 1 of 2 starts, the paper's among them."


def test_sizes_that_disagree_depend_on_the_recipe():
    models = part(cases.models("the best tridiagonal network").make(), "model")
    larger = models.sel(kind=["feedforward"]).assign_coords(kind=["optimised, larger"])
    found = code_judges.code_settles_elsewhere(
        together({"model": xr.concat([models, larger], "kind")})
    )
    assert found.verdict == "depends on recipe"


def test_sessions_with_a_negative_baseline_are_left_out():
    kinds = (
        cases.cells("a rotating network's trials"),
        cases.cells("shuffled trials"),
        cases.cells("shuffled trials"),
    )
    sessions = xr.concat([part(kind.make(), "sessions") for kind in kinds], "name")
    found = claims.FACTORS.judge(together({"sessions": sessions}))
    assert found.verdict == "reproduced"
    assert found.note.startswith("1 of 3 sessions")


def test_two_factors_must_beat_the_baseline():
    data = cases.cells("a rotating network's trials").make()
    data = data.assign(sessions_r2_baseline=xr.ones_like(data["sessions_r2_baseline"]))
    assert claims.FACTORS.judge(data).verdict == "not reproduced"


def test_a_row_from_stored_controls_is_the_row_from_running_them(monkeypatch):
    monkeypatch.setattr(rotational_controls, "TESTS", claims.RING)
    test, stored = claims.RING[0], rotational_controls.run()["controls"]
    ours = test.judge(test.passing.make())
    assert claims._row(test, ours, stored, "simulated") == test.row(ours, claims.PAPER, "simulated")


@pytest.mark.parametrize(
    ("use", "study"),
    [
        (lambda old: claims.claims({"rotational1": old}, xr.Dataset()), "rotational_energy"),
        (rotational1.draw, "rotational_energy"),
        (lambda old: across.claims({"across": old}), "across_papers"),
    ],
)
def test_an_earlier_releases_numbers_are_named_with_the_cure(use, study):
    with pytest.raises(InputError, match=f"earlier release.*snakemake {study} --force"):
        use(xr.Dataset({"snr": ("size", np.ones(5))}))
