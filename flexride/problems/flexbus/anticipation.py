"""Making the planners that expect more calls, from the settings and the history that they name."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from flexride.agents import vdn_search
from flexride.agents.checkpoints import Checkpoint, read_checkpoint
from flexride.agents.flexbus.history import CallHistory, call_history
from flexride.agents.flexbus.planner import Planner, RollingPlanner
from flexride.agents.flexbus.scenarios import ScenarioPlanner
from flexride.agents.flexbus.tuned_planner import TunedPlanner
from flexride.agents.vdn_search.agent import VdnSearchAgent
from flexride.core.errors import InputError, warn
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.forecasts import past_days, travel_for
from flexride.problems.flexbus.solvers import planning_method
from flexride.problems.runs import open_run

SHIPPED_VALUE = Path(vdn_search.__file__).with_name("value.safetensors")
VALUE_KIND = "vdn-search"


def tuned_planner(config: FlexBusConfig) -> Planner:
    """Make `replan-tuned`. If every request is known, the true prices of `replan` are the best."""
    if config.forecast.wanted:
        raise InputError("replan-tuned, scenarios and vdn-search take no forecast; replan does")
    if FlexBusDaySource(config).reveal != "start":
        return TunedPlanner(config.search, config.prices)
    method = planning_method("replan", config, config.replan_iterations)
    return RollingPlanner(method, config.lookahead)


def scenario_planner(config: FlexBusConfig) -> Planner:
    return _with_history(
        "scenarios", config, partial(ScenarioPlanner, config.search, config.prices)
    )


def value_planner(config: FlexBusConfig, checkpoint: Checkpoint | None = None) -> Planner:
    """Make `vdn-search` with a checkpoint's value, or else that of `model` or the shipped one."""
    value = checkpoint or _read_value(config.model)
    make = partial(VdnSearchAgent.from_checkpoint, value, config.search)
    planner = _with_history(VALUE_KIND, config, make)
    planner.trained_on = frozenset(value.notes.get("days", ()))
    return planner


def _with_history(
    name: str, config: FlexBusConfig, make: Callable[[CallHistory], Planner]
) -> Planner:
    """Make a planner that needs past calls, or else fall back on `replan-tuned`."""
    fallback = tuned_planner(config)
    if not isinstance(fallback, TunedPlanner):
        warn(f"with reveal=start no call is still to come, so {name} plays as replan")
        return fallback
    days = past_days(config)
    history = call_history(days, travel_for(config, days), FlexBusDaySource(config))
    if history is None:
        warn(
            f"{name} has no past day with an immediate request, so it plays as replan-tuned; "
            "--set history=PATH names past days"
        )
    return fallback if history is None else make(history)


def _read_value(model: Path | None) -> Checkpoint:
    if model is None:
        return read_checkpoint(SHIPPED_VALUE)
    if (run := open_run(model)).spec.kind != VALUE_KIND:
        raise InputError(f"{model} is not a run of `flexride train flexbus-search`")
    return run.read_checkpoint()
