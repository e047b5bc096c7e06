"""Writes the manual's reference pages for the settings, commands, input tables and Python API."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from typer.main import get_command

from flexride.cli import app
from flexride.core.data_settings import DataSettings
from flexride.core.reading import schemas, units
from flexride.core.reading.columns import TableSchema
from flexride.core.reading.matrices import NO_ROUTE
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.speeds import IMPLIED_SPEEDS
from flexride.core.settings import RunSettings, Settings
from flexride.problems.registry import problem_named, problem_names

FOLDER = Path(__file__).with_name("reference")
NOTICE = "<!-- Written by docs/generate_reference.py. Edit the code, and run `make docs`. -->"
WIDTH = 88  # of a signature on one line


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def listed(names: Iterable[object], last_word: str) -> str:
    """Return names as code in a phrase, such as "`a`, `b` or `c`"."""
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} {last_word} {last}" if others else last


# Settings

SETTINGS_INTRO = """\
This page lists every setting with its default. Give one as `--set key=value`, as a keyword in
Python, or in a TOML file; see [Change settings](../how-to/change-settings.md). The first three
tables apply to every problem, unless the problem's own section lists the setting again. Where a
setting has a former name, that name still works."""


def fields_of(settings: type[Settings]) -> dict[str, FieldInfo]:
    """Return the field of each setting, by its dotted key."""
    found = {}
    for name, field in settings.model_fields.items():
        if isinstance(field.default, Settings):
            members = fields_of(type(field.default))
            found |= {f"{name}.{key}": member for key, member in members.items()}
        else:
            found[name] = copy(field)
            found[name].description = description_of(settings, name)
    return found


def description_of(settings: type[Settings], name: str) -> str:
    """Return the docstring below a setting, in the class that declares it."""
    owner = next(base for base in settings.__mro__ if name in inspect.get_annotations(base))
    for line, following in pairwise(class_body(owner)):
        declared = isinstance(line, ast.AnnAssign) and ast.unparse(line.target) == name
        if declared and isinstance(following, ast.Expr):
            return " ".join(ast.literal_eval(following.value).split())
    return ""


@cache
def class_body(owner: type) -> list[ast.stmt]:
    return ast.parse(inspect.getsource(owner)).body[0].body


def shown_default(value: object) -> str:
    if value is None or value == ():
        return "unset"
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    return f"`{value:g}`" if isinstance(value, float) else f"`{value}`"


def choices_of(annotation: object) -> list[object]:
    """Return the values that a type allows, if they are all literals or None."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    members = [member for member in get_args(annotation) if member is not type(None)]
    return choices_of(members[0]) if len(members) == 1 else []


def settings_table(settings: type[Settings], keys: Iterable[str]) -> str:
    fields, rows = fields_of(settings), []
    former = {new: old for old, new in settings.aliases().items()}
    for key in keys:
        field = fields[key]
        meaning, choices = field.description or "", choices_of(field.annotation)
        if not all(f"`{choice}`" in meaning for choice in choices):
            meaning += f" One of {listed(choices, 'or')}."
        if key in former:
            meaning += f" Formerly `{former[key]}`."
        rows.append([f"`{key}`", shown_default(field.default), meaning.strip()])
    return table(["Setting", "Default", "Meaning"], rows)


def built_in_configs() -> dict[type[Settings], list[str]]:
    """Return each settings class with the problems that use it, leaving out installed plug-ins."""
    configs: dict[type[Settings], list[str]] = {}
    for name in problem_names():
        if type(problem := problem_named(name)).__module__.startswith("flexride."):
            configs.setdefault(problem.config, []).append(name)
    return configs


