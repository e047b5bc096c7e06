"""A gym and agent suite for on-demand transit. Importing it registers the environments."""

from importlib import import_module
from typing import TYPE_CHECKING

import gymnasium
import pettingzoo

from flexride.core.errors import ActionError, AgentError, BrokenPlanError, InputError, RefusedError
from flexride.core.reading import fork_safety as _fork_safety  # noqa: F401 (it watches for forks)

if TYPE_CHECKING:
    from flexride.agents.protocol import Agent
    from flexride.api import (
        check,
        check_agent,
        demonstrations,
        evaluate,
        fit,
        inspect,
        report,
        resume,
        run,
        solve,
        sweep,
        tasks,
        train,
    )
    from flexride.core.plan import Plan, read_plan
    from flexride.desk import BookingDesk

__all__ = [
    "ActionError",
    "Agent",
    "AgentError",
    "BookingDesk",
    "BrokenPlanError",
    "InputError",
    "Plan",
    "RefusedError",
    "check",
    "check_agent",
    "demonstrations",
    "evaluate",
    "fit",
    "inspect",
    "read_plan",
    "report",
    "resume",
    "run",
    "solve",
    "sweep",
    "tasks",
    "train",
]

# Loaded on first use, since Numba takes most of a second to import and torch several.
_MODULES = {
    "Agent": "agents.protocol",
    "BookingDesk": "desk",
    "Plan": "core.plan",
    "read_plan": "core.plan",
}

pettingzoo.register("parallel", "flexride/FlexBus-v0", "flexride.envs.flexbus.env:FlexBusEnv")
pettingzoo.register("aec", "flexride/FlexBus-v0", "flexride.envs.flexbus.env:aec_env")
gymnasium.register("flexride/Booking-v0", "flexride.envs.booking.env:BookingEnv")
pettingzoo.register("aec", "flexride/Booking-v0", "flexride.envs.booking.adapters:BookingAecEnv")
pettingzoo.register(
    "parallel", "flexride/Booking-v0", "flexride.envs.booking.adapters:parallel_env"
)
pettingzoo.register("parallel", "flexride/Dispatch-v0", "flexride.envs.dispatch.env:DispatchEnv")
gymnasium.register("flexride/Dispatch-v0", "flexride.envs.dispatch.adapters:DispatchTurns")

if not TYPE_CHECKING:  # which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'flexride' has no attribute {name!r}")
        return getattr(import_module(f"flexride.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
