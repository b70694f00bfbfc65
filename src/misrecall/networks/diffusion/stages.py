"""What a network learns before its own behaviour: the preamble, and perhaps a chain of others."""

import hashlib
from typing import Any

from misrecall.settings import NetworkSettings

# The keys of a network that only its main training uses.
LATER = {"objective", "window", "chain", "batches", "offset_penalty", "rate_penalty", "swap_hint"}
CHAIN_SWAP_RATE = 0.05
KEPT_MARK = ".own_preamble"  # in the folder of a network that shares its preamble with no other


def preamble_of(settings: NetworkSettings) -> NetworkSettings:
    """The same settings for all networks that have the same preamble."""
    shared = settings.model_dump(exclude=LATER) | {"batches": 1}
    return NetworkSettings.model_validate(shared | {"task": _errorless(settings)})


def preamble_name(settings: NetworkSettings) -> str:
    """Of the folder in which a preamble is shared."""
    digest = hashlib.sha256(preamble_of(settings).model_dump_json().encode()).hexdigest()
    return f"{settings.task.kind}_{digest[:8]}"


def chain_before(settings: NetworkSettings) -> list[NetworkSettings]:
    """The networks that the authors trained one from another, up to this one.

    Each gets half of its batches, since it only has to give the next its start.
    """
    if not settings.chain:
        return []
    task = _errorless(settings)
    links: dict[str, dict[str, Any]] = {
        "optimal": {"task": task, "objective": "optimal"},
        "no_swap": {"task": task},
        "few_swaps": {"task": task | {"swap_rate": CHAIN_SWAP_RATE}},
    }
    earlier = []
    plain = settings.model_dump(exclude={"objective", "window", "chain"})
    for name in settings.task.CHAIN:
        half = {"batches": max(settings.batches // 2, 1)}
        link = NetworkSettings.model_validate(plain | links[name] | half)
        if (link.task, link.objective) == (settings.task, settings.objective):
            break
        earlier.append(link)
    return earlier


def _errorless(settings: NetworkSettings) -> dict[str, Any]:
    return settings.task.model_dump(exclude=set(settings.task.ERRORS))
