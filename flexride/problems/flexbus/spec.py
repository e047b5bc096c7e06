"""The `ProblemSpec` and `EnvSpec` of the flexible bus."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from flexride.agents.flexbus.planner import RollingPlanner
from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.core.flexbus.actions import TimedAction
from flexride.core.flexbus.check import check_plan
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.network import parse_place
from flexride.core.plan import Metrics, Plan
from flexride.core.scene import (
    Scene,
    SceneRequest,
    SceneVehicle,
    make_scene,
    matrix_travel_function,
)
from flexride.envs.days import Episode
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.envs.types import AgentObservations, Info
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import require_uninterrupted
from flexride.problems.env_spec import EnvSpec
from flexride.problems.flexbus.agents import AGENT_SETTINGS, AGENTS
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.fitting import fit_scenario
from flexride.problems.flexbus.planner_training import PriceTuning, ValueTraining
from flexride.problems.flexbus.solvers import SOLVERS
from flexride.problems.flexbus.training import GeneralPolicyTraining, OneDayTraining
from flexride.problems.metrics_table import Column, MetricsTable
from flexride.problems.runs import TrainerSpec
from flexride.problems.spec import ProblemSpec

_TRAINERS: dict[str, TrainerSpec[FlexBusConfig, Any]] = {
    "day": OneDayTraining(),
    "general": GeneralPolicyTraining(),
    "value": ValueTraining(),
    "prices": PriceTuning(),
}


class FlexBusEnvSpec(EnvSpec[FlexBusConfig, FlexBusInstance, FlexBusEnv]):
    suite = "flexbus-v1"
    agents = AGENTS
    default_agent = "vnd"
    required_settings = ("observation", "slots", "waypoints")
    agent_settings = AGENT_SETTINGS

    def days(self, config: FlexBusConfig) -> FlexBusDaySource:
        return FlexBusDaySource(config.part(FlexBusEnvSettings))

    def make(self, config: FlexBusConfig) -> FlexBusEnv:
        return FlexBusEnv(source=self.days(config))

    def own_settings(self, agent: str) -> tuple[str, ...]:
        of_a_run = () if agent in self.agents else ("search", "history")
        return (*of_a_run, *super().own_settings(agent))

    def reset(self, env: FlexBusEnv, episode: Episode) -> AgentObservations:
        return super().reset(env, env.source.resolved(episode))

    def progress(self, env: FlexBusEnv, info: Info) -> float:
        return float(info["time"] - env.instance.opens) / (env.instance.closes - env.instance.opens)

    def demonstrator(
        self, make_agent: Callable[[FlexBusConfig], Agent], config: FlexBusConfig
    ) -> Agent:
        """Make an expert that puts no pickup off, and that sees what the learner will see."""
        expert = make_agent(config.replace(anneal=config.anneal.replace(holding=False)))
        if isinstance(expert, RollingPlanner):
            del expert.env_settings["slots"]
        for key, needed in getattr(expert, "env_settings", {}).items():
            if key in config.model_fields_set and getattr(config, key) != needed:
                raise InputError(
                    f"this agent needs {key}={needed}; vnd and replan can show any view"
                )
        return expert

    def storable_action(self, action: int) -> int:
        if isinstance(action, TimedAction):
            raise InputError(
                "this agent puts pickups off or moves buses, which an array of actions "
                "cannot hold; use vnd or replan, without forecasts"
            )
        return action


class FlexBusProblem(ProblemSpec[FlexBusConfig, FlexBusInstance]):
    """Flexible buses that serve reservations and immediate requests (Wu, Zhu and Liu, 2024)."""

    name = "flexbus"
    config = FlexBusConfig
    solvers = SOLVERS
    env = FlexBusEnvSpec()
    trainers = tuple(_TRAINERS.values())
    checks_own_plans = True
    table = MetricsTable(
        (
            Column("objective", "objective", 1),
            Column("eauc", "EAUC", 2),
            Column("wafi", "WAFI", 2),
            Column("alat", "ALAT", 2),
            Column("rr", "RR %", 1),
            Column("missed_reservations", "missed"),
        )
    )

    def load(self, config: FlexBusConfig) -> FlexBusInstance:
        return config.with_foresight("solve").instance()

    def load_for_plan(self, config: FlexBusConfig, plan: Plan) -> FlexBusInstance:
        moves = [stop.node for route in plan.routes for stop in route.stops if stop.kind == "move"]
        # Between coordinates, the network has only the places that it is told of.
        places = [place for place in moves if config.network is None and parse_place(str(place))]
        return config.replace(waypoints=tuple(places)).instance()

    def check(self, instance: FlexBusInstance, plan: Plan) -> Metrics:
        return check_plan(instance, plan)

    def check_rules(self, config: FlexBusConfig, instance: FlexBusInstance, plan: Plan) -> Metrics:
        """Check the plan by its own `reveal`, and by that of the settings."""
        if config.reveal not in (None, plan.reveal):
            check_plan(instance, plan.model_copy(update={"reveal": config.reveal}))
        return super().check_rules(config, instance, plan)

    def scene(self, config: FlexBusConfig, instance: FlexBusInstance, plan: Plan) -> Scene:
        bus = SceneVehicle(instance.rules.capacity, instance.depots[0], instance.depots[0])
        requests = map(SceneRequest.of, instance.requests)
        travel = matrix_travel_function(instance.stops, instance.travel)
        return make_scene(plan, requests, lambda name: bus, instance.network, travel)

    def default_solver(self, config: FlexBusConfig) -> str:
        """Return `anneal`, or `vnd` if the user has set any of the VND's settings."""
        return "vnd" if "vnd" in config.model_fields_set else "anneal"

    def trainer_for(self, config: FlexBusConfig) -> TrainerSpec[FlexBusConfig, Any]:
        return _TRAINERS[config.learns]

    def foresight(self, config: FlexBusConfig, episode: Episode) -> float:
        instance = self.env.days(config.replace(reveal="start")).day(episode)
        result = self.solvers["anneal"](instance, config, Budget())
        return require_uninterrupted(result.annotated_plan()).objective

    def fit_scenario(self, config: FlexBusConfig, out: Path, stops: int, credit: str) -> str:
        scenario = fit_scenario(self.env.days(config), stops, config.seed, credit)
        scenario.write(out)
        size = f"{len(scenario.stops)} stops, {scenario.mean_requests:.1f} requests a day"
        return f"{size}. {scenario.source}"

    def remarks(self, plan: Plan) -> Iterator[str]:
        if missed := [e.request for e in plan.unserved if e.reason == "missed reservation"]:
            yield (
                f"warning: missed reservations: {', '.join(missed)}. To serve them, check --depot, "
                "add --vehicles, or close later with --set closes=HH:MM"
            )
