"""Choosing by the learnt value where an empty bus waits."""

from flexride.core.compiled import inlined, kernel
from flexride.core.flexbus.itinerary import DEPOT, MOVE, Visit
from flexride.core.flexbus.state import NOBODY, FlexBusState, Integers, Record
from flexride.heuristics.flexbus.anticipation.value_search import Valuation, route_value
from flexride.heuristics.flexbus.routes import BusRoutes, empty_leg_cost, progress_at

_SOON, _REACH = 1.0, 1.5  # rides until a bus is empty, and to where it may then move
_STAY = 0.7  # rides for which a bus with nothing to do waits before it returns
_SHORTEST_WAIT = 1.0  # minutes


@kernel
def choose_rests(routes: BusRoutes, valuation: Valuation, places: Integers, margin: float) -> None:
    """Send each bus that is soon empty to the best of the `places`, or leave it as planned.

    The best of many estimates is too good, so a rest must win by `margin` units of the value.
    """
    situation, ride = routes.situation, valuation.outlook.demand.ride
    for bus in range(len(routes.lengths)):
        rest, position = valuation.rests[bus], 0
        while progress_at(routes, bus, position).load > 0:
            position += 1
        here, time, _, _ = progress_at(routes, bus, position)
        if time > situation.now + _SOON * ride:
            continue
        least, best, least_cost = route_value(routes, bus, valuation), NOBODY, 0.0
        least -= margin * valuation.value.unit
        rest.position, rest.minutes = position, _STAY * ride
        for choice in range(len(places) + 1):
            rest.stop = places[choice] if choice < len(places) else here
            is_near = situation.travel[here, rest.stop] <= _REACH * ride
            if is_near and rest.stop >= situation.rules.depots and _price(routes, bus, rest):
                total = rest.cost + route_value(routes, bus, valuation)
                if total < least:
                    least, best, least_cost = total, rest.stop, rest.cost
        rest.stop, rest.cost = best, least_cost


@inlined
def _price(routes: BusRoutes, bus: int, rest: Record) -> bool:
    """Fill in what a rest costs, and return whether the bus has the time for it."""
    situation, rules = routes.situation, routes.situation.rules
    here, time, _, _ = progress_at(routes, bus, rest.position)
    there = situation.travel[here, rest.stop]
    if rest.position == routes.lengths[bus]:
        onward, wait = situation.stops[rest.stop].homeward, rest.minutes
        planned = rules.drive_cost * situation.stops[here].homeward
        fits = time + there + wait + onward <= situation.closes
    else:
        visit = routes.visits[bus, rest.position]
        onward = situation.travel[rest.stop, visit.stop]
        wait = visit.time - time - there - onward
        planned, _ = empty_leg_cost(situation, here, time, visit.stop, visit.time)
        fits = wait >= _SHORTEST_WAIT
    cost = rules.drive_cost * (there + onward) + rules.hold_cost * wait
    rest.cost = rules.cost_weight * (cost - planned)
    return bool(fits)


def with_rest(routes: BusRoutes, bus: int, visits: list[Visit], rest: Record) -> list[Visit]:
    """Return a bus's itinerary with its rest, which replaces any stay at a depot at that point."""
    situation, (minutes, _, position, stop) = routes.situation, rest.item()
    served = [at for at, visit in enumerate(visits) if visit.kind != DEPOT]
    before = visits[: served[position - 1] + 1] if position else []
    if position:
        here, time = routes.visits[["stop", "time"]][bus, position - 1].item()
    else:
        time, here, _ = situation.buses[bus].item()
    arrival = time + float(situation.travel[here, stop])
    move = [Visit(MOVE, stop, arrival)] if stop != here else []
    if position < len(served):  # It waits there until it must leave for the next pickup.
        return [*before, *move, *visits[served[position] :]]
    return [*before, *move, *stay_and_return(situation, stop, arrival + minutes)]


def stay_and_return(situation: FlexBusState, stop: int, until: float) -> list[Visit]:
    """Return the visits of an empty bus that waits at a stop, and then drives to a depot."""
    homeward, depot, _ = situation.stops[stop].item()
    until = min(until, situation.closes - homeward)
    return [Visit(MOVE, stop, until), Visit(DEPOT, depot, until + homeward)]
