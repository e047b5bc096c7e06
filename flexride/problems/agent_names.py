"""Parsing `LABEL=NAME(KEY=VALUE, ...)`, by which agents and wrappers are named."""

import re
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from flexride.core.errors import InputError
from flexride.core.settings import Values
from flexride.core.settings_files import parse_value

ENTRY_POINTS = "flexride.agents"

_LABEL = re.compile(r"((?:[^=/\\(]|\([^=/\\()]*\))+)=(.+)", re.DOTALL)  # as in `PPO (ours)=`
_ARGUMENTS = re.compile(r"(.+?)\((\s*[\w.]+\s*=.*|\s*)\)", re.DOTALL)
_TOKENS = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)
_CONSTANTS = {"True": True, "False": False, "None": None}


class AgentName(NamedTuple):
    """A name in its parts. `text` is all of it but the label."""

    label: str | None
    target: str
    arguments: Values
    text: str

    def with_target(self, target: Path) -> str:
        """Return the text that gives the same arguments to something else."""
        return str(target) + self.text.removeprefix(self.target)


def parse_name(name: str | Path) -> AgentName:
    """Split a name. A path, and a text that names something as it stands, stay whole."""
    if isinstance(name, Path) or not re.search(r"[=(]", name) or _exists(name):
        return AgentName(None, str(name), {}, str(name))
    label, target, arguments = None, name, ""
    if called := _ARGUMENTS.fullmatch(name):
        target, arguments = called.groups()
    if not _exists(target) and (labelled := _LABEL.fullmatch(target)) and labelled[1].strip():
        label, target = labelled[1].strip(), labelled[2].lstrip()
        if _exists(whole := name.partition("=")[2].lstrip()):
            return AgentName(label, whole, {}, whole)
    if re.search(r"\(.*=[^)]*$|:\w+\(.*$|^[\w-]+\(.*$", target) and not _exists(target):
        raise InputError(f"{name}: write arguments as in NAME(KEY=VALUE, KEY=VALUE)")
    text = f"{target}({arguments})" if called else target
    return AgentName(label, target, _parse_arguments(arguments, name), text)


def _exists(name: str) -> bool:
    """Return whether a text is a folder, an installed agent, or a name in a file."""
    file, _, attribute = name.rpartition(":")
    try:
        on_disk = Path(name).is_dir() or (attribute.isidentifier() and Path(file).is_file())
    except OSError:  # Arguments can make a name too long for a path.
        return False
    return on_disk or name in entry_points(group=ENTRY_POINTS).names


def _parse_arguments(text: str, name: str) -> Values:
    arguments: dict[str, object] = {}
    for argument in filter(str.strip, _split_at_commas(text)):
        key, equals, value = map(str.strip, argument.partition("="))
        if not (equals and value and re.fullmatch(r"[\w.]+", key)):
            raise InputError(
                f"{name}: an argument is KEY=VALUE, not {argument.strip()!r}; put a list in "
                "square brackets, and a text that has commas in quotes"
            )
        if key in arguments:
            raise InputError(f"{name}: the argument {key} is given twice")
        arguments[key] = _CONSTANTS[value] if value in _CONSTANTS else parse_value(value)
    return arguments


def _split_at_commas(text: str) -> Iterator[str]:
    """Split a text at the commas that are outside quotes and brackets."""
    part, depth = "", 0
    for token in _TOKENS.findall(text):
        depth += (token in "[{") - (token in "]}")
        if token == "," and not depth:
            yield part
            part = ""
        else:
            part += token
    yield part
