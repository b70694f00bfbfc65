"""One network's training and study, for the command and the workflow alike."""

from pathlib import Path

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.explanation import circuit, match
from misrecall.imitation import held_out
from misrecall.imitation.target import Target
from misrecall.networks import devices, seeds
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import final_output, simulate

RESPONSES, TRIALS = 50_000, 10_000
FILES = ("trials.nc", "responses.nc", "held_out.nc")


@devices.one_thread()
def study(folder: Path, network: Network, target: Target) -> None:
    """Writes `FILES`, `match.nc` and `circuit.nc`."""
    attrs = storage.provenance("simulated", network.settings, network.seed) | target.origin
    storage.save(simulate(network, TRIALS).assign_attrs(target.origin), folder / "trials.nc")
    storage.save(_responses(network, target).assign_attrs(attrs), folder / "responses.nc")
    scored = held_out.scores(network, target)
    storage.save(scored.assign_attrs(attrs), folder / "held_out.nc")
    judged = match.of_network(network)
    missed = "; ".join(filter(None, [judged.attrs["missed"], held_out.missed(scored)]))
    circuit.studied(network, judged.assign_attrs(target.origin, missed=missed)).save(folder)


def _responses(network: Network, target: Target) -> xr.Dataset:
    """To the table's rows, each as often as the others, give or take one."""
    stimuli = target.stored["stimuli"].to_numpy()
    rows = np.sort(np.resize(np.random.default_rng(0).permutation(stimuli.shape[1]), RESPONSES))
    generator = seeds.stream(network.seed, "responses")
    output = final_output(network, target.table_task.stimuli(stimuli[:, rows]), generator)
    answers = network.task.response_code.decode(output)
    return xr.Dataset({"row": ("trial", rows), "answers": (("part", "trial"), answers)})
