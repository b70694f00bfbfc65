"""Trains the preamble that the networks of one seed share."""

from pathlib import Path

import harness

from misrecall import storage
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion.training import train_preamble
from misrecall.settings import NetworkSettings


def share_preamble(
    out: Path, settings: NetworkSettings, seed: int, device: str = "auto", seconds: float = 30
) -> None:
    checkpoint = Checkpoint(out.parent, seconds)
    storage.save(train_preamble(settings, seed, device=device, checkpoint=checkpoint), out)
    checkpoint.path.unlink(missing_ok=True)


if __name__ == "__main__":
    with harness.job() as job:
        share_preamble(
            Path(job.output[0]),
            NetworkSettings(**job.params.network),
            int(job.wildcards.seed),
            job.resources.device,
            job.resources.checkpoint_seconds,
        )
