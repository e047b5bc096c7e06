"""The one way in which this project calls Numba.

Compiled code cannot allocate. In return its arrays are not reference-counted, which would
otherwise dominate small functions that take bundles of them.
"""

import contextlib
import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point from Python: compiled on first call, cached on disk, free of the GIL."""
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        # With no writable folder, each process compiles for itself.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _CalleeAwareCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compiled when a kernel calls it, and a plain function otherwise."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A `helper` for inner loops, which is always merged into its callers."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def macro(function: Function) -> Function:
    """Pasted into kernels before typing, and so able to return a record inside a tuple."""
    return cast(Function, njit(inline="always")(function))


class _CalleeAwareCache(FunctionCache):
    """Numba's own cache misses an edit to a function that is called from another file."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except (AttributeError, ImportError):  # An earlier version cached a type that is gone.
            self.flush()  # type: ignore[no-untyped-call]
            return None

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        key = super()._index_key(sig, codegen)  # type: ignore[no-untyped-call]
        return key, _source_digest(inspect.getmodule(self._py_func))


@cache
def _source_digest(module: ModuleType) -> str:
    """A hash of the module's source, and of the modules of its package whose code it imports."""
    package = module.__name__.partition(".")[0]
    imported = {inspect.getmodule(value) for value in vars(module).values() if callable(value)}
    digests = sorted(
        _source_digest(other)
        for other in imported
        if other and other is not module and other.__name__.startswith(f"{package}.")
    )
    source = Path(inspect.getfile(module)).read_bytes()
    return hashlib.sha256(source + "".join(digests).encode()).hexdigest()
