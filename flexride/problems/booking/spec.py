"""Playing, solving or checking one day of bookings."""

import time
from collections.abc import Sequence
from functools import partial
from zlib import crc32

import numpy as np

from flexride.agents.booking.baselines import DESK
from flexride.agents.protocol import Agent
from flexride.core.booking.check import check_plan
from flexride.core.booking.demand import fingerprint
from flexride.core.booking.rules import BookingRequest
from flexride.core.errors import ActionError, InputError, unknown_name_error
from flexride.core.network import Matrix
from flexride.core.plan import Metrics, Plan
from flexride.core.requests import require_day
from flexride.core.scene import Scene, SceneRequest, SceneVehicle, make_scene, promised_windows
from flexride.envs.booking import BookingEnv
from flexride.envs.booking.generator import BookingDayGenerator
from flexride.envs.booking.simulator import final_budget
from flexride.heuristics.booking.hindsight import HindsightRoutes
from flexride.heuristics.booking.offline import compile_solvers, plan_day
from flexride.heuristics.booking.solvers import SOLVERS, RouteImprover
from flexride.problems.booking.agents import AGENTS, settings_for, trained_agent
from flexride.problems.booking.config import BookingConfig
from flexride.problems.spec import Episode, Gym, Played, Problem, Report, decision_times

_DRAWN_EPISODES = 10


def solve_day(config: BookingConfig, solver: str | None, time_limit: float | None) -> Plan:
    """With the naive windows."""
    if solver is not None and solver not in SOLVERS:
        raise unknown_name_error("solver", solver, SOLVERS)
    scenario = BookingDayGenerator(config)
    windows = {each: config.naive_window(each) for each in _day(scenario, config)}
    compile_solvers()
    chosen = RouteImprover(solver or config.final_solver, config.annealer, threads=config.threads)
    budget = final_budget(config, time_limit)
    plan = plan_day(config, scenario.roads, windows, chosen, budget, config.seed)
    return _scene(scenario, Episode(config.seed, config.day), plan).attached_to(plan)


def check_day(config: BookingConfig, plan: Plan) -> Metrics:
    scenario = BookingDayGenerator(config)
    return check_plan(config, scenario.roads, _day(scenario, config), plan)


def env_for(agent: Agent, config: BookingConfig) -> BookingEnv:
    # Each episode names its day, so none need be large enough to be drawn.
    settings = settings_for(agent, config)
    settings |= {"split": "train", "min_trips": 1}
    return BookingEnv(**settings)


def play(
    env: BookingEnv, agent: Agent, episode: Episode, report: Report = lambda share: None
) -> Played:
    """One episode, ending in a checked plan. A decision is timed from the call to the choice."""
    day = episode.day
    if env.settings.requests is not None and day != "":
        day = require_day(env.settings.requests, env.scenario.days, day)
    compile_solvers()
    seen, info = env.reset(seed=episode.seed, options={"day": day})
    agent.reset(env, episode.seed)
    seconds, rewards, illegal, done = [], [], 0, False
    while not done:
        report(env.settings.progress(info["time"]))
        started = time.perf_counter()
        actions = agent.act({DESK: seen})
        seconds.append(env.quoting_seconds + time.perf_counter() - started)
        if not hasattr(actions, "get") or actions.get(DESK) is None:
            raise ActionError(f'an agent must answer with {{"{DESK}": row}}, not {actions!r}')
        seen, reward, done, _, info = env.step(actions[DESK])
        rewards.append(reward)
        illegal += info["illegal_action"]
    report(1.0)
    return Played(env.plan(), rewards, illegal, decision_times(seconds))


