"""Quotes: a trip's cheapest insertion into each route, for each window that it could be given."""

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.arrays import Records
from flexride.heuristics.booking.incremental import IncrementalState, set_request_nodes
from flexride.heuristics.routing.insertion import InsertionQuery, RouteInsertion, best_insertion
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import UNSERVED, FleetRoutes, route, splice
from flexride.heuristics.routing.schedule import summarise

# The cheapest place on one route; `cost` is infinite where there is none. The stops come after
# the positions `first` and `second`. `idle_before` and `idle_after` are the minutes that the empty
# vehicle waits on either side of the trip, and `leeway` those by which its pickup can move.
QUOTE = np.dtype(
    [(name, "i4") for name in ("vehicle", "first", "second", "opens")]
    + [(name, "f8") for name in ("cost", "distance", "idle_before", "idle_after", "leeway")],
    align=True,
)


def make_quotes(live: IncrementalState, request: int, choices: Records) -> Records:
    """Return a new request's quotes by [candidate window, vehicle]. The last vehicle is unused."""
    chain = live.chain
    vehicles = np.append(np.flatnonzero(chain.routes.sizes > 2), chain.routes.sizes.argmin())
    quotes = np.zeros((len(choices), len(vehicles)), QUOTE)
    query = InsertionQuery(request, 0.0, chain.rng.copy(), False)
    _quote(live.model, chain.routes, query, choices, vehicles, quotes)
    return quotes


@kernel
def _quote(
    model: RoutingModel,
    routes: FleetRoutes,
    query: InsertionQuery,
    choices: Records,
    vehicles: NDArray[np.int64],
    quotes: Records,
) -> None:
    for choice in range(len(choices)):
        set_request_nodes(model, query.request, choices[choice])
        for at in range(len(vehicles)):
            offer = best_insertion(model, routes, vehicles[at : at + 1], query, np.inf)
            quotes[choice, at].vehicle, quotes[choice, at].cost = vehicles[at], offer.cost
            if offer.vehicle != UNSERVED:
                _describe(model, routes, query.request, offer, quotes[choice, at:])


@inlined
def _describe(
    model: RoutingModel, routes: FleetRoutes, request: int, offer: RouteInsertion, quotes: Records
) -> None:
    before, quote = route(routes, offer.vehicle), quotes[0]
    stops = routes.trial[: len(before) + 2]
    splice(model, before, stops, request, offer.after)
    summarise(model, offer.vehicle, stops, routes.positions)
    quote.first, quote.second = offer.after
    pickup, dropoff = quote.first + 1, quote.second + 2
    quote.opens, quote.distance = len(before) == 2, _driven(stops) - _driven(before)
    quote.idle_before, quote.idle_after = (
        idle_minutes(stops, pickup),
        idle_minutes(stops, dropoff + 1),
    )
    quote.leeway = stops[pickup].latest - stops[pickup].earliest


@helper
def idle_minutes(stops: Records, at: int) -> float:
    """Return how long the vehicle waits empty before a stop, if it leaves as late as it can."""
    last = stops[at - 1]
    if last.load > 0:
        return 0.0
    ready = max(last.earliest, stops[0].latest + last.elapsed) + last.dwell + last.leg
    waited: float = max(stops[at].earliest - ready, 0.0)
    return waited


@inlined
def _driven(stops: Records) -> float:
    minutes = 0.0
    for stop in stops:
        minutes += stop.leg
    return minutes
