"""The arc-based MILP for trips and shifts (Figure 1 of Lu et al.), solved by HiGHS on small days.

At most one vehicle makes a stop, so the vehicles share its time and load variables. Constraints
beyond the paper's put a pickup before its drop-off, and a route within a candidate shift.
"""

import math
from collections import defaultdict

import numpy as np

from flexride.core.errors import InputError
from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.colgen.mip_model import MipModel
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.shifts.graph import DayGraph, make_day_graph

_MAX_ARCS = 100_000  # over all drivers

Arcs = dict[tuple[int, int], int]  # one vehicle's variables (x), by tail and head


def solve_shifts_milp(day: ShiftInstance, budget: Budget) -> tuple[Orders, bool]:
    """Return the best routes found, and whether they are proven to serve the most trips."""
    graph, model = make_day_graph(day), MipModel()
    drivers = min(day.drivers, len(day.trips))
    if drivers * len(graph.tails) > _MAX_ARCS:
        raise InputError(f"milp is for small days, and {len(day.trips)} trips are too many")
    edges = list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True))
    fleet = [{edge: model.variable(0, 1, integer=True) for edge in edges} for _ in range(drivers)]
    _add_rider_constraints(model, day, [_add_flow(model, graph, arcs) for arcs in fleet])
    nodes, legs = graph.nodes, graph.nodes["dwell"][graph.tails] + graph.minutes
    closes = day.shifts[-1].end
    times = _add_resource(
        model, graph, fleet, nodes["earliest"], nodes["latest"].clip(max=closes), legs
    )
    _add_precedence(model, graph, times, legs[graph.direct])
    seats = nodes["seats"]
    most = graph.capacity + seats.clip(max=0)
    _add_resource(model, graph, fleet, seats.clip(0), most, seats[graph.heads])
    if legs.min() < 1e-3:  # Times alone would then allow a loop of stops.
        first, last = np.zeros(len(nodes)), np.full(len(nodes), len(nodes))
        turns = _add_resource(model, graph, fleet, first, last, np.ones(len(legs)))
        _add_precedence(model, graph, turns, np.ones(len(day.trips)))
    for arcs in fleet:
        _add_shift_constraints(
            model, day, arcs, dict(zip(edges, legs.tolist(), strict=True)), times
        )
    values, proven = model.solve(budget)
    return [] if values is None else [_order(graph, arcs, values) for arcs in fleet], proven


def _add_flow(model: MipModel, graph: DayGraph, arcs: Arcs) -> dict[int, list[int]]:
    """Add Eq. 1c and 1d for a vehicle that may be unused; return the arcs that leave each node."""
    leaving, entering = defaultdict(list), defaultdict(list)
    for (tail, head), arc in arcs.items():
        leaving[tail].append(arc)
        entering[head].append(arc)
    model.row(0, 1, [(arc, 1.0) for arc in leaving[graph.source]])
    for node in range(graph.source):
        _equate(model, leaving[node], entering[node])
        if node % 2:
            _equate(model, leaving[node], leaving[node - 1])
    return leaving


def _add_rider_constraints(
    model: MipModel, day: ShiftInstance, leaving: list[dict[int, list[int]]]
) -> None:
    """Maximise the trips served, with all of a rider's trips or none (Eq. 1a and 1b)."""
    for trips in day.riders:
        served = model.variable(0, 1, -len(trips), integer=True)
        for trip in trips:
            _equate(model, [arc for own in leaving for arc in own[2 * trip]], [served])


def _add_resource(
    model: MipModel,
    graph: DayGraph,
    fleet: list[Arcs],
    low: np.ndarray,
    high: np.ndarray,
    steps: np.ndarray,
) -> list[int]:
    """Add a variable for each stop that grows by an edge's step if it is driven (Eq. 1e to 1i)."""
    levels = [model.variable(low[node], high[node]) for node in range(graph.source)]
    for (tail, head), step in zip(fleet[0], steps.tolist(), strict=True):
        if max(tail, head) < graph.source and (big_m := high[tail] + step - low[head]) > 0:
            driven = [(arcs[tail, head], -big_m) for arcs in fleet]
            model.row(step - big_m, math.inf, [(levels[head], 1.0), (levels[tail], -1.0), *driven])
    return levels


def _add_precedence(model: MipModel, graph: DayGraph, levels: list[int], steps: np.ndarray) -> None:
    for pickup, step in zip(range(0, graph.source, 2), steps.tolist(), strict=True):
        model.row(step, math.inf, [(levels[pickup + 1], 1.0), (levels[pickup], -1.0)])


def _add_shift_constraints(
    model: MipModel,
    day: ShiftInstance,
    arcs: Arcs,
    legs: dict[tuple[int, int], float],
    times: list[int],
) -> None:
    """Keep a vehicle's route within one candidate shift. This replaces Eq. 1g."""
    (opens, ends), step = day.shifts[0], day.routing.vehicles[0].start_step
    shift = model.variable(0, len(day.shifts) - 1, integer=True)
    for (tail, head), arc in arcs.items():
        leg = legs[tail, head]
        big_m = day.shifts[-1].end + leg
        if tail == len(times):
            terms = [(times[head], 1.0), (shift, -step), (arc, -big_m)]
            model.row(opens + leg - big_m, math.inf, terms)
        elif head > len(times):
            terms = [(times[tail], 1.0), (shift, -step), (arc, big_m)]
            model.row(-math.inf, ends - leg + big_m, terms)


def _equate(model: MipModel, left: list[int], right: list[int]) -> None:
    factors = defaultdict[int, float](float)
    for variables, sign in ((left, 1), (right, -1)):
        for variable in variables:
            factors[variable] += sign
    model.row(0, 0, [term for term in factors.items() if term[1]])


def _order(graph: DayGraph, arcs: Arcs, values: np.ndarray) -> list[int]:
    next_trip = {tail: head for (tail, head), arc in arcs.items() if values[arc] > 0.5}
    order = [graph.source]
    while order[-1] in next_trip:
        order.append(next_trip[order[-1]])
    return order[1:-1]
