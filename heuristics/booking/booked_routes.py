"""The booked trips and their routes, updated as trips are added, removed or given new windows."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.network import Matrix
from flexride.core.travel_times import TravelTimes
from flexride.heuristics.arrays import Records
from flexride.heuristics.booking.incremental import (
    delete_request,
    insert_request,
    make_incremental_state,
    set_orders,
    set_request_nodes,
)
from flexride.heuristics.booking.quotes import make_quotes
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.booking.travel_matrix import TravelMatrix
from flexride.heuristics.routing.model import (
    NODE,
    VEHICLE,
    RoutingModel,
    trip_nodes,
    vehicle_record,
)
from flexride.heuristics.routing.routes import Orders, orders_of
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.rng import make_rng

_SPARE_VEHICLES = 6
_DEPOTS = np.array([(0, 0, 0.0, math.inf, 0.0, math.inf)] * 2, NODE)


class BookedRoutes:
    """Trips, each on a feasible route. The depot is place 0, and trip r starts at place 2r + 1."""

    def __init__(self, rules: BookingRules, roads: TravelTimes, seed: int = 0) -> None:
        self.rules, self.roads = rules, roads
        self.requests: list[BookingRequest] = []
        self.windows: list[Window] = []
        self._matrix, self._rng = TravelMatrix(roads), make_rng(seed)
        self._build(np.zeros(0, NODE), [], limits_rides=False)
        self._matrix.put(0, [rules.base])

    @property
    def travel(self) -> Matrix:
        """Travel times among the trips' places, followed by those of the trip last quoted."""
        return self._matrix.travel

    @property
    def orders(self) -> Orders:
        return [order for order in orders_of(self.live.chain.routes) if order]

    def cost(self) -> float:
        return float(self.live.chain.routes.costs.sum())

    def quotes(self, request: BookingRequest, windows: Sequence[Window]) -> Records:
        """Return a new trip's cheapest insertions by [window, route]. The last route is new."""
        choices = self.choices(request, windows)  # first, since it may replace `live`
        return make_quotes(self.live, len(self.requests), choices)

    def choices(
        self, request: BookingRequest, windows: Sequence[Window], detour: float = math.inf
    ) -> Records:
        """Return the nodes, by [window, end], that the trip would have if it were added next.

        `detour` limits the minutes that the trip may ride beyond the direct time.
        """
        place, _ = self._stage(request, limits_rides=detour < math.inf)
        direct = float(self.travel[place, place + 1])
        trips = [self.rules.trip(request, window, place, direct) for window in windows]
        if detour < math.inf:
            trips = [replace(trip, max_ride=direct + detour) for trip in trips]
        with np.errstate(invalid="ignore"):  # A missing path gives inf - inf.
            return np.array([trip_nodes(trip, self.travel) for trip in trips], NODE)

    def add(
        self,
        request: BookingRequest,
        window: Window,
        quote: np.void | None = None,
        detour: float = math.inf,
    ) -> bool:
        """Insert a trip as quoted, or else at least cost. Returns false if it fits nowhere."""
        index, choices = len(self.requests), self.choices(request, [window], detour)
        if quote is None:
            (quotes,) = make_quotes(self.live, index, choices)
            quote = quotes[quotes["cost"].argmin()]
        if not quote["cost"] < math.inf:
            return False
        set_request_nodes(self.live.model, index, choices[0])
        insert_request(
            self.live, index, int(quote["vehicle"]), (int(quote["first"]), int(quote["second"]))
        )
        self.requests.append(request)
        self.windows.append(window)
        return True

    def number_of(self, request: str) -> int:
        return [each.id for each in self.requests].index(request)

    def remove(self, request: int) -> None:
        """Remove a trip. The last trip takes over its number."""
        last = len(self.requests) - 1
        if request != last:
            for end in (1, 2):
                self._matrix.copy(2 * last + end, 2 * request + end)
            pair = self.live.model.nodes[2 * last : 2 * last + 2]
            pair["place"] = 2 * request + 1, 2 * request + 2
            set_request_nodes(self.live.model, request, pair)
            self.requests[request] = self.requests[last]
            self.windows[request] = self.windows[last]
        self._matrix.keep(2 * last + 3)  # A trip that is taken off is often put on again.
        del self.requests[last], self.windows[last]
        delete_request(self.live, request, last)
        self._repair()

    def improve(self, solver: RouteImprover, budget: Budget, rng: np.random.Generator) -> int:
        """Improve the routes with the solver, and return the number of iterations made."""
        found = solver.improve(self.model(), self.orders, budget, int(rng.integers(2**31)))
        self.adopt(found.orders)
        return found.iterations

    def adopt(self, orders: Orders) -> None:
        orders, model = [order for order in orders if order], self.live.model
        if len(orders) < len(model.vehicles):
            set_orders(self.live, orders)
        else:
            self._build(self._nodes, orders, model.limits_rides)

    def make_room(self, limits_rides: bool) -> None:
        """Allocate room for one more trip and route. Calling this early saves time in `add`."""
        model, _, chain, *_ = self.live
        full = len(self.requests) == len(model.penalties) or chain.busy[0] == len(model.vehicles)
        if full or limits_rides > model.limits_rides:
            self._build(self._nodes, self.orders, limits_rides or model.limits_rides)

    def model(self) -> RoutingModel:
        """Return the routing engine's model of these trips, with a vehicle for each route."""
        fleet = int(self.live.chain.busy[0])
        return self._model(self._nodes, fleet, self.live.model.limits_rides)

    @property
    def _nodes(self) -> Records:
        return self.live.model.nodes[: 2 * len(self.requests)]

    def _repair(self) -> None:
        """Split any route that a removal made infeasible, as it can if detours save time."""
        if self.cost() < math.inf:
            return
        routes, orders = self.live.chain.routes, []
        for order, cost in zip(orders_of(routes), routes.costs, strict=True):
            singles = [[node, node + 1] for node in order if node % 2 == 0]
            orders += singles if math.isinf(cost) else [order]
        self.adopt(orders)

    def _stage(self, request: BookingRequest, limits_rides: bool) -> tuple[int, int]:
        """Add the places of a trip that may be added next, and return their numbers."""
        self.make_room(limits_rides)
        place = 2 * len(self.requests) + 1
        self._matrix.put(place, [request.origin, request.destination])
        return place, place + 1

    def _build(self, nodes: Records, orders: Orders, limits_rides: bool) -> None:
        """Reallocate the compiled state, with spare room so that this is seldom needed."""
        room = np.zeros(2 * (len(nodes) // 8 + 16), NODE)
        self._matrix.grow(len(nodes) + len(room) + 1)
        fleet = len(orders) + len(orders) // 4 + _SPARE_VEHICLES
        model = self._model(np.concatenate([nodes, room]), fleet, limits_rides)
        self.live = make_incremental_state(model, orders, self._rng)

    def _model(self, nodes: Records, fleet: int, limits_rides: bool) -> RoutingModel:
        rules = self.rules
        vehicle = vehicle_record(rules.vehicle(0), len(nodes), 0)
        return RoutingModel(
            np.concatenate([nodes, _DEPOTS]),
            np.array([vehicle] * fleet, VEHICLE),
            self._matrix.travel,
            self._matrix.travel_into,
            np.full(len(nodes) // 2, np.inf),
            by_duration=True,
            fewest_vehicles=False,
            limits_rides=limits_rides,
        )