def problem_settings(config: type[Settings], names: list[str]) -> Iterator[str]:
    """Yield a problem's section: the settings that it adds to the shared ones, or changes."""
    shared = fields_of(DataSettings) | fields_of(RunSettings)
    own = [
        key
        for key, field in fields_of(config).items()
        if key != "problem"
        and not (
            key in shared
            and (field.default, field.description) == (shared[key].default, shared[key].description)
        )
    ]
    env = next((base for base in config.__mro__ if base.__name__.endswith("EnvSettings")), None)
    env_keys = set(env.names()) if env else set()
    groups: dict[str, list[str]] = {}
    for key in own:
        groups.setdefault(key.rpartition(".")[0], []).append(key)
    plain = groups.pop("", [])

    yield f"## {' and '.join(names)}"
    if env:
        yield "These are settings of the environment, so `make` takes them as keywords too."
        yield settings_table(config, [key for key in plain if key in env_keys])
    if others := [key for key in plain if key not in env_keys]:
        if env:
            yield "These are settings of the solvers, the agents and training."
        yield settings_table(config, others)
    for group, keys in groups.items():
        yield f"### {names[0]}: {group}"
        if description := description_of(config, group):
            yield description
        if keys[0] in env_keys:
            yield "The environment takes this group too."
        yield settings_table(config, keys)


def settings_page() -> Iterator[str]:
    yield from ("# Settings", SETTINGS_INTRO)
    reading = list(ReadOptions.names())
    yield "## Seed and hardware"
    yield settings_table(RunSettings, RunSettings.names())
    yield "## Input data"
    yield settings_table(DataSettings, [key for key in DataSettings.names() if key not in reading])
    yield "## Reading files"
    yield "[Read an export](../how-to/read-an-export.md) explains when you need these."
    yield settings_table(ReadOptions, reading)
    for config, names in built_in_configs().items():
        yield from problem_settings(config, names)


# Commands

COMMANDS_INTRO = """\
This page lists every command with its arguments and options. `flexride COMMAND --help` prints the
same text, and `flexride --version` prints the version. `--set` changes any [setting](settings.md).

Results go to standard output, and progress goes to standard error. The exit status is 1 if a plan
breaks a rule, or if an agent or a trial fails. A mistake in the input prints one message, and the
exit status is 2."""


def argument_name(argument: Any) -> str:
    name = argument.metavar or argument.name.upper()
    return name if argument.required or name.startswith("[") else f"[{name}]"


def option_name(option: Any) -> str:
    flags = " / ".join([*option.opts, *option.secondary_opts])
    return flags if option.is_flag else f"{flags} {option.metavar or 'VALUE'}"


def parameter_help(parameter: Any) -> str:
    text = parameter.help or ""
    if parameter.required and parameter.param_type_name == "option":
        return f"{text} Required."
    if parameter.default is None or isinstance(parameter.default, bool):
        return text
    return f"{text} The default is {shown_default(parameter.default)}."


def commands_page() -> Iterator[str]:
    commands = get_command(app).commands
    yield from ("# Commands", COMMANDS_INTRO)
    summaries = {name: each.help.split("\n\n")[0] for name, each in commands.items()}
    yield table(
        ["Command", "What it does"],
        ([f"[`{name}`](#{name})", " ".join(text.split())] for name, text in summaries.items()),
    )
    setting_names = {"set", *(name for config in built_in_configs() for name in config.names())}
    shared_rows = {}
    for name, command in commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments and not each.hidden]
        shared = [each for each in options if each.name in setting_names]
        shared_rows |= {option_name(each): parameter_help(each) for each in shared}
        rows = {argument_name(each).replace("|", " or "): each for each in arguments}
        rows |= {option_name(each): each for each in options if each not in shared}
        usage = " ".join(["flexride", name, *map(argument_name, arguments), "[OPTIONS]"])
        yield from (f"## {name}", command.help, f"```\n{usage}\n```")
        yield table(
            ["Argument or option", "Meaning"],
            ([f"`{shown}`", parameter_help(each)] for shown, each in rows.items()),
        )
        flags = listed((each.opts[0] for each in shared), "and")
        yield f"It also takes these [shared options](#shared-options): {flags}."
    yield "## Shared options"
    yield "Each of these sets the setting of the same name, and `--set` sets any other."
    yield table(
        ["Option", "Meaning"], ([f"`{shown}`", text] for shown, text in shared_rows.items())
    )


# Input tables

COLUMNS_INTRO = """\
This page lists the columns and units that flexride recognises in each kind of table.
[File formats](files.md) explains the files, and [Read an export](../how-to/read-an-export.md) says
what to do about any other name.

Case, spaces, punctuation and a remark in brackets do not matter in a header. In the other names
below, `a/b` is one of these words, and `[a/b]` is one of them or none. A *fallback* counts only in
a table that would otherwise lack a column that it needs."""

