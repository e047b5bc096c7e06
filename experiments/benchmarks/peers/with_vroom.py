"""Solving with VROOM, at its highest exploration. It has no ride limits, waiting cost or seed."""

from datetime import timedelta

import vroom

from flexride.experiments.benchmarks.peers.problem import IntegerProblem, Visit
from flexride.heuristics.routing.routes import Orders

_SHIFT_STEPS, _TRIPS_PER_SHIFT = 10, 40


def solve(problem: IntegerProblem, seconds: float, seed: int) -> Orders | None:
    model = vroom.Input()
    # With its own matrix it asks no routing server.
    model.set_durations_matrix("car", problem.duration)
    for number, hours in enumerate(_hours(problem)):
        vehicle = vroom.Vehicle(
            number,
            start=problem.start.place,
            end=problem.end.place,
            capacity=[problem.capacity],
            time_window=vroom.TimeWindow(*hours),
            costs=vroom.VehicleCosts(fixed=problem.vehicle_cost),
        )
        model.add_vehicle(vehicle)
    for request, seats in enumerate(problem.seats):
        steps = (_step(node, problem.visits[node]) for node in (2 * request, 2 * request + 1))
        model.add_job(vroom.Shipment(*steps, amount=vroom.Amount([seats])))
    solution = model.solve(exploration_level=5, nb_threads=1, timeout=timedelta(seconds=seconds))
    if solution.summary.unassigned:
        return None
    served = solution.routes.query("type in ('pickup', 'delivery')")
    return [route["id"].tolist() for _, route in served.groupby("vehicle_id")]


def _hours(problem: IntegerProblem) -> list[tuple[int, int]]:
    """Return shifts of the longest duration to choose from, since VROOM cannot limit a route's."""
    opens, closes, longest = problem.start.earliest, problem.end.latest, problem.max_duration
    if longest >= closes - opens:
        return [(opens, closes)] * problem.vehicles
    first = max(min(visit.earliest for visit in problem.visits[::2]) - longest // 4, opens)
    last = max(visit.latest for visit in problem.visits) - 3 * longest // 4
    starts = range(first, max(first, last) + longest // _SHIFT_STEPS, longest // _SHIFT_STEPS)
    each = 2 + len(problem.seats) // _TRIPS_PER_SHIFT
    return [(start, start + longest) for start in starts for _ in range(each)]


def _step(node: int, visit: Visit) -> vroom.ShipmentStep:
    windows = [vroom.TimeWindow(visit.earliest, visit.latest)]
    return vroom.ShipmentStep(node, visit.place, default_service=visit.dwell, time_windows=windows)
