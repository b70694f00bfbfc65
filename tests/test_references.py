"""The API reference and the configuration manual are whole and fresh, and their examples work."""

import doctest
import hashlib
import inspect
import re
from pathlib import Path

import generate
import pooch
import pytest
import yaml

from misrecall.jobs import catalogue
from misrecall.jobs.config import resolve
from misrecall.jobs.experiments import OwnExperiment, OwnImitation
from misrecall.readers import downloads
from misrecall.readers.public_tables import CONVERSIONS
from misrecall.settings import Settings

MANUAL = (generate.ROOT / "config" / "README.md").read_text(encoding="utf-8")
PUBLIC = generate.public_names()
METHODS = {
    f"{name}.{method}": function
    for name, thing in PUBLIC.items()
    for method, function in generate.methods(thing).items()
}


def test_the_pages_are_fresh():
    for path, text in generate.pages().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run `make docs`"


def test_the_commands_page_gives_choices_and_defaults_and_shared_options_once():
    page = generate.commands()
    assert "- `--method` `stan`, `ml` (`stan`): " in page
    assert "- `--seed` (`0`): " in page
    assert "- `--recordings` (required): " in page
    assert page.count("- `--target-index`") == 1
    assert "[table](#table-options)" in page.partition("## `inspect`")[2].partition("##")[0]


def test_a_key_without_a_description_is_refused():
    class Undescribed(Settings):
        size: int = 1

    with pytest.raises(ValueError, match="size needs a description"):
        generate.fields_table(Undescribed)


def test_the_manual_gives_the_tighter_of_two_limits():
    assert re.search(r"\| `neurons` \|.*\(integer 5–2,048\)", MANUAL)
    assert re.search(r"\| `width` \|.*\(number > 0\)", MANUAL)


def test_the_api_gives_defaults_keyword_marks_and_choices():
    page = generate.api()
    assert "fit(trials, *, model='three_component', method='stan', " in page
    assert "- `method` (`stan` or `ml`): " in page


def options_of(command):
    lines = "\n".join(generate.option_groups(command).values())
    return {flag.replace("-", "_") for flag in re.findall(r"^- `--([\w-]+)`", lines, re.MULTILINE)}


@pytest.mark.parametrize(
    ("name", "command"),
    [("read_table", "inspect"), ("plan_experiment", "plan"), ("discover", "discover")],
)
def test_an_argument_that_the_api_leaves_to_a_command_is_one_of_its_options(name, command):
    _, own = generate.OWN_ARGUMENTS[f"misrecall.{name}"]
    names = {parameter.name for parameter in generate.parameters(PUBLIC[f"misrecall.{name}"])}
    assert names - set(own.split()) <= options_of(command)


@pytest.mark.parametrize(
    ("table", "model", "commands"),
    [("experiment", OwnExperiment, ["fit", "discover"]), ("imitation", OwnImitation, ["imitate"])],
)
def test_a_key_that_the_manual_leaves_to_a_command_is_one_of_its_options(table, model, commands):
    left = {key for key in model.model_fields if f"| `{key}` |" not in generate.TABLES[table]()}
    assert left <= set().union(*map(options_of, commands))
    assert all(f"`{key}`" in MANUAL for key in left)


def test_the_manual_names_every_built_in_network_and_paper_figure():
    numbered = re.compile(r"(window|alleman|sensory_memory|rotational|capacity)\d+$")  # as ranges
    names = [*generate.preset("standard").networks, *catalogue.figure_names()]
    assert [n for n in names if f"`{n}`" not in MANUAL and not numbered.search(n)] == []


@pytest.mark.parametrize("example", re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL), ids=len)
def test_the_manuals_examples_are_accepted_and_change_something(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trials.csv").touch()
    overrides = yaml.safe_load(example) | {"data_folder": None}
    assert resolve(overrides, generate.ROOT / "config" / "presets") != generate.preset("standard")


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_a_public_name_gives_its_arguments_and_returns(name):
    thing = (PUBLIC | METHODS)[name]
    sections = generate.sections(thing)
    assert sections[""]
    if inspect.isclass(thing) and issubclass(thing, Settings | Exception):
        return  # settings describe their own fields, and errors take only a message
    described = generate.entries(sections.get("Parameters", ""))
    names = [key.strip() for keys in described for key in keys.split(",")]
    assert names == [parameter.name for parameter in generate.parameters(thing)]
    assert all(described.values())
    if not inspect.isclass(thing) and inspect.signature(thing).return_annotation is not None:
        assert sections.get("Returns")


@pytest.fixture
def offline(monkeypatch):
    """Stands in for the server of the public data, with each file's address as its contents."""
    files = {
        name: source._replace(sha256=hashlib.sha256(source.address.encode()).hexdigest())
        for name, source in downloads.FILES.items()
        if name.partition("/")[0] not in CONVERSIONS
    }

    def fetch(url, path, _):
        Path(path).write_text(url.removeprefix(f"{downloads.GITHUB}/"))

    monkeypatch.setattr(downloads, "FILES", files)
    monkeypatch.setattr(pooch, "HTTPDownloader", lambda **_: fetch)


@pytest.mark.usefixtures("offline")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    things = [PUBLIC[name], *generate.methods(PUBLIC[name]).values()]
    text = "\n\n".join(generate.sections(thing).get("Examples", "") for thing in things)
    # An empty namespace, so that an example works when it is pasted.
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed, attempted = runner.run(example)
    assert attempted, f"{name} needs an example"
    assert not failed
