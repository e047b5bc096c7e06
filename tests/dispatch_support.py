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
    """A board at `NOW` whose vehicles have riders, and the trips that wait."""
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
    board = make_fleet_state(make_instance(rules, city, fleet, requests))
    insert_waiting(board, np.arange(riding, dtype=np.int32), no_outlook(board))
    drive_until(board, NOW)
    return board, np.flatnonzero(np.isinf(board.trips["picked"])).astype(np.int32)


def no_outlook(board):
    return TerminalValues(np.zeros(len(board.travel)), NOW)


def riders_of(board, number):
    """With the time that each was picked up."""
    trips = board.trips
    aboard = (
        (trips["vehicle"] == number) & np.isfinite(trips["picked"]) & np.isinf(trips["dropped"])
    )
    return {int(at): trips["picked"][at] for at in np.flatnonzero(aboard)}


def waits_on(board, number, stops):
    """Of a route that keeps every rule."""
    vehicle, boarded, waits = board.vehicles[number], riders_of(board, number), 0.0
    place, time = vehicle["place"], vehicle["free"]
    for rider, leaves in (divmod(int(stop), 2) for stop in stops):
        trip = board.trips[rider]
        there = trip["destination" if leaves else "origin"]
        place, time = there, time + board.travel[place, there]
        if leaves:
            assert time - boarded.pop(rider) - board.dwell <= trip["max_ride"] + 1e-6
        else:
            boarded[rider], waits = time, waits + time - trip["earliest"]
            assert board.trips["seats"][list(boarded)].sum() <= vehicle["capacity"]
        time += board.dwell
    assert not boarded
    return waits


def cheapest_routes(board, number, waiting, most=math.inf, pickups_first=False):
    """The least waits with which the vehicle can serve each set of trips, by trying every order."""
    trips = [dict(zip(board.trips.dtype.names, row, strict=True)) for row in board.trips.tolist()]
    vehicle, cheapest = board.vehicles[number], {}

    def visit(place, time, boarded, served, waits, dropped):
        if not boarded:
            cheapest[served] = min(waits, cheapest.get(served, math.inf))
        for rider, since in boarded.items():
            there = trips[rider]["destination"]
            arrival = time + board.travel[place, there]
            if arrival - since - board.dwell <= trips[rider]["max_ride"] + 1e-9:
                rest = {other: boarded[other] for other in boarded if other != rider}
                visit(there, arrival + board.dwell, rest, served, waits, True)
        if len(served) < most and not (dropped and pickups_first):
            for new in set(waiting.tolist()) - served:
                if sum(trips[each]["seats"] for each in (*boarded, new)) <= vehicle["capacity"]:
                    there = trips[new]["origin"]
                    arrival = time + board.travel[place, there]
                    more = waits + arrival - trips[new]["earliest"]
                    visit(
                        there,
                        arrival + board.dwell,
                        boarded | {new: arrival},
                        served | {new},
                        more,
                        dropped,
                    )

    visit(vehicle["place"], vehicle["free"], riders_of(board, number), frozenset(), 0.0, False)
    return cheapest


def best_epoch(board, waiting, penalties):
    """Eq. 1, by trying every way to deal the trips out."""
    best = {frozenset(): 0.0}
    for number in range(len(board.vehicles)):
        routes, earlier = cheapest_routes(board, number, waiting), dict(best)
        for taken, cost in earlier.items():
            for served, waits in routes.items():
                if not taken & served:
                    best[taken | served] = min(best.get(taken | served, math.inf), cost + waits)
    put_off = dict(zip(waiting.tolist(), penalties, strict=True))
    return min(
        cost + sum(put_off[r] for r in put_off.keys() - taken) for taken, cost in best.items()
    )