TABLES = {
    "Requests": schemas.REQUESTS,
    "Fleets": schemas.FLEET,
    "Links": schemas.LINKS,
    "Nodes, stops and centroids": schemas.CENTROIDS,
    "Traffic": schemas.TRAFFIC,
}
UNITS = {"time": units.TIME_UNITS, "length": units.LENGTH_UNITS, "speed": units.SPEED_UNITS}


def other_names(patterns: str) -> str:
    return ", ".join(f"`{each.replace('|', '/')}`" for each in patterns.split(", ") if each)


def described_table(schema: TableSchema) -> Iterator[str]:
    yield "It needs:"
    yield "\n".join(
        f"- {'; or '.join(listed(each, 'and') for each in need)}" for need in schema.needs
    )
    rows = [
        [f"`{name}`", each.meaning, other_names(each.synonyms), other_names(each.fallbacks)]
        for name, each in schema.columns.items()
    ]
    yield table(["Column", "Content", "Other names", "Fallbacks"], rows)
    words = listed(sorted(set(schema.rule_words.split())), "or")
    yield f"An unused column looks like a rule if its header has the word {words}."


def columns_page() -> Iterator[str]:
    yield from ("# Columns and units", COLUMNS_INTRO)
    for title, schema in TABLES.items():
        yield f"## {title}"
        yield from described_table(schema)
    yield "## Units"
    yield "A header may end with its unit, as in `Travel time (s)` or `length_km`."
    yield table(
        ["Quantity", "Unit", "Written as"],
        (
            [quantity, f"`{name}`", listed(unit.words.split(), "or")]
            for quantity, known in UNITS.items()
            for name, unit in known.items()
        ),
    )
    yield f"In a matrix, there is no route where a cell is empty or {listed(NO_ROUTE, 'or')}."
    yield "## Implied speed limits"
    yield "A speed such as `DE:rural` takes its country's row, or else the row without a country."
    yield table(
        ["Road", "km/h"], ([f"`{road}`", f"{kph:.0f}"] for road, kph in IMPLIED_SPEEDS.items())
    )


# The Python API is read from the source, so that no optional library has to be installed.

API_INTRO = """\
This page lists flexride's public functions and classes. Where one takes `**settings`, you can give
any [setting](settings.md) as a keyword, and a group as a dictionary. See also
[what stays stable](stability.md)."""

# The public modules. One without a list of names offers those of its `__all__`.
MODULES: dict[str, Sequence[str]] = {
    "flexride": (),
    "flexride.envs.flexbus": (),
    "flexride.envs.booking": (),
    "flexride.envs.dispatch": (),
    "flexride.agents.adapters": (),
    "flexride.agents.adapters.sb3": ("FleetVecEnv",),
    "flexride.agents.adapters.rllib": ("ppo_config", "FleetEnv", "MaskedPpoModule"),
    "flexride.agents.adapters.torchrl": ("fleet_env",),
    "flexride.extend": (),
}
LIST_TITLES = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "Raises"}


@cache
def parsed(module: str) -> ast.Module:
    return ast.parse(Path(find_spec(module).origin).read_text(encoding="utf-8"))


def definition(module: str, name: str) -> ast.stmt:
    """Return the statement that defines a name of a module, following its imports."""
    for node in reversed(parsed(module).body):
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        if name in (getattr(node, "name", None), *(getattr(each, "id", None) for each in targets)):
            return node
    for node in ast.walk(parsed(module)):
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            if (alias.asname or alias.name) == name:
                return definition(node.module, alias.name)
    raise LookupError(f"{module} does not define {name}")


