"""The services on which planners are trained: an environment, and the history of its calls."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flexride.agents.flexbus.history import CallHistory, call_history
from flexride.agents.flexbus.planner import Planner
from flexride.agents.forecast.zones import TravelTimeLookup
from flexride.core.errors import InputError
from flexride.core.flexbus.rules import FlexBusRules
from flexride.core.requests import Request
from flexride.core.settings import TRAINING_SEEDS
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.settings import FlexBusEnvSettings

TravelFinder = Callable[[list[list[Request]]], TravelTimeLookup]  # for the places of some days

_HISTORY_DAYS = 30  # at least
# The kinds of random service: their share, their settings, and the ranges of their fleets and of
# their requests per bus.
_KINDS = (
    (0.44, {"demand": "dynamic"}, (3, 8), (10, 26)),
    (0.06, {"demand": "dynamic"}, (2, 4), (26, 45)),
    (0.04, {"demand": "dynamic"}, (12, 30), (9, 16)),
    (0.16, {"demand": "static"}, (3, 8), (4, 10)),
    (0.30, {"scenario": "manhattan"}, (5, 11), (8, 15)),
)


class Service(NamedTuple):
    env: FlexBusEnv
    history: CallHistory

    def data_notes(self) -> dict[str, object]:
        """Return what a checkpoint notes of the real days that are trained on."""
        days = self.env.source.training_fingerprints()
        return {"days": days} if days else {}


def make_service(
    settings: FlexBusEnvSettings, rng: np.random.Generator, find_travel: TravelFinder | None = None
) -> Service:
    """Make a service whose history is its training days.

    `find_travel` is needed unless all days have the same network.
    """
    source = FlexBusDaySource(settings)
    if source.reveal == "start":
        raise InputError("with reveal=start there is nothing to anticipate; set reveal=submit")
    seeds = rng.integers(TRAINING_SEEDS, size=max(len(source.names("train")), _HISTORY_DAYS))
    instances = [source.day(episode) for episode in source.training_episodes(seeds.tolist())]
    days = [list(instance.requests) for instance in instances]
    minutes = find_travel(days) if find_travel else instances[0].network.minutes
    if (history := call_history(days, minutes, source)) is None:
        raise InputError("the training days have only reservations, and no call to anticipate")
    waypoints = (*settings.waypoints, *history.centres)
    played = FlexBusDaySource(settings.replace(slots="all", waypoints=waypoints))
    return Service(FlexBusEnv(source=played), history)


def random_service(rules: FlexBusRules, rng: np.random.Generator) -> Service:
    """Draw a service in Sioux Falls or Manhattan, with a random fleet and amount of demand."""
    _, kind, fleets, loads = _KINDS[rng.choice(len(_KINDS), p=[kind[0] for kind in _KINDS])]
    buses = int(rng.integers(fleets[0], fleets[1] + 1))
    size = {"vehicles": buses, "request_count": round(buses * rng.uniform(*loads))}
    costs = rules.part(FlexBusRules).model_dump(exclude={"opens", "closes"})
    return make_service(FlexBusEnvSettings.of(costs | kind | size | {"reveal": "submit"}), rng)


def play_day(env: FlexBusEnv, planner: Planner, seed: int) -> tuple[float, list[float]]:
    """Play a training day. Return its objective, and what it had cost when each plan was made."""
    env.reset(seed)
    planner.reset(env, seed)
    objective, spent, spent_at_plans = 0.0, 0.0, list[float]()
    while env.agents:
        actions = planner.act({})
        spent_at_plans += [spent] * (planner.plans_made - len(spent_at_plans))
        _, rewards, _, _, infos = env.step(actions)
        objective -= sum(rewards.values())
        spent -= len(infos) * infos["bus_0"]["cost_reward"]
    return objective, spent_at_plans
