"""Rounds a fractional or overlapping set of first-mile columns to a feasible plan."""

import math
from collections.abc import Iterable

import numpy as np

from flexride.heuristics.arrays import Numbers
from flexride.heuristics.colgen.column_pool import LP_TOLERANCE
from flexride.heuristics.colgen.master import Floats, LpSolution
from flexride.heuristics.first_mile.alns.repair import complete_by_insertion
from flexride.heuristics.first_mile.master import FirstMileMaster
from flexride.heuristics.first_mile.model import CarTrip, FirstMileModel
from flexride.heuristics.first_mile.schedule import schedule


def lp_support(paths: FirstMileMaster, relaxed: LpSolution) -> tuple[Numbers, Floats]:
    """Return the columns with a positive LP value and those values, largest first."""
    used = np.flatnonzero(relaxed.values > LP_TOLERANCE)
    used = used[np.argsort(-relaxed.values[used], kind="stable")]
    return paths.pool.entered[used], relaxed.values[used]


def round_solution(paths: FirstMileMaster, relaxed: LpSolution) -> list[CarTrip]:
    return make_feasible(paths.model, paths.trips_of(lp_support(paths, relaxed)[0]), overlap=False)


def make_feasible(model: FirstMileModel, trips: Iterable[CarTrip], overlap: bool) -> list[CarTrip]:
    """Take each trip in turn while a car is free for it, then insert the remaining requests.

    A trip that repeats a served request is skipped, or with `overlap` is kept without that request.
    """
    cars, served, kept = model.kinds["cars"].tolist(), set[int](), []
    for kind, order in trips:
        trip = CarTrip(kind, tuple(request for request in order if request not in served))
        wanted = trip.order and (overlap or trip.order == order)
        if wanted and cars[kind] and math.isfinite(schedule(model, trip)[0]):
            cars[kind] -= 1
            served.update(trip.order)
            kept.append(trip)
    return complete_by_insertion(model, kept)
