"""Solving with OR-Tools: parallel cheapest insertion, then guided local search."""

import time
from datetime import timedelta

import numpy as np
from ortools.constraint_solver import pywrapcp
from ortools.constraint_solver import routing_enums_pb2 as enums

from flexride.experiments.benchmarks.peers.problem import IntegerProblem
from flexride.heuristics.routing.routes import Orders


def solve(problem: IntegerProblem, seconds: float, seed: int) -> Orders | None:
    deadline, count, fleet = time.monotonic() + seconds, len(problem.visits), problem.vehicles
    manager = pywrapcp.RoutingIndexManager(count + 2, fleet, [count] * fleet, [count + 1] * fleet)
    model = _model(problem, manager)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = enums.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    search.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromTimedelta(timedelta(seconds=max(deadline - time.monotonic(), 0.01)))
    solution = model.SolveWithParameters(search)
    if model.status() == enums.RoutingSearchStatus.ROUTING_INVALID:
        raise RuntimeError("OR-Tools refused its model or its parameters")
    if solution is None:
        return None
    orders: Orders = [[] for _ in range(fleet)]
    for vehicle, order in enumerate(orders):
        index = model.Start(vehicle)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            order.append(manager.IndexToNode(index))
    return orders if sum(map(len, orders)) == count else None


def _model(problem: IntegerProblem, manager: pywrapcp.RoutingIndexManager) -> pywrapcp.RoutingModel:
    """Build the model from matrices, since callbacks would bring Python into the search."""
    model, visits = pywrapcp.RoutingModel(manager), [*problem.visits, problem.start, problem.end]
    places, _, _, dwells = np.array(visits).T
    distance, duration = (
        each[np.ix_(places, places)] for each in (problem.distance, problem.duration)
    )
    model.SetFixedCostOfAllVehicles(problem.vehicle_cost)
    loads = [load for seats in problem.seats for load in (seats, -seats)] + [0, 0]
    model.AddDimension(model.RegisterUnaryTransitVector(loads), 0, problem.capacity, True, "load")
    transit = model.RegisterTransitMatrix((duration + dwells[:, None]).tolist())
    horizon = max(visit.latest for visit in visits)
    model.AddDimension(transit, horizon, horizon, False, "time")
    clock, solver = model.GetDimensionOrDie("time"), model.solver()
    if problem.by_duration:
        # Driving and dwell on the arcs, where its insertions and penalties can see them.
        model.SetArcCostEvaluatorOfAllVehicles(transit)
        clock.SetSlackCostCoefficientForAllVehicles(1)
    else:
        model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(distance.tolist()))
    for vehicle in range(problem.vehicles):
        for index in (model.Start(vehicle), model.End(vehicle)):
            clock.CumulVar(index).SetRange(problem.start.earliest, problem.end.latest)
        if problem.max_duration < problem.end.latest:
            clock.SetSpanUpperBoundForVehicle(problem.max_duration, vehicle)
    for request, max_ride in enumerate(problem.max_rides):
        pickup, dropoff = indices = [manager.NodeToIndex(2 * request + end) for end in (0, 1)]
        boards, alights = visits[2 * request : 2 * request + 2]
        model.AddPickupAndDelivery(pickup, dropoff)
        solver.Add(model.VehicleVar(pickup) == model.VehicleVar(dropoff))
        solver.Add(clock.CumulVar(pickup) <= clock.CumulVar(dropoff))
        clock.CumulVar(pickup).SetRange(boards.earliest, boards.latest)
        clock.CumulVar(dropoff).SetRange(alights.earliest, alights.latest)
        if max_ride is not None:
            reach = boards.dwell + max_ride
            solver.Add(clock.CumulVar(dropoff) <= clock.CumulVar(pickup) + reach)
            # The windows that the ride limit implies help its insertion heuristic.
            clock.CumulVar(pickup).SetMin(alights.earliest - reach)
            clock.CumulVar(dropoff).SetMax(boards.latest + reach)
        # Without leave to drop requests at a high price, it often finds no first plan.
        for index in indices:
            model.AddDisjunction([index], 100 * horizon)
    return model
