"""Importing and calling users' code, with their mistakes reported as one message."""

import ast
import importlib.util
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType, ModuleType
from typing import TypeGuard, TypeVar

from flexride.core.errors import InputError

Returned = TypeVar("Returned")
_AGENT_FOLDERS: set[Path] = set()


def call_user_code(call: Callable[..., Returned], failure: str, *arguments: object) -> Returned:
    """Call a user's code, and turn whatever it raises into an `InputError`."""
    try:
        return call(*arguments)
    except (Exception, SystemExit) as error:
        raise InputError(f"{failure}: {describe_error(error)}") from error


def describe_error(error: BaseException) -> str:
    """Describe an error, with the last line that it passed in the user's file."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    _, *frames = traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in frames if not frame.filename.startswith("<frozen")]
    if not frames:
        return text
    last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
    return f"{text} ({Path(last.filename).name}, line {last.lineno})"


def place_in_users_code(error: BaseException) -> str:
    """Return the last line of the user's that an error has passed, in brackets, or nothing."""
    passed = [each for each in traceback.walk_tb(error.__traceback__) if is_users_frame(each[0])]
    return "".join(f" ({Path(f.f_code.co_filename).name}, line {line})" for f, line in passed[-1:])


def is_users_module(module: object) -> TypeGuard[ModuleType]:
    """Return whether a module has a source file, and is neither flexride's nor installed."""
    names = getattr(module, "__dict__", {})
    return _is_users(str(names.get("__name__")), str(names.get("__file__")))


def is_users_frame(frame: FrameType) -> bool:
    return _is_users(str(frame.f_globals.get("__name__")), str(frame.f_globals.get("__file__")))


def is_library_file(file: str) -> bool:
    """Return whether a file belongs to Python, or to an installed package other than flexride."""
    parents = Path(file).resolve().parents
    installed = [at for at, parent in enumerate(parents) if _is_installed(parent)]
    return bool(installed) and parents[max(installed[0] - 1, 0)].name != "flexride"


def imported_modules(module: ModuleType) -> Iterator[ModuleType]:
    """Yield the user's modules that a module's import statements name, if they are loaded."""
    nodes: list[ast.AST] = []
    with suppress(OSError, SyntaxError, ValueError):
        nodes += ast.walk(ast.parse(Path(str(module.__file__)).read_bytes()))
    for node in nodes:
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        start = []
        if isinstance(node, ast.ImportFrom):
            package = (module.__package__ or "").rsplit(".", max(node.level - 1, 0))[0]
            start = [*[package] * bool(node.level), *filter(None, [node.module])]
        for parts in (".".join([*start, alias.name]).split(".") for alias in node.names):
            names = (".".join(parts[:count]) for count in range(1, len(parts) + 1))
            yield from filter(is_users_module, map(sys.modules.get, names))


def import_callable(name: str) -> Callable[..., object]:
    """Import the class or function that `module:Name` or `file.py:Name` refers to."""
    source, _, attribute = name.rpartition(":")
    if not source:
        raise InputError(f"{name} must have the form module:Name or file.py:Name")
    found: object = getattr(import_source(source), attribute, None)
    if not callable(found):
        raise InputError(f"{source} has no class or function {attribute}")
    return found


def import_source(source: str) -> ModuleType:
    """Import a module, also from the current folder, or a file, which may import its neighbours.

    A module's name may follow the absolute path of the folder that it is in.
    """
    failure = f"{source} cannot be imported"
    _prefer(Path(source).parent.resolve())
    if not source.endswith(".py"):
        source = Path(source).name if Path(source).is_absolute() else source
        if not all(map(str.isidentifier, source.split("."))):
            raise InputError(f"{source} is neither a module's name nor a .py file")
        module: ModuleType = call_user_code(__import__, failure, source, None, None, ["*"])
        return module
    spec = importlib.util.spec_from_file_location(f"flexride_agent_{Path(source).stem}", source)
    if spec is None or spec.loader is None or not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    call_user_code(spec.loader.exec_module, failure, module)
    return module


@cache
def _is_users(name: str, file: str) -> bool:
    is_source = file.endswith(".py") and Path(file).is_file()
    return is_source and name.partition(".")[0] != "flexride" and not is_library_file(file)


def _prefer(folder: Path) -> None:
    """Put a folder's modules before other agents' ones, since each may have a `model.py`."""
    others = _AGENT_FOLDERS - {folder}
    _AGENT_FOLDERS.add(folder)
    names = _modules_in(folder)
    for name, module in list(sys.modules.items()):
        if (top := name.partition(".")[0]) in names:
            file = Path(str(getattr(module, "__file__", "")).removesuffix(".py"))
            if any(file.is_relative_to(other / top) for other in others):
                del sys.modules[name]
    # Other agents' folders are recognised by what they hold,
    # since a worker inherits `sys.path` and not `_AGENT_FOLDERS`.
    rivals = (
        at
        for at, entry in enumerate(Path(entry).resolve() for entry in sys.path)
        if entry != folder and not _is_installed(entry) and names & _modules_in(entry)
    )
    if str(folder) not in sys.path[: (place := next(rivals, len(sys.path)))]:
        sys.path.insert(place, str(folder))


def _modules_in(folder: Path) -> set[str]:
    packages = {path.parent.name for path in folder.glob("*/__init__.py")}
    return packages | {path.stem for path in folder.glob("*.py")}


def _is_installed(entry: Path) -> bool:
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    return entry.name in ("site-packages", "dist-packages") or entry.is_relative_to(standard)
