"""Writes api.md, commands.md and the tables of config/README.md from the code."""

import inspect
import itertools
import json
import pkgutil
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, cast, get_args, get_origin

from cyclopts import Argument, Group
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from misrecall import GaussianMixture, Task, Timeline
from misrecall.commands.app import app
from misrecall.jobs.config import Config, resolve
from misrecall.jobs.experiments import OwnExperiment, OwnImitation
from misrecall.jobs.paper_settings.radmard import AFTER, FAST_SOFTPLUS, LONGER, VARIANTS
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.settings import RECIPES, TASK_RECIPES, TASK_SETTINGS, NetworkSettings, Recall

ROOT = Path(__file__).parents[1]

# The public names, by topic and module. Later releases must keep whatever is listed here.
PUBLIC = {
    "From a table to a circuit": {
        "misrecall": [
            "read_table",
            "example_trials",
            "fit",
            "compare_models",
            "rank_models",
            "compare_fits",
            "report_fit",
            "plan_experiment",
            "discover",
            "download",
        ],
    },
    "Any task": {
        "misrecall": [
            "imitate",
            "Task",
            "Timeline",
            "GaussianMixture",
            "check_task",
            "train",
            "train_many",
            "simulate",
            "explain",
            "Network.save",
            "Network.load",
        ],
    },
    "Behavioural models": {
        "misrecall.behaviour.mixture": ["fit_mixture", "summarise", "Mixture"],
        "misrecall.behaviour.swap_function": [
            "fit_swap_function",
            "swap_band",
            "log_predictive",
            "SwapModel",
        ],
    },
    "Networks": {
        "misrecall.networks.diffusion.training": ["train"],
        "misrecall.networks.diffusion.network": ["Network.to_dataset", "Network.from_dataset"],
    },
    "Population activity": {
        "misrecall.analysis.planes": ["plane_alignment", "plane_geometry", "code_overlap"],
        "misrecall.analysis.tdr": ["tdr", "discriminability"],
        "misrecall.analysis.commitment": ["commitment_curve"],
    },
    "Recording sessions": {
        "misrecall.readers.sessions": ["find_sessions"],
        "misrecall.readers.recordings": ["read_session"],
        "misrecall.behaviour.response_types": ["response_types"],
        "misrecall.analysis.mechanisms.mixture": ["fit_neural_mixture"],
        "misrecall.analysis.mechanisms.validation": ["cross_validate"],
    },
    "Public recordings": {
        "misrecall.readers.spatial_memory": ["read_panichello2024", "read_park2025"],
        "misrecall.readers.planes_demo": ["read_planes_demo"],
    },
    "Settings": {
        "misrecall.settings": ["NetworkSettings", "SamplerSettings", "PlaneSettings"],
        "misrecall.recording_settings": ["ReaderSettings", "MixtureSettings", "ValidationSettings"],
    },
    "Files, projects and errors": {
        "misrecall.storage": ["save", "load", "load_tree"],
        "misrecall.project": ["home"],
        "misrecall.errors": ["MisrecallError", "InputError", "TrainingError"],
    },
}

DESCRIBED_ELSEWHERE = (Task, Timeline, GaussianMixture)  # tasks.md names their public members

# Arguments and keys that are as a command's options are described once, on the commands' page.
# For a function, these are the link and the arguments that it describes itself.
OWN_ARGUMENTS = {
    "misrecall.read_table": (
        "[table options](commands.md#table-options)",
        "path non_targets subject by sheet display order columns reports cued_location",
    ),
    "misrecall.plan_experiment": (
        "[options of `misrecall plan`](commands.md#plan)",
        "source values where set_sizes effect between formulas",
    ),
    "misrecall.discover": (
        "[options of `misrecall discover`](commands.md#discover)",
        "trials out set_sizes model subjects sampler threads rivals recordings delay position by "
        "formulas",
    ),
}
OWN_KEYS = "table model formulas priors rivals set_sizes context neurons batches hold_out"

