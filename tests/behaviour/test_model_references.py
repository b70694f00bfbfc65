"""The models against other packages' densities and maxima."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

from misrecall import circular, fit
from misrecall.behaviour import models
from misrecall.behaviour.inference import profile
from misrecall.behaviour.models import tcc


@pytest.fixture
def reference(data_file):
    def read(name):
        table = pd.read_csv(data_file(f"reference/{name}.csv"))
        assert len(table), "the tests loop over its rows"
        return table

    return read


def as_trials(items, response, probe=None):
    trials = xr.Dataset(attrs={"source": "recorded"})
    trials["report"] = ("trial", "item"), np.array(items, dtype=float)
    trials["cued"] = "trial", np.zeros(len(response), int)
    trials["response"] = "trial", np.array(response, dtype=float)
    if probe is not None:
        trials["probe"] = ("trial", "item"), np.array(probe, dtype=float)
    return trials


def log_densities(name, trials, **values):
    each = {key: np.full(trials.sizes["trial"], float(value)) for key, value in values.items()}
    return np.log(models.load(name).density(trials, each).sum(1))


def gap(name, row, items=(0,), probe=None, **values):
    trials = as_trials([items], [row.error], probe and [probe])
    return abs(log_densities(name, trials, **values)[0] - row.log_density)


@pytest.fixture
def bays(data_file):
    def read(name):
        table = pd.read_csv(data_file(f"bays2009/{name}.csv"))
        items = table[["target", *(f"non_target_{n}" for n in range(1, 6))]]
        return as_trials(items, table["response"]).assign(subject=("trial", table["id"].to_numpy()))

    return read


def test_slots(reference):
    for row in reference("slots_density").itertuples():
        kappa = row.kappa
        if row.package == "MemToolbox":
            if row.model == "slots_averaging":  # it averages SDs, which is another model
                continue
            r = np.exp(-(np.radians(row.sd_degrees) ** 2) / 2)
            kappa = -0.4 + 1.39 * r + 0.43 / (1 - r) if r < 0.85 else 1 / (r**3 - 4 * r**2 + 3 * r)
        items = [0] * row.set_size
        assert gap(row.model, row, items, capacity=row.capacity, kappa=kappa) < 1e-10


def test_sdm(reference):
    for row in reference("bmm_sdm_density").itertuples():
        strength = row.c
        if row.parametrization == "bessel":
            strength /= np.sqrt(2 * np.pi * row.kappa) * special.i0e(row.kappa)
        assert gap("sdm", row, strength=strength, kappa=row.kappa) < 1e-11


def test_imm(reference):
    for row in reference("bmm_imm_density").itertuples():
        name = "imm" if row.version == "full" else f"imm:{row.version}"
        values = {"kappa": row.kappa, "cue_strength": row.c}
        values |= {"item_strength": row.a, "cue_decay": row.s}
        values = {
            parameter.name: values[parameter.name] for parameter in models.load(name).parameters
        }
        items, probe = [0, row.non_target_1, row.non_target_2], [0, row.distance_1, row.distance_2]
        assert gap(name, row, items, probe, **values) < 1e-11


def test_tcc(reference):
    for row in reference("bmm_tcc_probability").itertuples():
        step = round(row.error_degrees * row.options / 360)
        found = tcc.log_masses(row.d, row.options, row.width_degrees)[step]
        assert found == pytest.approx(row.log_probability, abs=1e-7)


def test_neural_resource(reference):
    for row in reference("bays_sampling_density").itertuples():
        if not (row.samples == 12 and row.error > 2):  # where the toolbox cuts the Poisson sum
            assert gap("neural_resource", row, gain=row.samples, kappa=row.kappa) < 2e-4
    for row in reference("neural_resource_density").itertuples():
        assert gap("neural_resource:exact", row, gain=row.samples, kappa=row.kappa) < 1e-4


def test_binding(reference):
    for row in reference("bays_binding_density").itertuples():
        items = [0, row.non_target_1, row.non_target_2]
        probe = [0, row.cue_offset_1, row.cue_offset_2]
        values = {"gain": row.gamma, "kappa": row.kappa_report, "kappa_cue": row.kappa_cue}
        assert gap("binding", row, items, probe, **values) < 2e-4


def test_variable_precision(reference, bays):
    trials = bays("bays2009_with_locations")
    trials = trials.isel(trial=trials["subject"] == 1)
    errors = np.degrees(np.abs(circular.wrap(trials["response"] - trials["report"])))
    binned = np.radians(2 * np.floor(errors / 2) + 1)  # as the authors' code does
    trials = as_trials(binned, np.zeros(len(binned)))
    for row in reference("vandenberg_loglik").itertuples():
        name = "variable_precision:" + row.model.lower().replace("-", "_")
        values = {"precision": row.J1, "power": row.power, "tau": row.tau, "capacity": row.K}
        values |= {"kappa_motor": row.kappa_r, "swap_slope": row.nt_slope}
        values = {
            parameter.name: values[parameter.name] for parameter in models.load(name).parameters
        }
        found = log_densities(name, trials, **values).sum()
        assert found == pytest.approx(row.log_likelihood_fine_table, abs=0.002), name


@pytest.mark.slow
@pytest.mark.parametrize("name", ["slots", "slots_averaging"])
def test_slots_reach_mixturs_maxima(name, reference, bays):
    found = fit(bays("bays2009_full"), model=name, method="ml", subjects=True).summary_by_subject
    ours = found.groupby(found["subject"].astype(int))["log_likelihood"].first()
    theirs = reference("mixtur_bays2009_slots").query("model == @name").set_index("id")
    assert len(ours) == 12
    assert (ours >= theirs["log_likelihood"] - 0.002).all()


@pytest.mark.slow
def test_variable_precision_reaches_the_reference_maxima(reference, bays):
    trials = bays("bays2009_with_locations")
    for row in reference("vandenberg_bays2009_fits").itertuples():
        model = models.load("variable_precision:" + row.model.lower().replace("-", "_"))
        found = profile.checked(model, trials.isel(trial=trials["subject"] == row.id), False)
        assert found.log_likelihood >= row.log_likelihood - 0.1, row
