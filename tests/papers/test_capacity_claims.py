"""The measures and the bookkeeping behind Dong's claims. `test_controls.py` has their cases."""

import numpy as np
import pytest
import xarray as xr

from misrecall import storage
from misrecall.errors import InputError
from misrecall.jobs.config import resolve
from misrecall.jobs.results import Results
from misrecall.networks.capacity.network import CapacityNetwork
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.capacity.simulation import simulate
from misrecall.papers.capacity import cases, claims, judge_errors, measures
from misrecall.papers.capacity.figures import capacity1, capacity4
from misrecall.papers.capacity.people import BAYS_2014
from misrecall.papers.capacity.studies import capacity_limits, capacity_noise
from misrecall.project import home


def test_the_kurtosis_has_the_standard_error_of_normal_errors():
    # Narrow errors have twice the linear excess kurtosis, whose standard error is √(24 / n).
    found = cases.TOO_PRECISE.make()
    expected = 2 * (24 / (found["trials"] * found["set_size"])) ** 0.5
    assert (found["kurtosis_se"] / expected).mean() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("case", "slots"), [(cases.UNTUNED, 0), (cases.ONE_SLOT_EACH, 1), (cases.MANY_SLOTS_EACH, 5)]
)
def test_tuned_slots_are_counted(case, slots):
    assert case.make()["slots"].mean() == pytest.approx(slots, abs=0.2)


def test_noise_is_not_taken_for_a_lasting_signal():
    angles = np.linspace(-np.pi, np.pi, 320, endpoint=False)
    first = np.cos(angles[:, None] - np.arange(50))
    noise = np.random.default_rng(0).normal(0, 1.5, first.shape)
    left = [
        measures.holding(angles, first, share * first + noise, np.eye(2, 50))["persistence"].item()
        for share in (0, 0.6)
    ]
    assert left[0] < 0.2  # the plain spread of the bins' means would be 0.46
    assert left[1] == pytest.approx(0.6, abs=0.06)


def test_an_untrained_network_has_not_learned_but_an_imprecise_one_has():
    network = CapacityNetwork(CapacitySettings(neurons=8), 0).requires_grad_(False)
    trials = simulate(network, 1000)
    assert not judge_errors.learned(measures.errors(trials))
    scatter = np.random.default_rng(0).normal(0, 0.9, trials["report"].shape)
    assert judge_errors.learned(measures.errors(trials.assign(estimate=trials["report"] + scatter)))


@pytest.mark.parametrize(
    ("long", "verdict"),
    [
        ([7, 8, 8.5], "reproduced"),
        ([7, 8, 9.5], "inconclusive"),
        ([9, 11, 12], "not reproduced"),
    ],
)
def test_a_sweeps_difference_must_exceed_the_spread_of_seeds(long, verdict):
    data = xr.Dataset(
        {"rate": (("network", "seed"), [[9, 10, 11], long]), "slowest": ("network", [0.3, 1])},
        {"network": ["tau_medium", "tau_long"]},
    )
    data["rate"] = data["rate"].expand_dims(set_size=[1])
    assert judge_errors.long_is_quiet(data).verdict == verdict
    assert judge_errors.long_is_quiet(data.isel(seed=[0])).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("kurtosis", "verdict"),
    [
        ([2, 2], "reproduced"),
        ([2, 0.5], "inconclusive"),
        ([2, 0], "varies by seed"),
        ([0, 0], "not reproduced"),
    ],
)
def test_too_few_trials_do_not_count_against_heavy_tails(kurtosis, verdict):
    data = xr.Dataset({"kurtosis": ("seed", kurtosis), "kurtosis_se": 0.3})
    data = data.expand_dims(network=["euclidean"], set_size=[1, 2, 4, 8])
    assert judge_errors.tails_are_heavy(data).verdict == verdict


def test_activity_is_judged_only_on_seeds_that_learned():
    kinds = [cases.UNITS_AS_DESCRIBED, cases.DECAY, cases.NORMALISING, cases.MANY_SLOTS_EACH]
    decaying = xr.merge([case.make() for case in kinds])
    activity = xr.concat([decaying, decaying.assign(stable=0 * decaying["stable"])], "seed")
    activity = activity.assign_coords(seed=[0, 1])

    def decay(*learned):
        rows = claims.on_activity(activity, xr.DataArray(list(learned), {"seed": [0, 1]}))
        return next(row for row in rows if row.figure == "4.3")

    assert decay(True, True).verdict == "varies by seed"
    assert decay(True, False).verdict == "reproduced"
    assert "Seed 1 is left out" in decay(True, False).note
    assert decay(False, False).verdict == ""


def test_the_noise_that_gives_peoples_variance_is_chosen(tmp_path, caplog):
    sizes = np.repeat(BAYS_2014["set_size"].to_numpy(), 500)
    report, paths = np.where(np.arange(10) < sizes[:, None], 0.0, np.nan), []
    normal = np.random.default_rng(0).normal(size=len(sizes))
    for name, best in [("euclidean", 0.52), ("angular", 0.9)]:
        for noise in (0.7, 0.3, 0.5):
            sd = np.repeat(BAYS_2014["variance"].to_numpy(), 500) ** 0.5 * noise / best
            trials = xr.Dataset(
                {
                    "report": (("trial", "item"), report),
                    "cued": ("trial", 0 * sizes),
                    "response": ("trial", np.angle(np.exp(1j * sd * normal))),
                },
                attrs=storage.provenance("simulated", CapacitySettings(noise=noise), 0),
            )
            paths.append(tmp_path / f"{name}_k{noise}" / "seed0" / "trials.nc")
            storage.save(trials, paths[-1])
    found = capacity_noise.run(paths)["noise"]
    assert (found["euclidean_best"], found["angular_best"]) == (0.5, 0.7)
    assert "Add a higher one to capacity.angular_candidates" in caplog.text
    assert "euclidean_candidates" not in caplog.text


def test_every_network_of_a_claim_has_three_seeds_and_none_is_trained_twice():
    config = resolve({"capacity": {"seed": 4}}, home() / "config" / "presets")
    reads = capacity_limits.reads(Results(config))
    runs = [tuple(path.split("/")[2:4]) for path in reads["weights"].paths]
    trained = [config.capacity.networks[folder] for folder in {folder for folder, _ in runs}]
    assert all(trained.count(network) == 1 for network in trained)
    for name, folder in reads["folders"].items():
        assert config.capacity.networks[folder] == config.capacity.networks[name]
        seeds = [seed for network, seed in runs if network == folder]
        assert seeds == (["seed4"] if name == "similarity" else ["seed4", "seed5", "seed6"])


@pytest.mark.parametrize(
    "use",
    [
        lambda old: claims.claims({"capacity1": old}),
        capacity1.draw,
        lambda old: capacity4.gather(old, 0),
    ],
)
def test_numbers_stored_with_one_seed_say_how_to_make_them_again(use):
    with pytest.raises(InputError, match="--forcerun capacity_limits"):
        use(cases.AS_DESCRIBED.make().isel(seed=0, drop=True))
