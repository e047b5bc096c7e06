"""Reading in a forked process, such as a worker of Gymnasium's vector environments.

Once polars has started its threads, a forked copy of the process would wait for them for ever.
"""

import functools
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from flexride.core.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_readers: list[int] = []  # the first process that read a table, which a fork inherits


def fork_safe(read: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a reader work after a fork. Its arguments and result must hold no polars objects."""

    @functools.wraps(read)
    def safely(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        _readers[:] = _readers or [os.getpid()]
        if _readers == [os.getpid()]:
            return read(*arguments, **keywords)
        call = pickle.dumps(functools.partial(safely, *arguments, **keywords))
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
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
