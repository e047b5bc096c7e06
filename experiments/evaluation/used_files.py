"""Finding the files that an agent uses, so that stored episodes notice when one changes.

An audit hook sees the files that Python opens. Native code, such as safetensors, opens them
unseen, so a file also counts if the user's code handles its name.
"""

import ast
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from traceback import walk_stack
from types import FrameType, ModuleType

from flexride.core.user_code import (
    imported_modules,
    is_library_file,
    is_users_frame,
    is_users_module,
)

Digests = dict[str, str | None]  # by path
Site = tuple[str, str]  # the file and the function that has read something

_NOT_DATA = (".py", ".pyc", ".nbi", ".nbc")
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/")
_MAX_CALLS = 100_000  # Following the names in more calls would slow an agent that computes.
_NO_SITE, _IMPORT = ("", ""), "<module>"

_watching: list["UsedFiles"] = []
# What was read earlier in this process, which a module or a function's cache may still hold.
_earlier: dict[Site, Digests] = {}
_known_specs: dict[str, object] = {}  # by file, the load of a module that `_earlier` describes
_imported_here: dict[str, ModuleType] = {}


class UsedFiles:
    """The files of one agent, each with the digest that it had when the agent read it."""

    def __init__(self) -> None:
        self._read: dict[Site, Digests] = {}
        self._modules: dict[str, ModuleType] = {}
        self._written: set[str] = set()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note the files that are opened, and the user's modules that are imported."""
        _install_hook()
        self._seen, self._running, before = set[tuple[Site, str]](), set[str](), dict(sys.modules)
        self._callers = {frame for frame, _ in walk_stack(sys._getframe())}
        _watching.append(self)
        try:
            yield
        finally:
            _watching.remove(self)
            for name, module in list(sys.modules.items()):
                is_new = module is not before.get(name)
                if (is_new or name in self._running) and is_users_module(module):
                    _imported_here.update({name: module} if is_new else {})
                    self._add_module(module, was_watched=is_new)
            for site, name in self._seen:
                if (file := _data_file(name)) and short_name(file) not in self._written:
                    self._read.setdefault(site, {}).update(found := _digests([file]))
                    _earlier.setdefault(site, {}).update(found)
            self._callers.clear()

    @contextmanager
    def following_names(self) -> Iterator[None]:
        """While `watching`, also note the files that the user's functions name."""
        self._calls = 0
        if is_free := sys.getprofile() is None:
            sys.setprofile(self._on_call)
        try:
            yield
        finally:
            if is_free:
                sys.setprofile(None)

    def add_agent(self, kind: type) -> None:
        """Add the modules of an agent's class, or the whole package if that is installed."""
        for base in kind.__mro__:
            self.add_code(base)
        package = sys.modules.get(kind.__module__.partition(".")[0])
        file = getattr(package, "__file__", None)
        if package and file and package.__name__ != "flexride" and is_library_file(file):
            self.add_paths(getattr(package, "__path__", [file]))

    def add_code(self, code: object) -> None:
        """Add the module of a class or function, and the files among a `partial`'s arguments."""
        if isinstance(code, partial):
            self.add_paths([code.args, code.keywords])
            code = code.func
        if is_users_module(module := sys.modules.get(str(getattr(code, "__module__", "")))):
            self._add_module(module)

    def add_paths(self, values: Iterable[object]) -> None:
        """Add the files and folders among some arguments."""
        self._read.setdefault(_NO_SITE, {}).update(_digests(files_named_by(values)))

    def digests(self) -> Digests:
        waiting = list(self._modules.values())
        for module in waiting:
            for other in imported_modules(module):
                if other.__file__ not in self._modules:
                    self._add_module(other)
                    waiting.append(other)
        inherited = {site: files for site, files in _earlier.items() if site[0] in self._modules}
        found: Digests = {}
        for site, files in (inherited | self._read).items():
            found |= _earlier.get(site, files) if site[1] == _IMPORT else files
        return {short_name(Path(name)): digest for name, digest in found.items()}

    def _add_module(self, module: ModuleType, was_watched: bool = False) -> None:
        self._modules[file := str(module.__file__)] = module
        if _known_specs.get(file, ...) is not module.__spec__:
            _known_specs[file] = module.__spec__
            named = () if was_watched else _files_named_in(module)
            _earlier[file, _IMPORT] = _digests([Path(file), *named])

    def _on_call(self, frame: FrameType, event: str, value: object) -> None:
        """Note the texts in the user's functions, and in the functions that those call."""
        if event != "return":
            return
        user = frame if is_users_frame(frame) else frame.f_back
        if user is None or not is_users_frame(user):
            return
        self._running.add(user.f_globals["__name__"])
        values = [value, *frame.f_locals.values(), *frame.f_code.co_consts]
        # `isinstance` would ask a lazy proxy for its class, which may run code.
        names = (each for each in values if issubclass(type(each), str | Path))
        self._seen.update((_site(user), str(name)) for name in names)
        self._calls += 1
        if self._calls > _MAX_CALLS:
            sys.setprofile(None)

    def _on_open(self, name: str, flags: int) -> None:
        if flags & (os.O_WRONLY | os.O_CREAT):
            self._written.add(short_name(Path(name)))
            return
        for frame, _ in walk_stack(sys._getframe()):
            if frame in self._callers:
                break
            if is_users_frame(frame):
                self._seen.add((_site(frame), name))
                return
            if frame.f_code.co_name == _IMPORT:  # A library reads it for itself.
                return
        self._seen.add((_NO_SITE, name))