API_OPENING = """\
<!-- Written by `make docs`. Edit the docstrings, or docs/generate.py. -->

# API reference

Most functions take or give *trials*: [one xarray dataset](formats.md#trials) for people, monkeys
and networks alike, with angles in radians. The [tutorial](tutorial.md) walks through the main ones.

Later releases [keep every name](development.md#what-stays-stable) in this list. Any other name in
an example is internal. In a signature, the arguments after `*` must be given by name, and `help`
gives the types.
"""

SETTINGS_OPENING = """\
These take the configuration's keys as arguments. In order, they are those of
[a network](../config/README.md#a-networks-keys), of
[`sampler` and `planes`](../config/README.md#keys), and of
[`reader`, `mixture` and `validation`](../config/README.md#recordings).\
"""

COMMANDS_OPENING = """\
<!-- Written by `make docs`. Edit the commands' docstrings, or docs/generate.py. -->

# Commands

`misrecall COMMAND --help` prints the same. An option's choices follow its name, and its default is
in brackets.
"""

FIELD_COLUMNS = ["key", "default", "meaning"]
TYPE_WORDS = {int: "integer", float: "number"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
GENERATED = re.compile(r"(<!-- make docs: ([\w ]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in cells) + " |"

    return "\n".join([line(columns), "|" + "---|" * len(columns), *map(line, rows)])


def grouped(rows: Iterable[Sequence[str]]) -> list[list[str]]:
    """Rows that differ only in their first cell become one."""
    names: dict[tuple[str, ...], list[str]] = {}
    for name, *rest in rows:
        names.setdefault(tuple(rest), []).append(name)
    return [[", ".join(alike), *rest] for rest, alike in names.items()]


# Settings


def is_settings(kind: Any) -> bool:
    return inspect.isclass(kind) and issubclass(kind, BaseModel)


def code(value: Any) -> str:
    """A value as it is written in YAML."""
    if isinstance(value, BaseModel):
        return ""
    if isinstance(value, float):
        return "`" + f"{value:.5f}".rstrip("0").rstrip(".") + "`"
    return "`" + json.dumps(value).replace('"', "") + "`"


def values(kind: Any, limits: Sequence[Any] = ()) -> str:
    """The choices or the numbers that a type accepts, in words. Other types give nothing."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        inner = [limit for part in parts[1:] for limit in getattr(part, "metadata", [])]
        return values(parts[0], [*inner, *limits])
    if origin is Literal:
        return ", ".join(map(code, parts[:-1])) + f" or {code(parts[-1])}"
    if origin in (Union, UnionType):
        return " or ".join(filter(None, (values(part, limits) for part in parts)))
    if origin is tuple and (each := values(parts[0])):
        return f"{'list' if ... in parts else 'pair'} of " + re.sub(r"^\w+", r"\g<0>s", each)
    return f"{TYPE_WORDS[kind]} {bounds(limits)}".strip() if kind in TYPE_WORDS else ""


def bounds(limits: Sequence[Any]) -> str:
    """A field's limits and its type's both hold, so this gives the tightest on each side."""
    found = [
        (round(getattr(limit, name), 5), sign)
        for limit, (name, sign) in itertools.product(limits, BOUNDS.items())
        if hasattr(limit, name)
    ]
    lower = sorted((f for f in found if f[1] in "≥>"), key=lambda f: (-f[0], f[1] != ">"))
    upper = sorted((f for f in found if f[1] in "≤<"), key=lambda f: (f[0], f[1] != "<"))
    if lower and upper and (lower[0][1], upper[0][1]) == ("≥", "≤"):
        return f"{lower[0][0]:,}–{upper[0][0]:,}"
    return " and ".join(f"{sign} {bound:,}" for bound, sign in lower[:1] + upper[:1])


def field_row(key: str, field: FieldInfo, default: str) -> list[str]:
    if not field.description:
        raise ValueError(f"The setting {key} needs a description: add a string under its field.")
    accepted = values(field.annotation, field.metadata)
    return [f"`{key}`", default, field.description + (f" *({accepted})*" if accepted else "")]


def fields_table(model: type[BaseModel], only: Container[str] = ()) -> str:
    """A settings class with its own defaults."""
    unset = "by recipe" if "recipe" in model.model_fields else "required"
    rows = []
    for key, field in model.model_fields.items():
        default = (
            unset if field.is_required() else code(field.get_default(call_default_factory=True))
        )
        if key in only or not only:
            rows.append(field_row(key, field, default))
    return table(FIELD_COLUMNS, rows)


# The configuration manual


@cache
def preset(name: str) -> Config:
    # Without this override, the manual would name a folder on the writer's computer.
    return resolve({"preset": name, "data_folder": None}, ROOT / "config" / "presets")


def preset_default(standard: Any, paper: Any) -> str:
    if isinstance(standard, BaseModel | dict):
        return ""
    return code(standard) if standard == paper else f"{code(standard)} (paper: {code(paper)})"


def key_rows(key: str, field: FieldInfo, standard: Any, paper: Any) -> Iterator[list[str]]:
    """A key, and the keys under it."""
    yield field_row(key, field, preset_default(standard, standard if key == "preset" else paper))
    if not isinstance(standard, BaseModel) or isinstance(standard, CapacitySettings):
        return  # the capacity networks have a table of their own
    for name, inner in type(standard).model_fields.items():
        if key == "figures" and is_settings(inner.annotation):
            continue  # each figure repeats the keys of all figures
        yield from key_rows(f"{key}.{name}", inner, getattr(standard, name), getattr(paper, name))


def keys_table(keys: Iterable[str]) -> str:
    rows: list[list[str]] = []
    for key in keys:
        standard, paper = getattr(preset("standard"), key), getattr(preset("paper"), key)
        rows += key_rows(key, Config.model_fields[key], standard, paper)
    return table(FIELD_COLUMNS, rows)


def recipe_value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{code(value['diffusion'])} ({code(value['optimal'])})"
    return code(value)


def changes(settings: dict[str, Any]) -> str:
    return "; ".join(f"`{key}`: {recipe_value(value)}" for key, value in settings.items())


def recipes_table() -> str:
    rows = [[code(k), *(recipe_value(r[k]) for r in RECIPES.values())] for k in RECIPES["fast"]]
    return table(["key", *map(code, RECIPES)], rows)


def task_recipes_table() -> str:
    rows = [
        [code(task), code(recipe), changes(keys)] for (recipe, task), keys in TASK_RECIPES.items()
    ]
    return table(["task", "recipe", "its defaults"], grouped(sorted(rows)))


def task_tables() -> str:
    """After the first task, inherited keys are left out. The docstrings say whose they are."""
    parts: list[str] = []
    for kind, model in TASK_SETTINGS.items():
        own = set(inspect.get_annotations(model) if parts else model.model_fields) - {"kind"}
        parts += [f"### `{kind}`", inspect.getdoc(model) or "", fields_table(model, own)]
        if kind == "experiment":
            parts += ["Each entry of `behaviour` has:", fields_table(Recall)]
    return "\n\n".join(parts)


def paper_networks_table() -> str:
    rows = [[code(name), changes(keys)] for name, keys in FAST_SOFTPLUS.items()]
    return table(["networks whose names begin", "with the `fast` recipe"], rows)


def chains_table() -> str:
    standard, paper, rows = preset("standard").networks, preset("paper").networks, []
    for name, earlier in AFTER.items():
        start = "its preamble" if standard[name].preamble_batches else "random weights"
        batches = preset_default(standard[name].batches, paper[name].batches)
        rows.append([code(name), code(earlier) if earlier else start, batches])
    return table(["network", "goes on from", "`batches`"], grouped(rows))


def variants_table() -> str:
    longer = {
        name: "; {index} times the `batches` by index, and {feature} by location".format(**times)
        for name, times in LONGER.items()
    }
    rows = [
        [code(name), (changes(keys) or "nothing more") + longer.get(name, "")]
        for name, keys in VARIANTS.items()
    ]
    return table(["recipe", "what it sets"], rows)


def robustness_table() -> str:
    standard, paper = preset("standard").robustness, preset("paper").robustness
    rows = [[code(name), code(standard.get(name)), code(paper[name])] for name in paper]
    return table(["network", "default", "`paper` preset"], grouped(rows))


def capacity_table() -> str:
    standard, paper, rows = preset("standard").capacity, preset("paper").capacity, []
    for key, field in CapacitySettings.model_fields.items():
        euclidean = preset_default(getattr(standard.euclidean, key), getattr(paper.euclidean, key))
        angular = preset_default(getattr(standard.angular, key), getattr(paper.angular, key))
        both = euclidean if euclidean == angular else f"{euclidean} / {angular}"
        rows.append(field_row(key, field, both))
    return table(FIELD_COLUMNS, rows)


TABLES: dict[str, Callable[[], str]] = {
    "network": lambda: fields_table(NetworkSettings),
    "recipes": recipes_table,
    "task recipes": task_recipes_table,
    "tasks": task_tables,
    "experiment": lambda: fields_table(OwnExperiment, [*OWN_KEYS.split(), "rank_by_recordings"]),
    "imitation": lambda: fields_table(OwnImitation, OWN_KEYS.split()),
    "paper networks": paper_networks_table,
    "chains": chains_table,
    "variants": variants_table,
    "robustness": robustness_table,
    "capacity network": capacity_table,
}


def manual(page: str) -> str:
    """The page with fresh text between each pair of markers.

    A marker names one of `TABLES`, or says `keys a b`. `other keys` gets all the remaining ones.
    """
    markers = [found[2].split() for found in GENERATED.finditer(page)]
    placed = {key for words in markers if words[0] == "keys" for key in words[1:]}

    def fill(found: re.Match[str]) -> str:
        opening, name, closing = found.groups()
        if name == "other keys":
            text = keys_table(key for key in Config.model_fields if key not in placed)
        elif name.startswith("keys "):
            text = keys_table(name.split()[1:])
        else:
            text = TABLES[name]()
        return f"{opening}\n{text}\n\n{closing}"

    return GENERATED.sub(fill, page)


# The API reference


def public_names() -> dict[str, Any]:
    """Each public object, by its dotted name."""
    return {
        f"{module}.{name}": pkgutil.resolve_name(f"{module}:{name}")
        for modules in PUBLIC.values()
        for module, names in modules.items()
        for name in names
    }


def methods(thing: Any) -> dict[str, Any]:
    """The public methods that a class defines itself."""
    if not inspect.isclass(thing) or thing in DESCRIBED_ELSEWHERE:
        return {}
    members = vars(thing).items()
    return {name: f for name, f in members if inspect.isfunction(f) and not name.startswith("_")}


def sections(thing: Any) -> dict[str, str]:
    """A numpy-style docstring by its headings. The opening words are under ""."""
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    titled = zip(["", *rest[::2]], [opening, *rest[1::2]], strict=True)
    return {title: text.strip() for title, text in titled}


def entries(section: str) -> dict[str, str]:
    """The unindented lines of a section, each with the indented words under it."""
    found = {}
    for entry in re.split(r"\n(?=\S)", section) if section else []:
        head, _, words = entry.partition("\n")
        found[head.partition(" : ")[0]] = " ".join(words.split())
    return found


def parameters(thing: Any) -> list[inspect.Parameter]:
    return [each for name, each in inspect.signature(thing).parameters.items() if name != "self"]


def signature(name: str, thing: Any) -> str:
    """With names and defaults only."""
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters(thing)])
    return textwrap.fill(f"{name}{bare}", 88, subsequent_indent="    ", break_on_hyphens=False)


def arguments(name: str, thing: Any, described: dict[str, str]) -> Iterator[str]:
    """A list of the arguments, with the choices of those that have some."""
    link, listed = OWN_ARGUMENTS.get(name, ("", ""))
    kinds, lines = {each.name: each.annotation for each in parameters(thing)}, []
    for key in listed.split() or described:
        choices = values(kinds.get(key)) if "Literal" in str(kinds.get(key)) else ""
        lines.append(f"- `{key}`{f' ({choices})' if choices else ''}: {described[key]}")
    yield "\n".join(lines)
    if link:
        yield f"The others are as the {link}, with lists for several values."


def reference(name: str, thing: Any, level: str = "###") -> Iterator[str]:
    """The paragraphs about one name."""
    parts = sections(thing)
    yield f"{level} `{name}`"
    if not (inspect.isclass(thing) and issubclass(thing, BaseModel | Exception)):
        yield f"```text\n{signature(name.rpartition('.')[2], thing)}\n```"
    yield parts.pop("")
    for title, text in parts.items():
        if title == "Parameters":
            yield from arguments(name, thing, entries(text))
        elif title in ("Returns", "Raises"):
            for kind, words in entries(text).items():
                yield textwrap.fill(f"**{title}** `{kind}`. {words}", 100, break_on_hyphens=False)
        elif title == "Examples":
            for part in text.split("\n\n"):
                yield f"```pycon\n{part}\n```" if part.startswith(">>>") else part
        else:
            yield f"**{title}.** {text}"
    for method, function in methods(thing).items():
        yield from reference(f"{name}.{method}", function, "####")


def api() -> str:
    objects, index, body = public_names(), [], []
    for topic, modules in PUBLIC.items():
        body.append(f"## {topic}" + (f"\n\n{SETTINGS_OPENING}" if topic == "Settings" else ""))
        links = []
        for module, names in modules.items():
            for name in names:
                dotted = f"{module}.{name}"
                links.append(f"[`{name}`](#{dotted.replace('.', '').lower()})")
                body += reference(dotted, objects[dotted])
        index.append(f"- {topic}: " + ", ".join(links))
    return "\n\n".join([API_OPENING.strip(), "\n".join(index), *body]) + "\n"


# The commands


def option_line(option: Argument) -> str:
    choices, default = option.get_choices() or (), option.field_info.default
    line = f"- `{option.name}`"
    if choices:
        line += " " + ", ".join(map(code, choices))
    if option.required and option.name.startswith("-"):
        line += " (required)"
    elif isinstance(default, str | int | float | Path) and str(default) not in ("False", ""):
        line += f" (`{default}`)"
    words = option.parameter.help or ""
    if "\n\n" in words:
        words = "One of those that [`misrecall models`](models.md) lists."
    return f"{line}: " + " ".join(words.split()).replace("*", r"\*")


def option_groups(command: str) -> dict[str, str]:
    """A command's options as lists, by the names of their groups."""
    groups: dict[str, list[str]] = {}
    for option in app[command].assemble_argument_collection(parse_docstring=True):
        if option.show:
            (group,) = cast(tuple[Group], option.parameter.group)  # as cyclopts has resolved it
            groups.setdefault(group.name, []).append(option_line(option))
    return {name: "\n".join(lines) for name, lines in groups.items()}


def commands() -> str:
    """A group of options that several commands have is listed once, at the end."""
    groups = {name: option_groups(name) for name in app if not name.startswith("-")}
    uses = Counter(group for found in groups.values() for group in found.items())
    shared = {name: lines for (name, lines), n in uses.items() if n > 1 and name != "Arguments"}
    body = []
    for command, found in groups.items():
        body += [f"## `{command}`", sections(app[command].default_command)[""]]
        if apart := [lines for name, lines in found.items() if shared.get(name) != lines]:
            body.append("\n".join(apart))
        also = [name.lower() for name, lines in found.items() if shared.get(name) == lines]
        if also:
            links = " and ".join(f"[{name}](#{name}-options)" for name in also)
            body.append(f"It also takes the {links} options.")
    for name, lines in shared.items():
        body += [f"## {name} options", lines]
    return "\n\n".join([COMMANDS_OPENING.strip(), *body]) + "\n"


def pages() -> dict[Path, str]:
    """What each generated page should hold."""
    readme = ROOT / "config" / "README.md"
    return {
        ROOT / "docs" / "api.md": api(),
        ROOT / "docs" / "commands.md": commands(),
        readme: manual(readme.read_text(encoding="utf-8")),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
