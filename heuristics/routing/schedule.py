"""Feasibility and cost of one route, and the summary that insertion tests read."""

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.heuristics.arrays import Records
from flexride.heuristics.routing.model import RoutingModel

EPSILON = 1e-8  # tolerance for rounding error in times

# `leg` is the drive to the next stop, `load` what is on board during it, and `slack` the
# detour that those riders' limits allow there. `elapsed` counts driving and dwell from the depot,
# without waiting. `earliest` and `latest` bound the start of service over all valid schedules.
STOP = np.dtype(
    [("node", "u4"), ("place", "u4"), ("load", "i4"), ("mate", "u4")]
    + [(name, "f8") for name in ("earliest", "latest", "dwell", "leg", "elapsed", "slack")],
    align=True,
)


@helper
def summarise(
    model: RoutingModel, vehicle: int, stops: Records, positions: NDArray[np.uint32]
) -> float:
    """Fill in a route's summary from its nodes and legs. Returns its cost, or inf if infeasible.

    `positions` is scratch space with an entry for each request.
    """
    limits = model.vehicles[vehicle]
    time, elapsed, distance, load = 0.0, 0.0, 0.0, 0
    for stop in stops:
        node = model.nodes[stop.node]
        time, load = max(time, node.earliest), load + node.seats
        if time > node.latest + EPSILON or load > limits.capacity:
            return np.inf if len(stops) > 2 else 0.0
        stop.earliest, stop.latest, stop.dwell = time, node.latest, node.dwell
        stop.elapsed, stop.load, stop.slack = elapsed, load, np.inf
        time += node.dwell + stop.leg
        elapsed += node.dwell + stop.leg
        distance += stop.leg
    time = np.inf
    for at in range(len(stops) - 1, -1, -1):
        stop = stops[at]
        time = stop.latest = min(stop.latest, time - (stop.leg + stop.dwell))
    if len(stops) == 2:
        return 0.0
    if model.limits_rides and not _enforce_ride_limits(model, stops, positions):
        return np.inf
    # The route is shortest when it leaves as late and ends as early as it can.
    leaves, ends = stops[0].latest, stops[-1].earliest
    duration = max(elapsed, ends - leaves)
    on_duty = ends - duty_start(limits.start_step, stops[0].earliest, leaves, EPSILON)
    if max(duration, on_duty) > limits.max_duration + EPSILON:
        return np.inf
    cost: float = limits.cost + (duration if model.by_duration else distance)
    return cost


@inlined
def duty_start(step: float, opens: float, leaves: float, margin: float) -> float:
    """Return the latest allowed start of a duty that lets the vehicle leave in time."""
    return opens + step * np.floor((leaves - opens + margin) / step) if step else leaves


@inlined
def _enforce_ride_limits(
    model: RoutingModel, stops: Records, positions: NDArray[np.uint32]
) -> bool:
    """Tighten the times to satisfy every ride limit, and return whether that is possible.

    One sweep each way is exact. Delaying a pickup only uses up waiting, and so cannot push a
    rider who boards later over the limit.
    """
    for at in range(1, len(stops) - 1):
        stop = stops[at]
        if stop.node % 2 == 0:
            positions[stop.node // 2] = at
            continue
        boards = positions[stop.node // 2]
        pickup, reach = stops[boards], model.nodes[stop.node].reach
        pickup.mate, slack = at, reach - (stop.elapsed - pickup.elapsed)
        if slack < -EPSILON:
            return False
        for aboard in range(boards, at):
            stops[aboard].slack = min(stops[aboard].slack, slack)
        _advance(stops, at, pickup.latest + reach)
    for at in range(len(stops) - 2, 0, -1):
        stop = stops[at]
        if stop.node % 2 == 0:
            _delay(stops, at, stops[stop.mate].earliest - model.nodes[stop.node].reach)
        if stop.earliest > stop.latest + EPSILON:
            return False
    return True


@inlined
def _advance(stops: Records, at: int, latest: float) -> None:
    while at >= 0 and latest < stops[at].latest:
        stops[at].latest = latest
        at -= 1
        latest -= stops[at].dwell + stops[at].leg


@inlined
def _delay(stops: Records, at: int, earliest: float) -> None:
    while at < len(stops) and earliest > stops[at].earliest:
        stops[at].earliest = earliest
        earliest += stops[at].dwell + stops[at].leg
        at += 1
