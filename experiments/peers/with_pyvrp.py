"""PyVRP, with its default parameters. It has no ride limits."""

import os
import time
import warnings

import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning

from flexride.experiments.peers.problem import WholeProblem
from flexride.heuristics.routing.routes import Orders

FLEET_SHARE = float(os.environ.get("FS", 0.5))
MULT = float(os.environ.get("FM", 1))


def solve(problem: WholeProblem, seconds: float, seed: int) -> Orders | None:
    started, data = time.monotonic(), _data(problem)

    def until(share: float) -> pyvrp.stop.MaxRuntime:
        return pyvrp.stop.MaxRuntime(max(started + share * seconds - time.monotonic(), 0))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PenaltyBoundWarning)  # A fleet that is too small is tried.
        if FLEET_SHARE:
            fleet = pyvrp.minimise_fleet(data, until(FLEET_SHARE), seed)
            data = data.replace(vehicle_types=[fleet])
        best = pyvrp.solve(data, until(1), seed, collect_stats=False).best
    if not best.is_feasible():
        return None
    return [
        [2 * stop.idx + stop.is_delivery() for stop in route if stop.is_shipment()]
        for route in best.routes()
    ]


def _data(problem: WholeProblem) -> pyvrp.ProblemData:
    shipments = [
        pyvrp.Shipment(pickup.place, dropoff.place, *pickup[1:], *dropoff[1:], amount=[seats])
        for pickup, dropoff, seats in zip(
            problem.visits[::2], problem.visits[1::2], problem.seats, strict=True
        )
    ]
    fleet = pyvrp.VehicleType(
        problem.vehicles,
        [problem.capacity],
        fixed_cost=int(problem.vehicle_cost * MULT),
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
