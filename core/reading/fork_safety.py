"""Reading in a forked process, such as a worker of Gymnasium's vector environments.

Once polars has started its threads, a forked copy of the process would wait for them for ever.
Any code of the parent may have started them, so it is enough that the parent imported polars.
"""

import functools
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

from flexride.core.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_FORKED_WITHOUT_EXEC = 0x40  # among Linux's flags of a process


def _is_forked() -> bool:
    """Return whether this process was forked, for a fork that came before this module's import."""
    if multiprocessing.parent_process() is not None:
        return multiprocessing.get_start_method(allow_none=True) != "spawn"
    try:
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
    except (OSError, IndexError):
        return False
    return bool(int(flags) & _FORKED_WITHOUT_EXEC)


def _after_fork() -> None:
    global _polars_may_hang
    _polars_may_hang = "polars" in sys.modules


# `import flexride` runs this before flexride's own import of polars.
_polars_may_hang = "polars" in sys.modules and _is_forked()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def fork_safe(read: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a reader work after a fork. Its arguments and result must hold no polars objects."""

    @functools.wraps(read)
    def safely(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not _polars_may_hang:
            return read(*arguments, **keywords)
        call = pickle.dumps(functools.partial(safely, *arguments, **keywords))
        # The parent's path may have been changed, and so be the only way to find flexride.
        start = f"import sys; sys.path = sys.argv[1:]; from {__name__} import serve; serve()"
        command = [sys.executable, "-c", start, *map(str, sys.path)]
        done = subprocess.run(command, input=call, stdout=subprocess.PIPE, check=True)
        result: Result | InputError = pickle.loads(done.stdout)
        if isinstance(result, InputError):
            raise result
        return result

    return safely


def serve() -> None:
    """Run the pickled call on standard input, and write its result to standard output."""
    try:
        result = pickle.load(sys.stdin.buffer)()
    except InputError as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)