def signature(name: str, function: ast.FunctionDef) -> str:
    """Return a function's signature without `self`, with a line for each argument if it is long."""
    if any(ast.unparse(each).endswith("property") for each in function.decorator_list):
        return f"{name}: {ast.unparse(function.returns)}"
    spec = function.args

    def shown(argument: ast.arg, default: ast.expr | None = None) -> str:
        return ast.unparse(argument) + (f" = {ast.unparse(default)}" if default else "")

    positional = [*spec.posonlyargs, *spec.args]
    defaults = [None] * (len(positional) - len(spec.defaults)) + spec.defaults
    parts = [each for each in map(shown, positional, defaults) if each not in ("self", "cls")]
    if spec.vararg or spec.kwonlyargs:
        parts.append(f"*{shown(spec.vararg) if spec.vararg else ''}")
    parts += map(shown, spec.kwonlyargs, spec.kw_defaults)
    if spec.kwarg:
        parts.append(f"**{shown(spec.kwarg)}")
    has_result = function.returns and function.name != "__init__"
    result = f" -> {ast.unparse(function.returns)}" if has_result else ""
    line = f"{name}({', '.join(parts)}){result}"
    if len(line) <= WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])


def docstring(node: ast.FunctionDef | ast.ClassDef) -> Iterator[str]:
    """Yield the paragraphs of a Google-style docstring as Markdown."""
    text = re.sub(r"docs/([\w/-]+\.md)", r"[\1](../\1)", ast.get_docstring(node) or "")
    for paragraph in filter(None, text.split("\n\n")):
        title, _, body = paragraph.partition(":\n")
        if title in ("Returns", "Yields"):
            yield f"**{title}:** {' '.join(body.split())}"
        elif title in LIST_TITLES:
            entries = re.findall(r"^ {4}(\S.*?):\s(.*(?:\n {5,}.*)*)", body, re.MULTILINE)
            yield f"**{LIST_TITLES[title]}:**"
            yield "\n".join(f"- `{name}`: {' '.join(words.split())}" for name, words in entries)
        else:
            yield paragraph


def code(text: str) -> str:
    """Return a block with no language, so that neither the tests nor the formatter run on it."""
    return f"```\n{text}\n```"


def described_class(node: ast.ClassDef) -> Iterator[str]:
    """Yield a class's attributes, its constructor and its public methods."""
    bases = [base for base in map(ast.unparse, node.bases) if not base.startswith("_")]
    attributes = [
        re.sub(r"SkipValidation\[(.*)\]", r"\1", f"    {ast.unparse(member)}")
        for member in node.body
        if isinstance(member, ast.AnnAssign | ast.Assign) and ast.unparse(member)[0] != "_"
    ]
    head = f"class {node.name}" + (f"({', '.join(bases)})" if bases else "")
    methods = {each.name: each for each in node.body if isinstance(each, ast.FunctionDef)}
    lines = [f"{head}:", *attributes] if attributes else [head]
    if constructor := methods.get("__init__"):
        lines += ["", signature(node.name, constructor)]
    yield code("\n".join(lines))
    yield from docstring(node)
    if constructor:
        yield from docstring(constructor)
    public = {name: method for name, method in methods.items() if not name.startswith("_")}
    if bare := [
        signature(name, each) for name, each in public.items() if not ast.get_docstring(each)
    ]:
        yield from ("**Members:**", code("\n".join(bare)))
    for name, method in public.items():
        if ast.get_docstring(method):
            yield from (f"#### {node.name}.{name}", code(signature(name, method)))
            yield from docstring(method)


def api_page() -> Iterator[str]:
    yield from ("# Python API", API_INTRO)
    for module, names in MODULES.items():
        yield from (f"## {module}", ast.get_docstring(parsed(module)))
        for name in names or ast.literal_eval(definition(module, "__all__").value):
            yield f"### {module}.{name}"
            node = definition(module, name)
            if isinstance(node, ast.ClassDef):
                yield from described_class(node)
            elif isinstance(node, ast.FunctionDef):
                yield code(signature(name, node))
                yield from docstring(node)
            else:
                yield code(constant(module, name, node))


def constant(module: str, name: str, node: ast.stmt) -> str:
    """Return the value of a tuple, or else the source of a constant or a type alias."""
    value = getattr(import_module(module), name)
    if not isinstance(value, tuple):
        return ast.unparse(node)
    return textwrap.fill(f"{name} = {value}", WIDTH, subsequent_indent="    ")


def pages() -> dict[Path, str]:
    """Return the text of each generated page, by its path."""
    parts = {"settings.md": settings_page(), "commands.md": commands_page(), "api.md": api_page()}
    parts["columns.md"] = columns_page()
    return {FOLDER / name: "\n\n".join([NOTICE, *each]) + "\n" for name, each in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
