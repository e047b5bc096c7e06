"""Exceptions and warnings whose messages are written for users."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from flexride.core.printing import printable

_LOG = logging.getLogger("flexride")
_ALIKE = 0.7  # Below this, a suggestion is more often misleading than helpful.
_MAX_LISTED = 30


class _PrintableError(Exception):
    """An error whose message may quote a file, and is yet safe to print."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_PrintableError, ValueError):
    """A file, option or setting is wrong. The message says where and why."""


class RefusedError(InputError):
    """No vehicle can serve a requested trip. The message says why."""


class ActionError(InputError):
    """A value passed to an environment's `step` is not an action."""


class AgentError(_PrintableError, RuntimeError):
    """An agent raised an error or broke the agent protocol."""


class TrialError(_PrintableError, RuntimeError):
    """Some of many trials have failed. The results of the others are kept."""


class BrokenPlanError(_PrintableError, ValueError):
    """A plan breaks a rule of its problem."""


def _make_printable(record: logging.LogRecord) -> bool:
    record.msg, record.args = printable(record.getMessage()), ()
    return True


_LOG.addFilter(_make_printable)


@lru_cache(maxsize=1024)
def warn(message: str) -> None:
    """Log a warning, only once because one command may read a file many times."""
    _LOG.warning("warning: %s", message)


def unknown_name_error(what: str, name: str, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not in `known`, suggesting the closest matches."""
    names = sorted(known)
    nearest = [full for full in names if full.endswith(f".{name}")]
    guesses = " or ".join(map(repr, nearest or get_close_matches(name, names, 1, _ALIKE)))
    hint = f"did you mean {guesses}?" if guesses else f"choose from {', '.join(names)}"
    if not guesses and len(names) > _MAX_LISTED:
        hint = f"the manual's reference lists each {what}, and where it applies"
    return InputError(f"unknown {what} {name!r}; {hint}")
