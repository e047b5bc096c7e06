"""Generates training days: the built-in scenario with varied fleets, depots, speeds and demand."""

from dataclasses import replace

import numpy as np

from flexride.core.flexbus.instance import make_instance
from flexride.core.flexbus.rules import FlexBusRules, RevealMode
from flexride.core.flexbus.state import FlexBusState, initial_state
from flexride.core.network import Network
from flexride.core.requests import Request
from flexride.core.sioux_falls import SIOUX_FALLS_DEPOT, sioux_falls
from flexride.envs.flexbus.demand import dynamic_demand, static_demand

MAX_TD_BUSES = 10  # in an ordinary service; the TD loss learns from no larger fleet
_LARGE_SHARE, _MAX_LARGE_FLEET = 0.15, 36
_REVEALS: tuple[RevealMode, ...] = ("submit", "period", "start")


def draw_training_days(
    rng: np.random.Generator, rules: FlexBusRules, count: int
) -> list[FlexBusState]:
    """Draw a random service and `count` days of it, or fewer days if the service is large."""
    network, depot, single_share = sioux_falls(), SIOUX_FALLS_DEPOT, 0.0
    if rng.random() < 0.5:
        speed = rng.uniform(1, 2.5)
        links = [(*ends, m * rng.uniform(0.8, 1.25) / speed) for ends, m in network.links.items()]
        network, depot, single_share = (
            Network.from_links(links),
            rng.choice(network.nodes),
            rng.random(),
        )
    demand, fewest, most = (
        (dynamic_demand, 50, 130) if rng.random() < 0.7 else (static_demand, 20, 50)
    )
    buses, size = int(rng.integers(3, MAX_TD_BUSES + 1)), int(rng.integers(fewest, most))
    if rng.random() < _LARGE_SHARE:
        factor = int(rng.integers(2, 6))
        buses, size, count = (
            min(factor * buses, _MAX_LARGE_FLEET),
            factor * size,
            max(count // 2**factor, 1),
        )
    reveal = _REVEALS[rng.choice(3, p=(0.8, 0.1, 0.1))]

    def thinned(request: Request) -> Request:
        passengers = 1 if rng.random() < single_share else min(request.passengers, rules.capacity)
        return replace(request, passengers=passengers)

    days = ([thinned(request) for request in demand(rng, size)] for _ in range(count))
    return [
        initial_state(make_instance(network, day, [str(depot)], buses, rules, reveal))
        for day in days
    ]


def small_day(rules: FlexBusRules) -> FlexBusState:
    """Return a day with a few single riders and three buses."""
    day = [replace(each, passengers=1) for each in static_demand(np.random.default_rng(0), 8)]
    return initial_state(make_instance(sioux_falls(), day, [SIOUX_FALLS_DEPOT], 3, rules, "start"))
