"""Small routing instances, and a judge of routes that is a linear program and nothing of ours."""

import itertools
import math

import highspy
import numpy as np

from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, ServiceTask, Trip

# The depot and all stops lie on one line, 5 apart.
CORDEAU = """2 2 200 3 30
0 0 0 0 0 0 480
1 3 4 3 1 20 35
2 6 8 3 2 0 1440
3 9 12 3 -1 0 1440
4 12 16 3 -2 60 75
5 0 0 0 0 0 400
"""
LI_LIM = """3 20 1
0 0 0 0 0 200 0 0 0
1 3 4 -10 20 90 1 2 0
2 6 8 10 0 50 2 0 1
"""
SARTORI = """NAME: tiny
SIZE: 3
CAPACITY: 20
NODES
0 41.1 2.1 0 0 200 0 0 0
1 41.2 2.1 -10 20 90 1 2 0
2 41.3 2.1 10 0 50 2 0 1
EDGES
0 5 10
7 0 5
10 5 0
EOF
"""


def random_instance(seed, trips=4, vehicles=1, *, rides=True, minimise="distance", optional=False):
    """One-way travel times that keep the triangle inequality, and tight limits of every kind."""
    rng = np.random.default_rng(seed)
    places = 2 * trips + 2
    points, heights = rng.uniform(0, 10, (places, 2)), rng.uniform(0, 3, places)
    travel = np.linalg.norm(points[:, None] - points, axis=2)
    travel += np.maximum(heights - heights[:, None], 0)
    if seed % 2:  # Whole numbers make limits that are met exactly.
        travel = np.ceil(travel)

    def call(place, opens, width):
        return ServiceTask(place, float(opens), float(opens + width), float(rng.integers(0, 3)))

    requests = []
    for number in range(trips):
        origin, opens = 2 + 2 * number, rng.integers(10, 20 + 15 * trips // vehicles)
        ends = [call(origin, 0, 999), call(origin + 1, 0, 999)]
        narrow = rng.integers(2)
        ends[narrow] = call(origin + narrow, opens + 20 * narrow, rng.integers(0, 40))
        max_ride = math.ceil(travel[origin, origin + 1]) + float(rng.integers(0, 25))
        penalty = float(rng.integers(0, 50)) if optional and rng.random() < 0.6 else math.inf
        seats = int(rng.integers(1, 3))
        requests.append(Trip(f"r{number}", *ends, seats, max_ride if rides else math.inf, penalty))
    fleet = [
        RoutingVehicle(
            f"v{number}",
            *rng.integers(2, size=2).tolist(),
            capacity=int(rng.integers(2, 6)),
            earliest=float(rng.integers(0, 10)),
            latest=60.0 + 30 * trips,
            max_duration=float(rng.integers(50, 51 + 25 * trips)),
            cost=float(rng.integers(0, 30)),
        )
        for number in range(vehicles)
    ]
    names = tuple(map(str, range(places)))
    return RoutingInstance("darp", names, travel, tuple(requests), tuple(fleet), minimise)


def schedule_by_lp(instance, vehicle, order, goal="duration", most_duration=math.inf):
    """The least `duration`, or passenger time `on board`, of the order; None if it is invalid."""
    trips = [instance.trips[node // 2] for node in order]
    loads = np.cumsum([t.seats * (-1) ** node for t, node in zip(trips, order, strict=True)])
    if loads.max() > vehicle.capacity:
        return None
    calls = _calls(instance, vehicle, order)
    unit = np.eye(len(calls))
    rows = [unit[at] - unit[at + 1] for at in range(len(calls) - 1)]
    limits = [-a.dwell - instance.travel[a.place, b.place] for a, b in itertools.pairwise(calls)]
    rows.append(unit[-1] - unit[0])
    limits.append(min(vehicle.max_duration, most_duration, 1e6))
    on_board = np.zeros(len(calls))
    for at, (trip, node) in enumerate(zip(trips, order, strict=True), start=1):
        if node % 2:
            rows.append(unit[at] - unit[1 + order.index(node - 1)])
            limits.append(min(trip.pickup.dwell + trip.max_ride, 1e6))
            on_board += trip.seats * rows[-1]
    weights = unit[-1] - unit[0] if goal == "duration" else on_board
    return _least(weights, np.array(rows), limits, [(c.earliest, c.latest) for c in calls])


def cost_by_lp(instance, vehicle, order):
    if not order:
        return 0.0
    duration = schedule_by_lp(instance, vehicle, order)
    if duration is None:
        return math.inf
    legs = itertools.pairwise(_calls(instance, vehicle, order))
    distance = sum(instance.travel[a.place, b.place] for a, b in legs)
    return vehicle.cost + (duration if instance.minimise == "duration" else distance)


def insertions(order, request):
    """Every order with the request added, by the two positions that its stops come after."""
    pairs = itertools.combinations_with_replacement(range(len(order) + 1), 2)
    pickup, dropoff = 2 * request, 2 * request + 1
    return {(i, j): [*order[:i], pickup, *order[i:j], dropoff, *order[j:]] for i, j in pairs}


def optimum(instance):
    """By enumeration: the fewest required trips left out, and then the least objective."""
    numbers = range(len(instance.trips))
    cheapest = []
    for vehicle in instance.vehicles:
        valid = {(): [([], 0.0)]}
        for request in numbers:
            for served, routes in list(valid.items()):
                longer = [new for old, _ in routes for new in insertions(old, request).values()]
                costed = [(order, cost_by_lp(instance, vehicle, order)) for order in longer]
                valid[*served, request] = [each for each in costed if each[1] < math.inf]
        cheapest.append({key: min(c for _, c in each) for key, each in valid.items() if each})
    best = (math.inf, math.inf)
    for choice in itertools.product(*cheapest):
        served = list(itertools.chain(*choice))
        if len(served) == len(set(served)):
            left = [instance.trips[number] for number in numbers if number not in served]
            cost = sum(costs[key] for costs, key in zip(cheapest, choice, strict=True))
            cost += sum(trip.penalty for trip in left if not trip.required)
            best = min(best, (sum(trip.required for trip in left), cost))
    return best


def write_city(path, requests, seed=0):
    """A table of trips between random points of a city 20 km across, and the options for it."""
    rng = np.random.default_rng(seed)
    lines = ["id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers"]
    for number in range(requests):
        lat, lon = rng.uniform(-0.09, 0.09, (2, 2)) + np.array([[35], [-85]])
        places = f"{lat[0]:.5f},{lon[0]:.5f},{lat[1]:.5f},{lon[1]:.5f}"
        lines.append(f"{number},{places},{rng.integers(360, 1080)},{rng.integers(1, 4)}")
    path.write_text("\n".join(lines) + "\n")
    return {"requests": path, "depot": "35,-85"}


_HIGHS = highspy.Highs()
_HIGHS.silent()
_HIGHS.setOptionValue("presolve", "off")


def _least(weights, rows, limits, bounds):
    """The LP's minimum, or None. SciPy's `linprog` would take far longer to set it up."""
    _HIGHS.clearModel()
    _HIGHS.addVars(len(bounds), *np.array(bounds, float).T.copy())
    _HIGHS.changeColsCost(len(bounds), np.arange(len(bounds)), weights)
    (row, column), count = rows.nonzero(), len(rows)
    starts = np.searchsorted(row, np.arange(count))
    _HIGHS.addRows(
        count, np.full(count, -np.inf), limits, len(row), starts, column, rows[row, column]
    )
    _HIGHS.run()
    if _HIGHS.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert _HIGHS.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return _HIGHS.getObjectiveValue()


def _calls(instance, vehicle, order):
    trips = instance.trips
    between = [trips[node // 2].dropoff if node % 2 else trips[node // 2].pickup for node in order]
    start, end = (
        ServiceTask(at, vehicle.earliest, vehicle.latest) for at in (vehicle.start, vehicle.end)
    )
    return [start, *between, end]
