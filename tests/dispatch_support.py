"""Small dispatch problems, and a way to solve them that shares nothing with the kernels."""

import math

import numpy as np

from flexride.core.dispatch.instance import City, DispatchVehicle, make_instance
from flexride.core.dispatch.rules import DispatchRules
from flexride.core.network import Network
from flexride.core.requests import Request
from flexride.heuristics.dispatch.fleet_state import drive_until, make_fleet_state
from flexride.heuristics.dispatch.insertion import insert_waiting
from flexride.heuristics.dispatch.settings import MAX_CANDIDATES, MAX_PICKUPS
from flexride.heuristics.dispatch.terminal_values import TerminalValues

SMALL = {"request_count": 120, "vehicles": 20, "zones": 6}
# No technique that could miss a route, and none that only saves time.
PLAIN = {
    **dict.fromkeys(("prune_nodes", "prune_arcs", "prune_paths", "prune_by_duals"), False),
    **dict.fromkeys(("eliminate", "relaxed_dominance", "pickups_first", "dynamic_pricing"), False),
    **{"pickups": MAX_PICKUPS, "labels": 0, "candidates": MAX_CANDIDATES, "steps": 10**9},
}
NOW = 10.0


def avenue(folder, *requests, fleet=("a,0,4",), **settings):
    """Nodes 0 to 9 in a row, a minute apart. A request is "id,origin,destination,time,party"."""
    links = [f"{a},{b},1" for n in range(9) for a, b in ((n, n + 1), (n + 1, n))]
    tables = {
        "network": ["from,to,minutes", *links, *settings.pop("links", ())],
        "requests": ["id,origin,destination,time,passengers", *requests],
        "fleet": [settings.pop("fleet_header", "id,start,capacity"), *fleet],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return {name: folder / f"{name}.csv" for name in tables} | settings


def epoch_of(seed, waiting=5, vehicles=2):
    """A fleet's state at `NOW` whose vehicles have riders, and the trips that wait."""
    rng = np.random.default_rng(seed)
    points, riding = rng.uniform(0, 4, (12, 2)), 2 * vehicles
    nodes = tuple(map(str, range(len(points))))
    city = City(Network(nodes, matrix=np.abs(points[:, None] - points).sum(-1)), nodes)
    times = [0.0] * riding + sorted(rng.uniform(6, 9, waiting))
    requests = [
        Request(str(number), *rng.choice(nodes, 2), time, time, int(rng.integers(1, 3)))
        for number, time in enumerate(times)
    ]
    leaves = NOW - rng.uniform(0, 5, vehicles)
    fleet = [
        DispatchVehicle(str(n), rng.choice(nodes), int(rng.integers(3, 6)), at)
        for n, at in enumerate(leaves)
    ]
    rules = DispatchRules(dwell=rng.choice([0, 0.3]), ride_extra=rng.choice([1, 4]))
    state = make_fleet_state(make_instance(rules, city, fleet, requests))
    insert_waiting(state, np.arange(riding, dtype=np.int32), no_terminal_values(state))
    drive_until(state, NOW)
    return state, np.flatnonzero(np.isinf(state.trips["picked"])).astype(np.int32)


def no_terminal_values(state):
    return TerminalValues(np.zeros(len(state.travel)), NOW)


def riders_of(state, number):
    """With the time that each was picked up."""
    trips = state.trips
    aboard = (
        (trips["vehicle"] == number) & np.isfinite(trips["picked"]) & np.isinf(trips["dropped"])
    )
    return {int(at): trips["picked"][at] for at in np.flatnonzero(aboard)}


def waits_on(state, number, stops):
    """Of a route that keeps every rule."""
    vehicle, boarded, waits = state.vehicles[number], riders_of(state, number), 0.0
    place, time = vehicle["place"], vehicle["free"]
    for rider, leaves in (divmod(int(stop), 2) for stop in stops):
        trip = state.trips[rider]
        there = trip["destination" if leaves else "origin"]
        place, time = there, time + state.travel[place, there]
        if leaves:
            assert time - boarded.pop(rider) - state.dwell <= trip["max_ride"] + 1e-6
        else:
            boarded[rider], waits = time, waits + time - trip["earliest"]
            assert state.trips["seats"][list(boarded)].sum() <= vehicle["capacity"]
        time += state.dwell
    assert not boarded
    return waits


def cheapest_routes(state, number, waiting, most=math.inf, pickups_first=False):
    """The least waits with which the vehicle can serve each set of trips, by trying every order."""
    # Plain numbers, since millions of orders are tried.
    origins, destinations, earliest, seats, max_rides = (
        state.trips[key].tolist()
        for key in ("origin", "destination", "earliest", "seats", "max_ride")
    )
    travel, dwell, vehicle = state.travel.tolist(), float(state.dwell), state.vehicles[number]
    everyone, cheapest = frozenset(waiting.tolist()), {}

    def visit(place, time, boarded, free, served, waits, dropped):
        if not boarded:
            cheapest[served] = min(waits, cheapest.get(served, math.inf))
        for rider, since in boarded.items():
            if time - since - dwell > max_rides[rider] + 1e-9:
                return  # Time only moves on, so no order can deliver this rider any more.
        for rider, since in boarded.items():
            arrival = time + travel[place][there := destinations[rider]]
            if arrival - since - dwell <= max_rides[rider] + 1e-9:
                del (rest := boarded.copy())[rider]
                visit(there, arrival + dwell, rest, free + seats[rider], served, waits, True)
        if len(served) < most and not (dropped and pickups_first):
            for new in everyone - served:
                if (left := free - seats[new]) >= 0:
                    arrival = time + travel[place][there := origins[new]]
                    riders, more = boarded | {new: arrival}, waits + arrival - earliest[new]
                    visit(there, arrival + dwell, riders, left, served | {new}, more, dropped)

    aboard = {int(rider): float(since) for rider, since in riders_of(state, number).items()}
    free = int(vehicle["capacity"]) - sum(seats[rider] for rider in aboard)
    visit(int(vehicle["place"]), float(vehicle["free"]), aboard, free, frozenset(), 0.0, False)
    return cheapest


def best_epoch(state, waiting, penalties):
    """Eq. 1, by trying every way to deal the trips out."""
    best = {frozenset(): 0.0}
    for number in range(len(state.vehicles)):
        routes, earlier = cheapest_routes(state, number, waiting), dict(best)
        for taken, cost in earlier.items():
            for served, waits in routes.items():
                if not taken & served:
                    best[taken | served] = min(best.get(taken | served, math.inf), cost + waits)
    put_off = dict(zip(waiting.tolist(), penalties, strict=True))
    return min(
        cost + sum(put_off[r] for r in put_off.keys() - taken) for taken, cost in best.items()
    )
