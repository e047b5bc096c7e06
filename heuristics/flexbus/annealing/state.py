"""The working state of one annealing run, and functions that copy and score routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.state import NOBODY, WAITING, FlexBusState, Floats, Integers, Records
from flexride.heuristics.flexbus.annealing.fairness import FAIR_TIME
from flexride.heuristics.flexbus.routes import BusRoutes, objective
from flexride.heuristics.search.rng import RngState, make_rng

MISSED_PENALTY = 1e6  # added for each reservation left out, so that no saving makes up for one
_NEIGHBOURS = 48
_TIME_WEIGHT = 1.5  # of a minute between two requests, against one of driving
_ROWS_AT_ONCE = 256


class MoveOptions(NamedTuple):
    holding: bool = True  # whether pickups may be put off
    blink_rate: float = 0.02  # the probability of skipping an insertion position
    wait_shift: float = 0.0  # the most minutes of random change in a period's total wait
    allow_late: bool = (
        False  # whether a pickup may be late on purpose, to share the next one's ride
    )


class BusSearchState(NamedTuple):
    routes: BusRoutes
    fair: Records  # [requests]
    waiting: Integers  # the requests that are not yet picked up
    neighbours: Integers  # [waiting, some] the most similar requests, starting with itself
    pool: Integers  # [requests] the requests to insert
    keys: Floats  # [requests] by which the pool is sorted
    touched: NDArray[np.bool_]  # [buses] changed since their times were last chosen
    rng: RngState
    options: MoveOptions


def make_search_state(routes: BusRoutes, options: MoveOptions, *seed: int) -> BusSearchState:
    """Build the search state around a copy of the routes."""
    requests = routes.situation.requests
    waiting = np.flatnonzero(requests["status"] == WAITING)
    return BusSearchState(
        copy_of(routes),
        fair=np.zeros(len(requests), FAIR_TIME),
        waiting=waiting,
        neighbours=_neighbours(routes.situation, waiting),
        pool=np.zeros(len(requests), np.int64),
        keys=np.zeros(len(requests)),
        touched=np.ones(len(routes.lengths), np.bool_),
        rng=make_rng(*seed),
        options=options,
    )


def copy_of(routes: BusRoutes) -> BusRoutes:
    # Zeros take no memory until they are written to, and most of this table never is.
    visits = np.zeros(routes.visits.shape, routes.visits.dtype)
    used = slice(int(routes.lengths.max()))
    visits[:, used] = routes.visits[:, used]
    copies = {name: getattr(routes, name).copy() for name in BusRoutes._fields[2:]}
    return routes._replace(visits=visits, **copies)


@helper
def copy_routes(source: BusRoutes, target: BusRoutes) -> None:
    for bus in range(len(source.lengths)):
        target.lengths[bus], target.costs[bus] = source.lengths[bus], source.costs[bus]
        for position in range(source.lengths[bus]):
            target.visits[bus, position] = source.visits[bus, position]
    for index in range(len(source.bus_of)):
        target.bus_of[index] = source.bus_of[index]
        target.waited_until[index] = source.waited_until[index]
        target.not_before[index] = source.not_before[index]


@inlined
def penalised_objective(routes: BusRoutes) -> float:
    """Return the objective plus a large penalty for each missed reservation."""
    missed = 0
    for index in range(len(routes.bus_of)):
        request = routes.situation.requests[index]
        missed += request.reserved & (request.status == WAITING) & (routes.bus_of[index] == NOBODY)
    return objective(routes) + MISSED_PENALTY * missed


def _neighbours(situation: FlexBusState, waiting: Integers) -> Integers:
    requests, travel = situation.requests[waiting], situation.travel
    origins, ends, times = requests["origin"], requests["destination"], requests["earliest"]
    nearest = np.zeros((len(waiting), min(len(waiting), _NEIGHBOURS)), np.int64)
    for first in range(0, len(waiting), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        apart = travel[np.ix_(origins[rows], origins)] + travel[np.ix_(ends[rows], ends)]
        apart = apart + _TIME_WEIGHT * np.abs(times[rows, None] - times)
        np.fill_diagonal(apart[:, rows], -1)
        nearest[rows] = waiting[apart.argsort(axis=1, kind="stable")[:, : nearest.shape[1]]]
    return nearest
