"""The errors that a user, rather than a programmer, is meant to read."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache


class InputError(ValueError):
    """A file, option or setting is wrong. The message says where and why."""


class RefusedError(InputError):
    """No vehicle could serve a trip that was asked for. The message says why."""


class ActionError(InputError):
    """What was given to an environment is no action at all."""


class AgentError(RuntimeError):
    """An agent has raised an error, or does not keep to the rules."""


class TrialError(RuntimeError):
    """Some of many trials have failed. The results of the others are kept."""


class BrokenPlanError(ValueError):
    """A plan breaks a rule of its problem."""


@lru_cache(maxsize=1024)
def warn(message: str) -> None:
    """Once, since one command may read a file many times."""
    logging.getLogger("flexride").warning("warning: %s", message)


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest that are."""
    names = sorted(known)
    nearest = [full for full in names if full.endswith(f".{name}")]
    guesses = " or ".join(map(repr, nearest or get_close_matches(name, names, n=1)))
    hint = f"did you mean {guesses}?" if guesses else f"choose from {', '.join(names)}"
    return InputError(f"unknown {what} {name!r}; {hint}")
