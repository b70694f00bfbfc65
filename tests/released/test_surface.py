"""Every released name, argument, flag and config key still works. Additions are allowed."""

import pytest
import torch
import xarray as xr

from misrecall.commands.app import app
from misrecall.jobs.config import Config, resolve
from misrecall.jobs.paper_settings.radmard import NETWORKS
from misrecall.networks.diffusion import tasks
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.simulation import simulate
from misrecall.networks.diffusion.tasks.base import Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.diffusion.training import train
from misrecall.project import home
from misrecall.settings import NetworkSettings

from . import describe


def broken_calls(old, new):
    """Why a call that suited the parameters `old` could fail, or mean something else, on `new`."""
    for place, (name, was) in enumerate(old.items()):
        if name not in new:
            yield f"{name} is gone"
            continue
        now = new[name]
        if now["kind"] not in (was["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {now['kind']}"
        if was["kind"].startswith("POSITIONAL") and list(new).index(name) != place:
            yield f"{name} has moved"
        if was["default"] not in (describe.REQUIRED, now["default"]):
            yield f"{name} defaults to {now['default']}, not {was['default']}"
        if now["choices"] and (lost := set(was["choices"]) - set(now["choices"])):
            yield f"{name} no longer takes {lost}"
    for name, now in new.items():
        if name not in old and now["default"] == describe.REQUIRED and "VAR" not in now["kind"]:
            yield f"{name} is new and required"


def broken_uses(old, new):
    yield from broken_calls(old.get("parameters", {}), new.get("parameters", {}))
    for name, parameters in old.get("members", {}).items():
        if name not in new["members"]:
            yield f"{name} is gone"
        elif parameters is not None:
            yield from broken_calls(parameters, new["members"][name] or {})
    if lost := set(old.get("bases", [])) - set(new.get("bases", [])):
        yield f"it is no longer a {lost}"
    if added := set(new.get("abstract", [])) - set(old.get("abstract", [])):
        yield f"subclasses must now define {added}"


def changed_values(old, new, place=""):
    if isinstance(old, dict):
        for key, value in old.items():
            yield from changed_values(value, new[key], f"{place}.{key}")
    elif isinstance(old, list) and len(old) == len(new):
        for index, value in enumerate(old):
            yield from changed_values(value, new[index], f"{place}[{index}]")
    elif old != new:
        yield f"{place} is {new}, not {old}"


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda trials, seed=0, threads=1: None, False),
        (lambda trials=None, seed=0, **more: None, False),
        (lambda trials: None, True),
        (lambda data, seed=0: None, True),
        (lambda trials, seed=1: None, True),
        (lambda trials, *, seed=0: None, True),
        (lambda trials, threads=1, seed=0: None, True),
        (lambda trials, seed=0, *, threads: None, True),
    ],
)
def test_the_check_tells_an_addition_from_a_break(changed, broken):
    old = describe.parameters(lambda trials, seed=0: None)
    assert any(broken_calls(old, describe.parameters(changed))) == broken


def test_names_take_the_same_arguments(surface):
    problems = [
        f"{address}: {problem}"
        for address, old in surface["names"].items()
        for problem in broken_uses(old, describe.name(address))
    ]
    assert problems == []


def test_commands_take_the_same_flags(surface):
    for command, options in surface["commands"].items():
        needed = []
        for flag, option in options.items():
            if option["default"] == describe.REQUIRED:
                needed += [flag, "results"] if flag.startswith("-") else ["trials.csv"]
        lines = [[command, *needed]]
        for flag, option in options.items():
            if option["default"] == describe.REQUIRED:
                continue
            if option["switch"]:
                lines.append([command, *needed, flag])
                continue
            for value in map(str, option["choices"] or [500]):  # 500 suits a number or a name
                lines.append([command, *needed, *([flag, value] if flag[0] == "-" else [value])])
        for line in lines:
            app.parse_args(line, exit_on_error=False)


def test_flags_keep_their_defaults(surface):
    assert surface["commands"]
    for command, options in surface["commands"].items():
        now = describe.options(app, command)
        for flag, option in options.items():
            if flag.startswith("-") and option["default"] != describe.REQUIRED:
                assert now[flag]["default"] == option["default"], f"{command} {flag}"


def test_config_keys_keep_their_choices(surface):
    now = describe.keys(Config)
    assert surface["keys"].keys() - now.keys() == set()
    for key, choices in surface["keys"].items():
        assert not now[key] or set(choices) <= set(now[key]), key


@pytest.mark.parametrize("preset", ["smoke", "standard", "paper"])
def test_a_config_that_sets_every_key_means_the_same(surface, preset):
    given = surface["config"] | {"preset": preset}
    resolved = resolve(given, home() / "config" / "presets").model_dump(mode="json")
    assert list(changed_values(given, resolved)) == []


def test_every_network_is_still_a_key():
    resolved = resolve({"every_network": {"neurons": 7}}, home() / "config" / "presets")
    assert {network.neurons for network in resolved.networks.values()} == {7}


class Echo(Task):
    """Written by the released recipe for adding a task."""

    timeline = Timeline((("stimulus", 5), ("delay", 40)), ("stimulus",))
    preamble = Timeline((("stimulus", 5), ("delay", 3)), ("stimulus",))
    outputs = 1
    input_gains = (10.0,)

    def __init__(self, settings):
        self.settings = settings

    def draw(self, trials, generator):
        return {"shown": torch.rand(trials, generator=generator)}

    def sensory(self, stimuli, embedding):
        return stimuli["shown"][None, None]

    def correct(self, stimuli):
        return stimuli["shown"][None]

    def target(self, stimuli):
        weights = torch.ones_like(stimuli["shown"])[None]
        return GaussianMixture(stimuli["shown"][None, None], 0.1, weights, even_weights=weights)

    def trials(self, stimuli, output):
        return xr.Dataset({"shown": ("trial", stimuli["shown"]), "response": ("trial", output[0])})


def test_a_users_own_task_trains_is_stored_and_runs(monkeypatch):
    monkeypatch.setitem(tasks.TASKS, "cue_combination", Echo)
    settings = NetworkSettings(
        task={"kind": "cue_combination"}, branching=(2, 2), batches=2, preamble_batches=2
    )
    network, _ = train(settings, 0)
    trials = simulate(Network.from_dataset(network.to_dataset()), 3, fixed={"shown": 0.5})
    assert trials["shown"].to_numpy().tolist() == [0.5] * 3
    assert trials["activity"].shape == (3, 45, 16)


def test_without_their_chains_the_papers_networks_are_the_released_ones(surface):
    """That is how `misrecall keep` keeps them."""
    released = {k: keys for k, keys in surface["config"]["networks"].items() if k in NETWORKS}
    apart = {"chain": False} | (
        {} if "chain" in released["index_swap"] else {"nonlinearity": "relu"}
    )
    networks = resolve({"every_network": apart}, home() / "config" / "presets").networks
    assert {name: NetworkSettings(**keys) for name, keys in released.items()} == {
        name: networks[name] for name in released
    }
