"""Playing, solving or checking one day of real-time dispatch."""

import hashlib
from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np

from flexride.agents.protocol import Agent
from flexride.core.dispatch.check import check_plan
from flexride.core.dispatch.instance import DispatchInstance
from flexride.core.errors import InputError, unknown_name_error
from flexride.core.plan import Metrics, Plan
from flexride.core.requests import Request, require_day
from flexride.core.scene import (
    Scene,
    SceneRequest,
    SceneVehicle,
    make_scene,
    matrix_travel_function,
)
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.generator import DispatchDayGenerator
from flexride.problems.dispatch.agents import AGENTS, settings_for, trained_agent
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.spec import Episode, Gym, Played, Problem, Report, play_together

_DRAWN_EPISODES = 10
_BEST = "rtcg-rebalance"
_SOLVERS = [name for name in AGENTS if name != "random"]


def env_for(agent: Agent, config: DispatchConfig) -> DispatchEnv:
    return DispatchEnv(**settings_for(agent, config))


def play(
    env: DispatchEnv, agent: Agent, episode: Episode, report: Report = lambda share: None
) -> Played:
    """One episode, ending in a checked plan."""
    day = episode.day
    if env.settings.requests is not None:
        day = require_day(env.settings.requests, env.scenario.days, day or None)

    def after_step(info: dict[str, Any]) -> None:
        report(env.simulator.known / len(env.simulator.board.trips))

    played = play_together(env, agent, episode.seed, {"day": day}, after_step)
    played.timings["slowest_epoch"] = env.simulator.dispatcher.slowest
    return played


def solve_day(config: DispatchConfig, solver: str | None, time_limit: float | None) -> Plan:
    """The rules are those of `run`, but rebalancing knows the true demand."""
    if solver is not None and solver not in _SOLVERS:
        raise unknown_name_error("solver", solver, _SOLVERS)
    if time_limit is not None:
        raise InputError("dispatch has a time limit for each epoch: --set rtcg.seconds=SECONDS")
    plan, instance = _with_foresight(config, solver or _BEST, Episode(config.seed, config.day))
    return _scene(instance, plan).attached_to(plan)


def check_day(config: DispatchConfig, plan: Plan) -> Metrics:
    return check_plan(_instance(config), plan)


def fingerprint(requests: Sequence[Request]) -> str:
    """Whatever their ids and order."""
    trips = sorted(
        (round(60 * r.earliest), r.origin, r.destination, r.passengers) for r in requests
    )
    return hashlib.sha256(repr(trips).encode()).hexdigest()[:16]


def _instance(config: DispatchConfig) -> DispatchInstance:
    return DispatchDayGenerator(config).instance(np.random.default_rng(config.seed), config.day)


def _scene(instance: DispatchInstance, plan: Plan) -> Scene:
    """No window closes: a request waits until it is served."""
    rides = (
        SceneRequest(r.id, r.origin, r.destination, r.passengers, r.earliest)
        for r in instance.requests
    )
    fleet, city = {v.id: SceneVehicle(v.capacity, v.start) for v in instance.fleet}, instance.city
    return make_scene(
        plan, rides, fleet.get, city.network, matrix_travel_function(city.places, city.travel)
    )


def _with_foresight(
    config: DispatchConfig, solver: str, episode: Episode
) -> tuple[Plan, DispatchInstance]:
    agent = AGENTS[solver](config)
    env = env_for(agent, config.model_copy(update={"foresight": True}))
    return play(env, agent, episode).plan, env.simulator.instance


def _in_turn(config: DispatchConfig, count: int | None) -> list[str | None]:
    if not (names := DispatchDayGenerator(config).days):
        return [None] * (count or _DRAWN_EPISODES)
    return list(islice(cycle(names), count or len(names)))


def _days_to_judge(
    config: DispatchConfig, agents: Sequence[Agent], episodes: int | None
) -> list[str | None]:
    days = _in_turn(config, episodes)
    learnt = {mark for agent in agents for mark in getattr(agent, "trained_on", ())}
    if learnt and config.requests is not None:
        scenario, rng = DispatchDayGenerator(config), np.random.default_rng(0)
        for day in dict.fromkeys(days):
            if fingerprint(scenario.requests(rng, day)) in learnt:
                raise InputError(
                    f"{config.requests}: an agent was trained on day {day or 'one'}; judge it on "
                    "another, with --day or --requests"
                )
    return days


def _fingerprints(config: DispatchConfig, episodes: Sequence[Episode]) -> list[str]:
    """Of the requests, the fleet and the travel times."""
    scenario = DispatchDayGenerator(config)
    service = hashlib.sha256(repr(scenario.fleet).encode())
    for row in scenario.city.travel:
        service.update(row.astype(np.float32).tobytes())
    days = (scenario.requests(np.random.default_rng(seed), day) for seed, day in episodes)
    return [fingerprint(day) + service.hexdigest()[:8] for day in days]


_GYM = Gym(
    suite="dispatch-v1",
    default_agent=_BEST,
    agents=AGENTS,
    trained=trained_agent,
    env_for=env_for,
    play=play,
    scene=lambda env, episode, plan: _scene(env.simulator.instance, plan),
    days=_days_to_judge,
    training_days=_in_turn,
    fingerprints=_fingerprints,
    foresight=lambda config, episode: _with_foresight(config, _BEST, episode)[0].objective,
    brisk={"dispatcher": "insertion"},
)
PROBLEM = Problem(
    DispatchConfig,
    solve_day,
    check_day,
    lambda config, plan: _scene(_instance(config), plan),
    lambda config: _BEST,
    _GYM,
)
