"""The flexible bus's built-in agents by name. Torch is imported only for those that need it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from flexride.agents import multi_day_vdn
from flexride.agents.checkpoints import Checkpoint, read_checkpoint
from flexride.agents.flexbus.baselines import RandomAgent, UrgentAgent
from flexride.agents.flexbus.planner import RollingPlanner
from flexride.agents.forecast.forecaster import ForecastSource
from flexride.agents.forecast.planner import ForecastPlanner
from flexride.agents.protocol import Agent
from flexride.problems.flexbus.anticipation import scenario_planner, tuned_planner, value_planner
from flexride.problems.flexbus.config import FlexBusConfig, FlexBusPlannerSettings
from flexride.problems.flexbus.forecasts import forecast_source_for
from flexride.problems.flexbus.solvers import OPTIMIZERS, planning_method

PRETRAINED = Path(multi_day_vdn.__file__).with_name("sioux-falls.safetensors")
PLANNERS = (*OPTIMIZERS, "replan")


def make_planner(
    name: str, settings: FlexBusPlannerSettings, forecast: ForecastSource | None
) -> Agent:
    """Make one of `PLANNERS`, which also plans for the requests of a `forecast` if it has one."""
    method = planning_method(name, settings, settings.replan_iterations)
    if forecast is None:
        return RollingPlanner(method, settings.lookahead)
    return ForecastPlanner(method, settings.lookahead, forecast, settings.forecast)


def general_agent(checkpoint: Checkpoint, config: FlexBusConfig) -> Agent:
    from flexride.agents.multi_day_vdn.agent import MultiDayVdnAgent

    return MultiDayVdnAgent.from_checkpoint(checkpoint, config.torch_device())


def _planner(name: str, config: FlexBusConfig) -> Agent:
    forecast = forecast_source_for(config) if config.forecast.wanted else None
    return make_planner(name, config, forecast)


AGENTS: dict[str, Callable[[FlexBusConfig], Agent]] = {
    "random": lambda config: RandomAgent(),
    "urgent": lambda config: UrgentAgent(),
    **{name: partial(_planner, name) for name in PLANNERS},
    "replan-tuned": tuned_planner,
    "scenarios": scenario_planner,
    "vdn-search": value_planner,
    "vdn-pretrained": lambda config: general_agent(read_checkpoint(PRETRAINED), config),
}

_SOLVER_SETTINGS = {
    "insertion": (),
    "vdn": ("vdn", "vnd"),
    "milp": ("milp_seconds",),
    "replan": ("replan_iterations", "anneal"),
}  # Each of the others has the group of its own name.
AGENT_SETTINGS = {
    name: (*_SOLVER_SETTINGS.get(name, [name]), "lookahead", "forecast", "history")
    for name in PLANNERS
} | {
    "replan-tuned": ("search", "prices"),
    "scenarios": ("search", "prices", "history"),
    "vdn-search": ("search", "history", "model"),
}
