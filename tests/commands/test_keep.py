import pytest
import torch
import xarray as xr

from misrecall import storage
from misrecall.cli import main
from misrecall.discovery.target import network_for
from misrecall.discovery.training import kept_settings
from misrecall.errors import InputError
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import training
from misrecall.settings import ExperimentSettings, NetworkSettings


def test_an_unfinished_training_of_older_code_goes_on_once_it_is_kept(tmp_path):
    settings, cpu = NetworkSettings(), torch.device("cpu")
    checkpoint = Checkpoint(tmp_path / "networks" / "discovered" / "seed0")
    checkpoint.open("older", settings, 0, cpu)
    checkpoint.save({"batch": 7})
    with pytest.raises(InputError, match="misrecall keep"):
        checkpoint.open(training.code(settings), settings, 0, cpu)
    main(["keep", str(tmp_path)])
    assert checkpoint.open(training.code(settings), settings, 0, cpu) == {"batch": 7}
    assert storage.load(checkpoint.path).attrs["first_code"] == "older"


def test_relu_networks_under_the_papers_names_are_kept_once_the_config_says_so(snakemake, capsys):
    plain = {"batches": 2, "preamble_batches": 0}
    network, history = training.train(NetworkSettings(**plain), 0)
    folder = snakemake.folder / "results/networks/index_no_swap/seed0"
    Checkpoint(folder).finish(network.to_dataset(), history)
    config = snakemake.folder / "config" / "config.yaml"
    for more, said in [({}, "1 ReLU networks"), ({"nonlinearity": "relu"}, "Kept 1 trained")]:
        config.write_text(f"every_network: {plain | more}")
        main(["keep", str(snakemake.folder)])
        assert said in capsys.readouterr().err


def test_a_folder_without_networks_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["keep", str(tmp_path)])
    assert "neither a Snakefile nor" in capsys.readouterr().err


def test_a_kept_network_serves_although_the_default_training_has_changed(tmp_path):
    task = ExperimentSettings(behaviour=[{"set_size": 1, "kappa": 9}])
    older = NetworkSettings(task=task, neurons=5, batches=2, preamble_batches=0)
    planned, folder = (
        network_for(task, "discovered", None, None),
        tmp_path / "networks/discovered/seed0",
    )
    attrs = storage.provenance("simulated", older, 0) | {"code": "older"}
    storage.save(xr.Dataset(attrs=attrs), folder / "weights.nc")
    assert kept_settings(folder, planned, None, None) == planned
    main(["keep", str(tmp_path)])
    assert kept_settings(folder, planned, None, None) == older
    assert kept_settings(folder, planned, 30, None) == planned
