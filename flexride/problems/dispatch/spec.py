"""The `ProblemSpec` and `EnvSpec` of real-time dispatch."""

import copy
import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from flexride.core.dispatch.check import check_plan
from flexride.core.errors import InputError
from flexride.core.plan import Metrics, Plan
from flexride.core.scene import (
    Scene,
    SceneRequest,
    SceneVehicle,
    make_scene,
    matrix_travel_function,
)
from flexride.envs.days import Episode
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.generator import DispatchDaySource
from flexride.envs.dispatch.settings import DISPATCH_POLICY_SETTINGS, DispatchEnvSettings
from flexride.envs.types import AgentObservations, Info
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result, Solver
from flexride.problems.dispatch.agents import AGENT_SETTINGS, AGENTS
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.dispatch.training import RebalancingTraining
from flexride.problems.env_spec import EnvSpec
from flexride.problems.episodes import play_episode
from flexride.problems.metrics_table import Column, MetricsTable
from flexride.problems.spec import ProblemSpec

_BEST = "rtcg-rebalance"


class DispatchDay(NamedTuple):
    """A day and its source. Dispatch has no offline solver, so solving a day is playing it."""

    source: DispatchDaySource
    episode: Episode


class DispatchEnvSpec(EnvSpec[DispatchConfig, DispatchDay, DispatchEnv]):
    suite = "dispatch-v1"
    agents = AGENTS
    default_agent = _BEST
    required_settings = ("dispatcher", "anticipation")
    agent_settings = AGENT_SETTINGS
    preferred_settings = DISPATCH_POLICY_SETTINGS
    fast_settings: Mapping[str, object] = {"dispatcher": "insertion"}

    def days(self, config: DispatchConfig) -> DispatchDaySource:
        return DispatchDaySource(config.part(DispatchEnvSettings))

    def make(self, config: DispatchConfig) -> DispatchEnv:
        return DispatchEnv(source=self.days(config))

    def reset(self, env: DispatchEnv, episode: Episode) -> AgentObservations:
        return super().reset(env, env.source.resolved(episode))

    def instance(self, env: DispatchEnv, episode: Episode) -> DispatchDay:
        return DispatchDay(env.source, env.source.resolved(episode))

    def progress(self, env: DispatchEnv, info: Info) -> float:
        return env.simulator.known / len(env.simulator.fleet.trips)

    def timings(self, env: DispatchEnv) -> Metrics:
        return {"slowest_epoch": env.simulator.dispatcher.slowest}


def _solve(name: str, day: DispatchDay, config: DispatchConfig, budget: Budget) -> Result:
    """Play the day by the rules of `run`, but let rebalancing know the true demand."""
    if math.isfinite(budget.seconds):
        raise InputError("dispatch has a time limit for each epoch: --set rtcg.seconds=SECONDS")
    problem, agent, source = DispatchProblem(), AGENTS[name](config), copy.copy(day.source)
    config = problem.env.config_for(agent, config.replace(foresight=True))
    source.settings = config.part(DispatchEnvSettings)  # The days that were read stay.
    return Result(play_episode(problem, DispatchEnv(source=source), agent, day.episode).plan)


class DispatchProblem(ProblemSpec[DispatchConfig, DispatchDay]):
    """Serving every request of a large fleet in real time (Amiri et al., 2024)."""

    name = "dispatch"
    config = DispatchConfig
    solvers: Mapping[str, Solver[DispatchDay, DispatchConfig]] = {
        name: partial(_solve, name) for name in (_BEST, *AGENTS) if name != "random"
    }
    env = DispatchEnvSpec()
    trainers = (RebalancingTraining(),)
    objective_label = "mean wait"
    checks_own_plans = True
    table = MetricsTable(
        (
            Column("objective", "mean wait", 3),
            Column("p95_wait", "95% wait", 2),
            Column("max_wait", "longest wait", 1),
            Column("mean_ride", "mean ride", 2),
            Column("distance", "minutes driven", 0),
            Column("rebalancing", "to rebalance", 0),
            Column("served", "served"),
            Column("fallbacks", "fallbacks"),
        ),
        error_decimals=3,
    )

    def load(self, config: DispatchConfig) -> DispatchDay:
        source = self.env.days(config)
        return DispatchDay(source, source.resolved(Episode(config.seed, config.day)))

    def check(self, instance: DispatchDay, plan: Plan) -> Metrics:
        return check_plan(instance.source.day(instance.episode), plan)

    def scene(self, config: DispatchConfig, instance: DispatchDay, plan: Plan) -> Scene:
        """Summarise the input. No window closes, since a request waits until it is served."""
        day = instance.source.day(instance.episode)
        requests = (
            SceneRequest(r.id, r.origin, r.destination, r.passengers, r.earliest)
            for r in day.requests
        )
        fleet = {vehicle.id: SceneVehicle(vehicle.capacity, vehicle.start) for vehicle in day.fleet}
        travel = matrix_travel_function(day.city.places, day.city.travel)
        return make_scene(plan, requests, fleet.get, day.city.network, travel)

    def foresight(self, config: DispatchConfig, episode: Episode) -> float:
        day = DispatchDay(self.env.days(config), episode)
        return _solve(_BEST, day, config, Budget()).plan.objective
