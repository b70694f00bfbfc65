"""Each released flag still sets the argument that it set, and no other."""

from collections import defaultdict
from pathlib import Path

import pytest
from pydantic import BaseModel

from misrecall import discovery
from misrecall.commands import recording_benchmark
from misrecall.commands.app import app, main
from misrecall.fit_report import steps
from misrecall.jobs import upgrades
from misrecall.networks.diffusion import benchmark
from misrecall.planning import study
from misrecall.readers import downloads, proposal, tables

from . import describe

# Where 500 will not do: the word to give, and the value that must arrive.
VALUES = {
    "--model": ("slots_averaging", "slots_averaging"),
    "--rank": ("slots", ("slots",)),
    "--formula": ("kappa ~ cue", ("kappa ~ cue",)),
    "--prior": ("kappa ~ normal(1, 1)", ("kappa ~ normal(1, 1)",)),
    "--set-size": ("2-4", [2, 3, 4]),
    "--warmup": ("7", 7),
    "--rivals": ("late", ["late"]),
    "--recordings": ("session.nc", ["session.nc"]),
}
RENAMED = {"--formula": "formulas", "--prior": "priors", "--set-size": "set_sizes"}
NEEDED = {"--trial-number": ["--serial"], "--block": ["--serial"]}
# What else a flag decides.
ALSO = {"subjects", "columns", "without_non_targets"}


class CalledError(Exception):
    pass


def arguments_of(line, monkeypatch):
    """By name, the values that reach the reader, and the fit or `discover`."""
    found = defaultdict(list)

    def record(*given, **named):
        for value in [*given, *named.values()]:
            named |= dict(value) if isinstance(value, BaseModel) else {}
        for name, value in named.items():
            found[name] += [] if isinstance(value, BaseModel) else [value]

    def finish(*given, **named):
        record(*given, **named)
        raise CalledError

    monkeypatch.setattr(tables, "read_table", record)
    monkeypatch.setattr(steps, "fit_into", finish)
    monkeypatch.setattr(discovery, "discover", finish)
    monkeypatch.setattr(proposal, "propose", lambda paths, given: finish(**given))
    monkeypatch.setattr("misrecall.readers.recordings.read_sessions", lambda path: [str(path)])
    command, bound, _ = app.parse_args(line, exit_on_error=False)
    with pytest.raises(CalledError):
        command(*bound.args, **bound.kwargs)
    return found


@pytest.mark.parametrize("command", ["fit", "discover", "inspect"])
def test_each_flag_sets_its_argument(command, surface, monkeypatch, tmp_path):
    if command not in surface["commands"]:
        pytest.skip("a later release brought this command")
    flags = surface["commands"][command]
    out = ["--out", str(tmp_path)] if "--out" in flags else []
    optional = [flag for flag in flags if flags[flag]["default"] != describe.REQUIRED]
    assert len(optional) > 20
    for flag in optional:
        line = [command, "trials.csv", *out, *NEEDED.get(flag, [])]
        before, name = (
            arguments_of(line, monkeypatch),
            RENAMED.get(flag, flag[2:].replace("-", "_")),
        )
        if flags[flag]["switch"]:
            words, allowed = [flag], [True]
        elif flag in VALUES:
            words, allowed = [flag, VALUES[flag][0]], [VALUES[flag][1]]
        else:
            word = next((c for c in flags[flag]["choices"] if c not in before[name]), "500")
            words, allowed = [flag, str(word)], [word, 500, ["500"]]
        after = arguments_of([*line, *words], monkeypatch)
        assert after[name], flag
        assert all(value in allowed for value in after[name]), flag
        assert {key for key in after if after[key] != before[key]} - (ALSO - {name}) == {name}, flag


def given_to(module, function, line, monkeypatch):
    """The arguments with which the command calls that function."""

    def stop(*given, **named):
        raise CalledError(*given)

    monkeypatch.setattr(module, function, stop)
    command, bound, _ = app.parse_args(line.split(), exit_on_error=False)
    with pytest.raises(CalledError) as called:
        command(*bound.args, **bound.kwargs)
    return called.value.args


# For the other commands, every flag with a value of its own.
LINES = {
    "plan": "--out out --model slots --value kappa=9,7 --where cue=valid --spread 0.2 "
    "--set-size 2-3 --locations 6 --trials 30,40 --subjects 5,7 --effect kappa=1.5 "
    "--effect-sd 0.4 --formula kappa~condition --alpha 0.01 --rank sdm --simulations 91 "
    "--rank-simulations 17 --seed 3",
    "plan from a fit": "--out out --fit earlier --effect kappa=1 --between",
    "download": "here --mirror there",
    "keep": ". --config seeds=2 preset=paper --configfile mine.yaml",
    "benchmark": "--batches 70 --neurons 9",
    "benchmark-recording": "--trials 600 --units 11 --draws 13",
}


def test_no_released_flag_is_left_out(surface):
    others = set(surface["commands"]) - {"fit", "discover", "inspect"}
    assert others
    for command in others:
        used = " ".join(line for name, line in LINES.items() if name.split()[0] == command)
        flags = {flag for flag in surface["commands"][command] if flag.startswith("--")}
        assert flags <= set(used.split()), command


def test_the_flags_of_plan(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    source, settings, seed = given_to(study, "run", f"plan {LINES['plan']}", monkeypatch)
    assert (source, seed) == ("slots", 3)
    assert settings.model_dump(mode="json", exclude_defaults=True) == {
        "values": {"kappa": [9, 7]},
        "where": {"cue": "valid"},
        "spread": 0.2,
        "set_sizes": [2, 3],
        "locations": 6,
        "trials": [30, 40],
        "subjects": [5, 7],
        "effect": {"kappa": 1.5},
        "effect_sd": 0.4,
        "formulas": ["kappa~condition"],
        "alpha": 0.01,
        "rank": ["sdm"],
        "simulations": 91,
        "rank_simulations": 17,
    }
    source, settings, _ = given_to(study, "run", f"plan {LINES['plan from a fit']}", monkeypatch)
    assert (source, settings.between) == (Path("earlier"), True)


def test_the_flags_of_init_keep_and_download(monkeypatch, tmp_path):
    main(["init", str(tmp_path / "project")])
    monkeypatch.chdir(tmp_path / "project")
    folder, options = given_to(upgrades, "keep_project", f"keep {LINES['keep']}", monkeypatch)
    file = str(Path("mine.yaml").resolve())
    assert (folder, options) == (
        Path(),
        ["--configfile", file, "--config", "seeds=2", "preset=paper"],
    )
    found = given_to(downloads, "download", f"download {LINES['download']}", monkeypatch)
    assert found == (Path("here"), "there")


def test_the_flags_of_the_benchmarks(monkeypatch):
    (network,) = given_to(benchmark, "benchmark", f"benchmark {LINES['benchmark']}", monkeypatch)
    assert (network.batches, network.neurons) == (70, 9)
    line = f"benchmark-recording {LINES['benchmark-recording']}"
    session, mixture = given_to(recording_benchmark, "benchmark", line, monkeypatch)
    assert (session.trials, session.units, mixture.draws) == (600, 11, 13)