def days_to_judge(
    config: BookingConfig, agents: Sequence[Agent], episodes: int | None
) -> list[str | None]:
    """The held-out days in turn, unless the settings choose others."""
    if config.requests is None:
        return [None] * (episodes or _DRAWN_EPISODES)
    split = config.split if "split" in config.model_fields_set else "test"
    scenario = BookingDayGenerator(config.model_copy(update={"split": split}))
    days = _in_turn(scenario.playable_days(), episodes)
    learnt = {mark for agent in agents for mark in getattr(agent, "trained_on", ())}
    if seen := [name for name in dict.fromkeys(days) if fingerprint(scenario.days[name]) in learnt]:
        raise InputError(
            f"{config.requests}: an agent was trained on {len(seen)} of the days to judge, such as "
            f"day {seen[-1] or 'one'}; choose later ones with --day or --set train_days=N"
        )
    return list(days)


def _day(scenario: BookingDayGenerator, config: BookingConfig) -> list[BookingRequest]:
    """The day in the table, or the one that the environment draws for this seed."""
    return scenario.enquiries(np.random.default_rng(config.seed), config.day)


def _scene(scenario: BookingDayGenerator, episode: Episode, plan: Plan) -> Scene:
    """A trip that was refused has the window that it asked for."""
    terms, roads, promised = scenario.settings, scenario.roads, promised_windows(plan)

    def travel(tails: Sequence[str], heads: Sequence[str]) -> Matrix:
        return roads.between(*(np.array([*map(roads.locate, ends)]) for ends in (tails, heads)))

    rides = []
    for each in scenario.enquiries(np.random.default_rng(episode.seed), episode.day):
        ends, window = (each.origin, each.destination), promised.get(each.id, each.broad)
        direct = travel(ends[:1], ends[1:]).item()
        due = terms.trip(each, window, 0, direct).dropoff.latest
        rides.append(SceneRequest(each.id, *ends, each.seats, *window, None, due))
    seating = SceneVehicle(terms.capacity, terms.base, terms.base)
    return make_scene(plan, rides, lambda vehicle: seating, roads.network, travel)


def _read_scene(config: BookingConfig, plan: Plan) -> Scene:
    return _scene(BookingDayGenerator(config), Episode(config.seed, config.day), plan)


def _in_turn(names: Sequence[str], count: int | None) -> list[str]:
    return [names[at % len(names)] for at in range(count or len(names))]


def _training_days(config: BookingConfig, count: int) -> list[str | None]:
    names = BookingDayGenerator(config).playable_days()
    return [*_in_turn(names, count)] if names else [None] * count


def _called(scenario: BookingDayGenerator, episode: Episode) -> list[BookingRequest]:
    calls = scenario.calls(np.random.default_rng(episode.seed), episode.day or None)
    return [call.enquiry for call in calls]


def _fingerprints(config: BookingConfig, episodes: Sequence[Episode]) -> list[str]:
    """Of the trips as they are asked for, and of the order in which they are called in."""
    marks = []
    for day in map(partial(_called, BookingDayGenerator(config)), episodes):
        calls = [(e.id, e.seats, f"{e.earliest:.3f}", f"{e.latest:.3f}", e.day_of) for e in day]
        marks.append(fingerprint(day) + f"{crc32(repr(calls).encode()):08x}")
    return marks


def _with_foresight(config: BookingConfig, episode: Episode) -> float:
    scenario = BookingDayGenerator(config)
    enquiries, iterations = _called(scenario, episode), config.hindsight_iterations
    hindsight = HindsightRoutes(config, scenario.roads, enquiries, iterations, config.seed)
    solver = RouteImprover(config.final_solver, config.annealer)
    return hindsight.plan(enquiries, solver, final_budget(config, None), config.seed).objective


_GYM = Gym(
    suite="booking-v1",
    default_agent="dqn",
    agents=AGENTS,
    trained=trained_agent,
    env_for=env_for,
    play=play,
    scene=lambda env, episode, plan: _scene(env.scenario, episode, plan),
    days=days_to_judge,
    training_days=_training_days,
    fingerprints=_fingerprints,
    foresight=_with_foresight,
    brisk={"iterations": 0},
)
PROBLEM = Problem(
    BookingConfig, solve_day, check_day, _read_scene, lambda config: config.final_solver, _GYM
)
