"""Lays the authors' recipe under the paper's networks, and derives the other recipes from them."""

from contextlib import suppress
from itertools import product
from typing import Any

from pydantic import ValidationError

from misrecall.jobs.paper_settings.radmard import (
    AFTER,
    CHAINED,
    LONGER,
    NETWORKS,
    VARIANTS,
    authors_recipe,
)
from misrecall.settings import Link, NetworkSettings

Networks = dict[str, NetworkSettings]


def with_authors_recipe(name: str, given: Any, chain: bool = True) -> Any:
    """A config that names the nonlinearity gets the library's plain recipe."""
    if name not in NETWORKS or not isinstance(given, dict) or "nonlinearity" in given:
        return given
    laid = authors_recipe(name, given.get("recipe", "fast"), chain and given.get("chain", True))
    task = given.get("task") or {}
    return laid | given | {"task": laid["task"] | task if isinstance(task, dict) else task}


def linked(networks: Networks, given: dict[str, Any]) -> Networks:
    """Each of the paper's networks, with those before it as its links, as they are configured."""
    found = dict(networks)
    for name, network in networks.items():
        plain = "nonlinearity" in given[name]
        if name in AFTER and network.chain and network.links is None and not plain:
            found[name] = network.model_copy(update={"links": _links_before(name, networks)})
    return found


def every_variant(networks: Networks, apart: Networks) -> Networks:
    """`<network>-<recipe>`, for each recipe that applies to a network."""
    found = {}
    for name, recipe in product(AFTER, VARIANTS):
        changed = (networks if recipe in CHAINED else apart)[name].model_dump() | VARIANTS[recipe]
        times = LONGER.get(recipe, {}).get(name.partition("_")[0], 1)
        for stage in (changed, *(changed["links"] or ())):
            stage["batches"] *= times
        with suppress(ValidationError):
            found[f"{name}-{recipe}"] = NetworkSettings(**changed)
    return found


def _links_before(name: str, networks: Networks) -> tuple[Link, ...]:
    if (earlier := AFTER[name]) is None:
        return ()
    network = networks[earlier]
    errors = network.task.model_dump(include=set(network.task.ERRORS), exclude_defaults=True)
    link = Link(errors=errors, objective=network.objective, batches=network.batches)
    return (*_links_before(earlier, networks), link)
