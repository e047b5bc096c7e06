"""VROOM, at its highest exploration level. It has no ride limits, and no seed."""

from datetime import timedelta

import vroom

from flexride.experiments.peers.problem import Visit, WholeProblem
from flexride.heuristics.routing.routes import Orders


def solve(problem: WholeProblem, seconds: float, seed: int) -> Orders | None:
    model = vroom.Input()
    # With its own matrix it asks no routing server.
    model.set_durations_matrix("car", problem.duration)
    for number in range(problem.vehicles):
        vehicle = vroom.Vehicle(
            number,
            start=problem.start.place,
            end=problem.end.place,
            capacity=[problem.capacity],
            time_window=vroom.TimeWindow(problem.start.earliest, problem.end.latest),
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


def _step(node: int, visit: Visit) -> vroom.ShipmentStep:
    windows = [vroom.TimeWindow(visit.earliest, visit.latest)]
    return vroom.ShipmentStep(node, visit.place, default_service=visit.dwell, time_windows=windows)
