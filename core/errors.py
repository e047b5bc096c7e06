"""Exceptions and warnings whose messages are written for users."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache


class InputError(ValueError):
    """A file, option or setting is wrong. The message says where and why."""


class RefusedError(InputError):
    """No vehicle can serve a requested trip. The message says why."""


class ActionError(InputError):
    """A value passed to an environment's `step` is not an action."""


class AgentError(RuntimeError):
    """An agent raised an error or broke the agent protocol."""


class TrialError(RuntimeError):
    """Some of many trials have failed. The results of the others are kept."""


class BrokenPlanError(ValueError):
    """A plan breaks a rule of its problem."""


@lru_cache(maxsize=1024)
def warn(message: str) -> None:
    """Log a warning, only once because one command may read a file many times."""
    logging.getLogger("flexride").warning("warning: %s", message)


def unknown_name_error(what: str, name: str, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not in `known`, suggesting the closest matches."""
    names = sorted(known)
    nearest = [full for full in names if full.endswith(f".{name}")]
    guesses = " or ".join(map(repr, nearest or get_close_matches(name, names, n=1)))
    hint = f"did you mean {guesses}?" if guesses else f"choose from {', '.join(names)}"
    return InputError(f"unknown {what} {name!r}; {hint}")
