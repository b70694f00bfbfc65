"""Each released flag of `fit` and `discover` still sets the argument that it set, and no other."""

from collections import defaultdict

import pytest
from pydantic import BaseModel

from misrecall import discovery
from misrecall.commands.app import app
from misrecall.fit_report import steps
from misrecall.readers import tables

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
    monkeypatch.setattr("misrecall.storage.load", str)
    command, bound, _ = app.parse_args(line, exit_on_error=False)
    with pytest.raises(CalledError):
        command(*bound.args, **bound.kwargs)
    return found


@pytest.mark.parametrize("command", ["fit", "discover"])
def test_each_flag_sets_its_argument(command, surface, monkeypatch, tmp_path):
    flags = surface["commands"][command]
    optional = [flag for flag in flags if flags[flag]["default"] != describe.REQUIRED]
    assert len(optional) > 20
    for flag in optional:
        line = [command, "trials.csv", "--out", str(tmp_path), *NEEDED.get(flag, [])]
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
