"""The `ProblemSpec` and `EnvSpec` of online booking."""

from collections.abc import Mapping, Sequence

import numpy as np

from flexride.agents.booking.baselines import DESK
from flexride.core.booking.check import check_plan
from flexride.core.booking.instance import BookingInstance
from flexride.core.network import Matrix
from flexride.core.plan import Metrics, Plan
from flexride.core.scene import Scene, SceneRequest, SceneVehicle, make_scene, promised_windows
from flexride.envs.booking import BookingEnv
from flexride.envs.booking.generator import BookingDaySource
from flexride.envs.booking.settings import BOOKING_OBSERVATION_SETTINGS, BookingEnvSettings
from flexride.envs.booking.simulator import final_budget
from flexride.envs.days import Episode
from flexride.envs.types import AgentObservations, Info
from flexride.heuristics.booking.hindsight import HindsightRoutes
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.search.budget import Budget
from flexride.problems.booking.agents import AGENTS
from flexride.problems.booking.config import BookingConfig
from flexride.problems.booking.solvers import SOLVERS
from flexride.problems.booking.training import BookingTraining
from flexride.problems.env_spec import GymnasiumEnvSpec
from flexride.problems.metrics_table import ROUTE_TABLE
from flexride.problems.spec import ProblemSpec


class BookingEnvSpec(GymnasiumEnvSpec[BookingConfig, BookingInstance, BookingEnv]):
    suite = "booking-v1"
    agents = AGENTS
    default_agent = "dqn"
    agent_name = DESK
    required_settings = ("choice",)
    preferred_settings = (*BOOKING_OBSERVATION_SETTINGS, "history")
    fast_settings: Mapping[str, object] = {"iterations": 0}

    def days(self, config: BookingConfig) -> BookingDaySource:
        return BookingDaySource(config)

    def make(self, config: BookingConfig) -> BookingEnv:
        # Each episode names its day, so none need be large enough to be drawn.
        settings = config.replace(split="train", min_trips=1).part(BookingEnvSettings)
        return BookingEnv(source=BookingDaySource(settings))

    def reset(self, env: BookingEnv, episode: Episode) -> AgentObservations:
        return super().reset(env, env.source.resolved(episode))

    def instance(self, env: BookingEnv, episode: Episode) -> BookingInstance:
        return env.source.day(episode)

    def progress(self, env: BookingEnv, info: Info) -> float:
        return env.settings.progress(info["time"])

    def observation_seconds(self, env: BookingEnv) -> float:
        return env.quoting_seconds


class BookingProblem(ProblemSpec[BookingConfig, BookingInstance]):
    """Promising pickup windows to callers, one at a time (Sivagnanam et al., 2022)."""

    name = "booking"
    config = BookingConfig
    solvers = SOLVERS
    env = BookingEnvSpec()
    trainers = (BookingTraining(),)
    table = ROUTE_TABLE
    checks_own_plans = True

    def load(self, config: BookingConfig) -> BookingInstance:
        return BookingDaySource(config).day(Episode(config.seed, config.day))

    def check(self, instance: BookingInstance, plan: Plan) -> Metrics:
        return check_plan(*instance, plan)

    def scene(self, config: BookingConfig, instance: BookingInstance, plan: Plan) -> Scene:
        """Summarise the input. A trip that was refused has the window that it asked for."""
        (rules, roads, requests), promised, shown = instance, promised_windows(plan), []

        def travel(tails: Sequence[str], heads: Sequence[str]) -> Matrix:
            return roads.between(*(np.array([*map(roads.locate, ends)]) for ends in (tails, heads)))

        for each in requests:
            ends, window = (each.origin, each.destination), promised.get(each.id, each.broad)
            due = rules.trip(each, window, 0, travel(ends[:1], ends[1:]).item()).dropoff.latest
            shown.append(SceneRequest(each.id, *ends, each.seats, *window, None, due))
        vehicle = SceneVehicle(rules.capacity, rules.base, rules.base)
        return make_scene(plan, shown, lambda name: vehicle, roads.network, travel)

    def default_solver(self, config: BookingConfig) -> str:
        return config.final_solver

    def foresight(self, config: BookingConfig, episode: Episode) -> float:
        """Return the cost of routes whose windows are chosen with all the calls known."""
        source, seed = BookingDaySource(config), config.seed
        called = source.called(episode)
        hindsight = HindsightRoutes(config, source.roads, called, config.hindsight_iterations, seed)
        improver = RouteImprover(config.final_solver, config.annealer)
        return hindsight.plan(called, improver, final_budget(config, Budget()), seed).objective
