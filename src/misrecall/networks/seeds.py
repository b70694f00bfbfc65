"""Independent random streams from one recorded seed."""

import numpy as np
import torch

STREAMS = (
    "start",
    "preamble",
    "training",
    "simulation",
    "holding",
    "chain_1",
    "chain_2",
    "chain_3",
    "analysis",
    "match",
    "held_out",
    "responses",
)


def stream(seed: int, purpose: str, device: torch.device | str = "cpu") -> torch.Generator:
    """A generator of its own for each purpose, so that test trials are never training trials."""
    state = np.random.SeedSequence([seed, STREAMS.index(purpose)]).generate_state(1)
    return torch.Generator(device).manual_seed(int(state[0]))
