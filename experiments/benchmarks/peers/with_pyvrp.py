"""Solving with PyVRP, at its default parameters. It has no ride limits."""

import time

import pyvrp

from flexride.experiments.benchmarks.peers.problem import IntegerProblem
from flexride.heuristics.routing.routes import Orders


def solve(problem: IntegerProblem, seconds: float, seed: int) -> Orders | None:
    """Solve with a fixed cost per vehicle, which does as well as `minimise_fleet` in less time."""
    deadline, data = time.monotonic() + seconds, _data(problem)
    stop = pyvrp.stop.MaxRuntime(max(deadline - time.monotonic(), 0))
    best = pyvrp.solve(data, stop, seed, collect_stats=False).best
    if not best.is_feasible():
        return None
    return [
        [2 * stop.idx + stop.is_delivery() for stop in route if stop.is_shipment()]
        for route in best.routes()
    ]


def _data(problem: IntegerProblem) -> pyvrp.ProblemData:
    shipments = [
        pyvrp.Shipment(pickup.place, dropoff.place, *pickup[1:], *dropoff[1:], amount=[seats])
        for pickup, dropoff, seats in zip(
            problem.visits[::2], problem.visits[1::2], problem.seats, strict=True
        )
    ]
    fleet = pyvrp.VehicleType(
        problem.vehicles,
        [problem.capacity],
        fixed_cost=problem.vehicle_cost,
        tw_early=problem.start.earliest,
        tw_late=problem.end.latest,
    )
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in problem.distance],
        clients=[],
        depots=[pyvrp.Depot(problem.start.place)],
        vehicle_types=[fleet],
        distance_matrices=[problem.distance],
        duration_matrices=[problem.duration],
        shipments=shipments,
    )
