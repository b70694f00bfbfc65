import pytest
import torch

from misrecall import storage
from misrecall.cli import main
from misrecall.errors import InputError
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import training
from misrecall.settings import NetworkSettings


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


def test_a_folder_without_networks_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["keep", str(tmp_path)])
    assert "neither a Snakefile nor" in capsys.readouterr().err
