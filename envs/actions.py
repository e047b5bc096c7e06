"""The checks that every environment makes of a step's argument, before it changes anything."""

import operator
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexride.core.errors import ActionError


def require_episode(running: object) -> None:
    if not running:
        raise RuntimeError("no episode is running; call reset() first")


def as_action(action: Any) -> int:
    """Return an action as an integer. A subclass of `int`, such as a timed action, is kept."""
    try:
        return action if isinstance(action, int) else operator.index(action)
    except TypeError:
        raise ActionError(f"actions must be whole numbers, not {action!r}") from None


def as_action_array(actions: Any) -> NDArray[Any]:
    """Return actions as an array of integers, of any shape."""
    try:
        array = np.asarray(actions)
    except ValueError:
        raise ActionError("actions must be whole numbers, in rows of equal length") from None
    if array.dtype.kind not in "iu":
        raise ActionError(f"actions must be whole numbers, not of type {array.dtype}")
    return array


def require_known_agents(actions: object, agents: Collection[str]) -> None:
    """Refuse anything but a dictionary whose keys are among the agents."""
    if not isinstance(actions, Mapping):
        raise ActionError(f"actions must be a dictionary by agent, not {actions!r}")
    for agent in actions:
        if agent not in agents:
            names = ", ".join([*agents] if len(agents) < 4 else [*[*agents][:2], "..."])
            raise ActionError(f"there is no agent {agent!r}; the agents are {names}")


def require_no_action(action: object) -> None:
    """Refuse an action of an agent that has terminated, as PettingZoo's AEC API demands."""
    if action is not None:
        raise ActionError(f"the episode has ended, so the only action is None, not {action!r}")
