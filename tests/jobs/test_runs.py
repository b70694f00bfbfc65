import xarray as xr

from misrecall import storage
from misrecall.jobs import runs


def test_runs_are_labelled_by_their_paths(tmp_path):
    paths = {f"{tmp_path}/{n}/seed{s}/x.nc": 100 * len(n) + s for n in ("bb", "a") for s in (2, 10)}
    for path, value in paths.items():
        storage.save(xr.Dataset({"x": value}), path)
    assert runs.load(list(paths), "every_seed")["x"].sel(network="a", seed=10) == 110
    assert runs.load(list(paths)[::2], "one_seed")["x"].values.tolist() == [202, 102]


def test_a_figure_names_the_networks_that_missed_their_target(tmp_path):
    paths = [f"{tmp_path}/{name}/seed1/target.nc" for name in ("good", "bad")]
    for path, missed in zip(paths, ["", "too few swaps"], strict=True):
        storage.save(xr.Dataset({"missed": missed}), path)
    data = xr.Dataset(attrs={"warning": "Earlier"})
    assert runs.warn_if_missed(data, paths[:1]).attrs["warning"] == "Earlier"
    expected = "Earlier. Missed the behavioural target: bad (seed 1)"
    assert runs.warn_if_missed(data, paths).attrs["warning"] == expected
