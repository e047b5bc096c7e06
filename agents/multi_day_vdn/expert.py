"""The planner that the multi-day policy imitates, which can take over at any step."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from flexride.agents.flexbus.planner import PlanningMethod, RollingPlanner
from flexride.core.compiled import kernel
from flexride.core.flexbus.itinerary import DROPOFF, Visit
from flexride.core.flexbus.state import FlexBusState, Integers, is_parked
from flexride.envs.flexbus.masks import order_riders
from flexride.envs.flexbus.simulator import FlexBusSimulator
from flexride.envs.flexbus.types import EpisodeBatch, episode_of
from flexride.heuristics.flexbus.annealing.search import FlexBusAnnealSettings, simulated_annealing
from flexride.heuristics.flexbus.routes import BusRoutes
from flexride.heuristics.search.budget import Budget

_LOOKAHEAD = 30.0  # minutes
_PERIOD_EFFORT = 5  # multiplies the iterations at a period's start


class ReplanExpert:
    """The `replan` agent for one episode of a batch. It never holds, as actions are untimed."""

    def __init__(
        self, simulator: FlexBusSimulator, episode: int, iterations: int, seed: int
    ) -> None:
        self._simulator, self._episode = simulator, episode
        each_period = partial(_anneal, _PERIOD_EFFORT * iterations)
        method = PlanningMethod(each_period, partial(_anneal, iterations))
        self._planner = RollingPlanner(method, _LOOKAHEAD)
        self._planner.begin(
            int(simulator.batch.clocks["fleet"][episode]), simulator.batch.slots.shape[1], seed
        )
        self._deviated: list[int] = []

    def advise(self) -> tuple[Integers, list[int]]:
        """Return the advised actions, and the buses that only copy another bus's action.

        Buses that stand together at a depot see the same, so a policy cannot tell them apart.
        They all ask for the most pressing pickup, and those that lose the race choose again.
        """
        situation = self._simulator.situation(self._episode)
        if self._deviated:
            self._reset_deviated_plans(situation)
        self._planner.update(situation, forced=bool(self._deviated))
        self._deviated = []
        self._planner.decide(situation)  # drops the visits that have been made
        groups, itineraries = _parked_groups(situation), list(self._planner.itineraries)
        for buses in groups:
            tasks = sorted(
                (itineraries[bus] for bus in buses), key=partial(_departure, situation, buses[0])
            )
            for bus, visits in zip(buses, tasks, strict=True):
                itineraries[bus] = visits
        self._planner.follow(itineraries)
        actions = np.array(self._planner.decide(situation))
        for buses in groups:
            actions[buses] = actions[buses[0]]
        return actions, [bus for buses in groups for bus in buses[1:]]

    def record_deviations(self, buses: list[int]) -> None:
        """Record the buses that are about to deviate from the advice."""
        self._deviated = buses

    def _reset_deviated_plans(self, situation: FlexBusState) -> None:
        """Cut each deviating bus's plan to its riders, and remove those from the other plans."""
        batch, itineraries = self._simulator.batch, list(self._planner.itineraries)
        numbers = batch.requests["number"][self._episode]
        for bus, visits in enumerate(itineraries):
            count = _order_riders(batch, self._episode, bus)
            riders = numbers[batch.drops["request"][:count]].tolist()
            planned = {visit.target for visit in visits if visit.kind == DROPOFF}
            if bus in self._deviated or not planned.issuperset(riders):
                itineraries[bus] = [Visit(DROPOFF, rider, situation.now) for rider in riders]
            else:
                taken = situation.requests["bus"]
                others = {*situation.requests["number"][(taken >= 0) & (taken != bus)].tolist()}
                itineraries[bus] = [visit for visit in visits if visit.target not in others]
        self._planner.follow(itineraries)


def _anneal(iterations: int, routes: BusRoutes, seed: int, budget: Budget) -> BusRoutes:
    settings = FlexBusAnnealSettings(iterations=iterations, holding=False)
    return simulated_annealing(routes, settings, seed, budget)


def _parked_groups(situation: FlexBusState) -> list[list[int]]:
    depots = defaultdict(list)
    for bus, (free_at, stop, load) in enumerate(situation.buses.tolist()):
        if free_at <= situation.now and is_parked(situation.rules, stop, load):
            depots[stop].append(bus)
    return list(depots.values())


def _departure(situation: FlexBusState, bus: int, visits: Sequence[Visit]) -> float:
    """Return when a bus at a depot must leave for its first visit, which is a pickup."""
    if not visits:
        return np.inf
    origin = situation.requests["origin"][situation.requests["number"] == visits[0].target]
    return float(visits[0].time - situation.travel[situation.buses["stop"][bus], origin[0]])


@kernel
def _order_riders(batch: EpisodeBatch, episode: int, bus: int) -> int:
    return order_riders(episode_of(batch, episode), bus)
