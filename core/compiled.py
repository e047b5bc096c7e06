"""Decorators that compile functions with Numba, and the disk cache of their machine code.

Compiled code cannot allocate. In return its arrays are not reference-counted, which would
otherwise dominate small functions that take bundles of them.
"""

import contextlib
import hashlib
import logging
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from flexride.core import clock

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: on first use, cached on disk, and free of the GIL."""
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        # With no writable folder, each process compiles for itself.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _ImportAwareCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function when a kernel calls it. Python calls the plain function."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Compile a `helper` of an inner loop, which is always merged into its callers."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def macro(function: Function) -> Function:
    """Paste a function into kernels before typing, so that it can return a record in a tuple."""
    return cast(Function, njit(inline="always")(function))


class _ImportAwareCache(FunctionCache):
    """Numba's cache, extended to notice edited functions and constants in imported modules.

    It overrides private methods, which is why pyproject.toml bounds Numba's version.
    """

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            cached = super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except (AttributeError, ImportError):  # An earlier version cached a type that is gone.
            self.flush()  # type: ignore[no-untyped-call]
            cached = None
        if cached is None:
            _announce_compiling()
        return cached

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(OSError):  # On a full disk, the next process compiles again.
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]

    def _index_key(self, sig: object, codegen: object) -> object:
        key = super()._index_key(sig, codegen)  # type: ignore[no-untyped-call]
        return key, _source_digest(self._py_func.__module__)


class _ClockPauser(event.Listener):
    """Keeps compiling, and loading from the cache, out of every time limit and timing."""

    def on_start(self, event: object) -> None:
        clock.pause()

    def on_end(self, event: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _ClockPauser())  # type: ignore[no-untyped-call]


@cache
def _announce_compiling() -> None:
    logging.getLogger("flexride.compiled").warning(
        "compiling, once only: this can take a minute, and later runs reuse the result"
    )


@cache
def _source_digest(module: str) -> str:
    """Hash the source of a module and of all that it imports, at any depth, from its package."""
    digests, waiting = dict[str, str](), [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imported = _read_module(name)
            waiting += imported
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _read_module(module: str) -> tuple[str, list[str]]:
    """Return the hash of a module's source, and the modules of its package that it imports."""
    file = getattr(sys.modules[module], "__file__", None)
    source, names = Path(file).read_text(encoding="utf-8") if file else "", []
    for parent, members, whole in _IMPORT.findall(source):
        names += [parent or whole, *(f"{parent}.{each}" for each in re.findall(r"\w+", members))]
    package = module.partition(".")[0] + "."
    imported = [name for name in names if name.startswith(package) and name in sys.modules]
    return hashlib.sha256(source.encode()).hexdigest(), imported
