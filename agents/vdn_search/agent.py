"""The agent that plans by annealing on a plan's cost plus a learnt value. It needs no torch."""

from typing import Self

import numpy as np

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.flexbus.history import CallHistory
from flexride.agents.flexbus.planner import has_waiting
from flexride.agents.flexbus.scenarios import ScenarioPlanner
from flexride.agents.flexbus.tuned_planner import SearchSettings
from flexride.agents.replay_buffer import Arrays
from flexride.core.errors import InputError
from flexride.core.flexbus.itinerary import Itineraries
from flexride.core.flexbus.state import NOBODY
from flexride.core.zones import nearest_zones
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.anticipation.features import FEATURES, cost_unit, make_outlook
from flexride.heuristics.flexbus.anticipation.past_calls import summarise
from flexride.heuristics.flexbus.anticipation.prices import PlanningPrices
from flexride.heuristics.flexbus.anticipation.rests import choose_rests, with_rest
from flexride.heuristics.flexbus.anticipation.route_value import (
    LEG_UNITS,
    ROUTE_UNITS,
    ValueWeights,
    make_route_value,
)
from flexride.heuristics.flexbus.anticipation.short_search import start_run, temperatures
from flexride.heuristics.flexbus.anticipation.value_search import (
    Valuation,
    anneal_with_value,
    make_valuation,
    valued_penalties,
)
from flexride.heuristics.flexbus.routes import BusRoutes, itineraries_of

# The value is learnt on top of these. They only bring insertion's proposals nearer to its choices.
BASE_PRICES = PlanningPrices(
    rejection=1.3, holding=0.7, lateness=1.3, fairness=0.7, taper=15.0, linger=0.0, futures=0.5
)
_SHAPES = {
    "leg.weight": (LEG_UNITS, FEATURES),
    "leg.bias": (LEG_UNITS,),
    "route.weight": (ROUTE_UNITS, LEG_UNITS),
    "route.bias": (ROUTE_UNITS,),
    "leg_output.weight": (1, LEG_UNITS),
    "route_output.weight": (1, ROUTE_UNITS),
}


def value_weights(network: Arrays) -> ValueWeights:
    """Lay out the weights of a `RouteValueNetwork` for compiled code, which checks no bounds."""
    if {name: array.shape for name, array in network.items()} != _SHAPES:
        raise InputError("the checkpoint is that of another network")
    arrays = (np.ascontiguousarray(network[name].squeeze().T, np.float32) for name in _SHAPES)
    return ValueWeights(*arrays, noise=np.zeros(FEATURES, np.float32))  # type: ignore[misc]


class VdnSearchAgent(ScenarioPlanner):
    """Minimises a plan's cost plus the fleet's value, which is a sum over the buses' routes."""

    def __init__(
        self,
        weights: ValueWeights,
        settings: SearchSettings,
        history: CallHistory,
        prices: PlanningPrices = BASE_PRICES,
    ) -> None:
        super().__init__(settings, prices, history)
        self.weights, self._demand = weights, summarise(history.past)

    @classmethod
    def from_checkpoint(
        cls, checkpoint: Checkpoint, settings: SearchSettings, history: CallHistory
    ) -> Self:
        groups, notes = checkpoint
        prices = PlanningPrices.of(notes["prices"])
        weights = value_weights(groups["network"])
        return cls(weights, settings, history, prices)

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        super().reset(env, seed)
        self._zones = np.zeros(0, np.int64)

    def _improve(self, routes: BusRoutes, iterations: int) -> Itineraries:
        valuation = self._valuation(routes)
        if has_waiting(routes):
            with valued_penalties(routes.situation, valuation):
                run = start_run(routes, self._next_seed())
                anneal_with_value(
                    run, valuation, temperatures(routes, iterations), self.settings.price_spread
                )
                self._hedge(run, valuation)
            routes = run.best
        if self.settings.moves and routes.situation.now < self._last_call:
            choose_rests(routes, valuation, self._stops, self.settings.move_margin)
        return self._itineraries_of(routes, valuation)

    def _valuation(self, routes: BusRoutes) -> Valuation:
        situation, demand = routes.situation, self._demand
        if len(self._zones) != len(situation.stops):  # A call has brought new stops.
            self._zones = nearest_zones(situation.travel, self._stops)
        unit = self.settings.value_weight * cost_unit(situation, demand)
        outlook = make_outlook(situation, demand, self._zones)
        return make_valuation(outlook, make_route_value(self.weights, unit), len(situation.buses))

    def _itineraries_of(self, routes: BusRoutes, valuation: Valuation) -> Itineraries:
        itineraries = itineraries_of(routes)
        for bus in np.flatnonzero(valuation.rests["stop"] != NOBODY).tolist():
            itineraries[bus] = with_rest(routes, bus, itineraries[bus], valuation.rests[bus])
        return itineraries