def forget_changed_modules() -> None:
    """Have the modules that agents have imported run again, if a file of theirs has changed."""
    files = {module.__file__ for module in _imported_here.values()}
    if not any(changed_file(read) for site, read in _earlier.items() if site[0] in files):
        return
    for name, module in _imported_here.items():
        if sys.modules.get(name) is module:
            del sys.modules[name]
        with suppress(OSError):  # Python trusts it after an edit within the same second.
            Path(importlib.util.cache_from_source(str(module.__file__))).unlink()
    for site in [site for site in _earlier if site[0] in files]:
        del _earlier[site]
    _imported_here.clear()


def changed_file(digests: Digests) -> str | None:
    """Return the first file that no longer has its digest."""
    return next((name for name, was in digests.items() if file_digest(Path(name)) != was), None)


def files_named_by(values: Iterable[object]) -> Iterator[Path]:
    """Yield the files that some values name, with those in folders, lists and dictionaries."""
    for value in values:
        if isinstance(value, list | tuple | dict):
            yield from files_named_by(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, str | Path) and os.path.exists(value):  # noqa: PTH110 (never raises)
            # A text such as "." or "/" seldom means that all of this folder is read.
            if (path := Path(value)).is_file():
                yield path
            elif not Path.cwd().is_relative_to(path.resolve()):
                inside = sorted(filter(Path.is_file, path.rglob("*")))
                yield from (file for file in inside if "__pycache__" not in file.parts)


def file_digest(path: Path) -> str | None:
    """Return the start of a file's SHA-256 digest, or None if it cannot be read."""
    try:
        status = path.stat()
        return _digest(
            path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        )
    except OSError:
        return None


def short_name(file: Path) -> str:
    """Return a path from the current folder if it lies there, so that a project can be moved."""
    path, here = file.resolve(), Path.cwd()
    return (path.relative_to(here) if path.is_relative_to(here) else path).as_posix()


@lru_cache(maxsize=1024)
def _digest(path: Path, status: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _site(frame: FrameType) -> Site:
    return frame.f_globals["__file__"], frame.f_code.co_qualname


def _digests(files: Iterable[Path]) -> Digests:
    return {str(file.resolve()): file_digest(file) for file in files}


def _data_file(name: str) -> Path | None:
    """Return the file of that name, unless it is code, or belongs to a library or the system."""
    if name.endswith(_NOT_DATA) or name.startswith(_SYSTEM) or not os.path.isfile(name):  # noqa: PTH113
        return None
    file = Path(name)
    return (
        None
        if is_library_file(str(file.resolve())) or file.parent.suffix.endswith("-info")
        else file
    )


def _files_named_in(module: ModuleType) -> Iterator[Path]:
    """Guess what a module read when it was imported, from its variables and its statements."""
    source = Path(str(module.__file__))
    # A script that is running has not come to the files that it will write.
    running = {
        id(f.f_locals): line
        for f, line in walk_stack(sys._getframe())
        if f.f_code.co_name == _IMPORT
    }
    names = [str(each) for each in vars(module).values() if isinstance(each, str | Path)]
    with suppress(OSError, SyntaxError, ValueError):
        nodes: list[ast.AST] = [ast.parse(source.read_bytes())]
        for node in nodes:
            if isinstance(node, ast.Constant) and node.lineno < running.get(
                id(vars(module)), sys.maxsize
            ):
                names += [str(node.value), str(source.parent / str(node.value))]
            elif not isinstance(node, ast.FunctionDef):
                nodes += ast.iter_child_nodes(node)
    return filter(None, map(_data_file, names))


@cache
def _install_hook() -> None:
    def hook(event: str, arguments: tuple[object, ...]) -> None:
        if event == "open" and _watching:
            name, _, flags = arguments
            if isinstance(name, str | bytes | os.PathLike) and isinstance(flags, int):
                _watching[-1]._on_open(os.fsdecode(name), flags)

    sys.addaudithook(hook)
