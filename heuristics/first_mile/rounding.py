"""Rounds a fractional or overlapping set of first-mile columns to a feasible plan."""

import math
from collections.abc import Iterable

import numpy as np

from flexride.heuristics.columns import WORTHWHILE, Numbers
from flexride.heuristics.first_mile.alns.repair import completed
from flexride.heuristics.first_mile.model import Model, Trip
from flexride.heuristics.first_mile.paths import Paths
from flexride.heuristics.first_mile.schedule import schedule
from flexride.heuristics.master import Floats, Relaxed


def support(paths: Paths, relaxed: Relaxed) -> tuple[Numbers, Floats]:
    """Return the columns with a positive LP value and those values, largest first."""
    used = np.flatnonzero(relaxed.values > WORTHWHILE)
    used = used[np.argsort(-relaxed.values[used], kind="stable")]
    return paths.pool.entered[used], relaxed.values[used]


def rounded(paths: Paths, relaxed: Relaxed) -> list[Trip]:
    return reconciled(paths.model, paths.trips_of(support(paths, relaxed)[0]), overlap=False)


def reconciled(model: Model, trips: Iterable[Trip], overlap: bool) -> list[Trip]:
    """Take each trip in turn while a car is free for it, then insert the remaining requests.

    A trip that repeats a served request is skipped, or with `overlap` is kept without that request.
    """
    cars, served, kept = model.kinds["cars"].tolist(), set[int](), []
    for kind, order in trips:
        trip = Trip(kind, tuple(request for request in order if request not in served))
        wanted = trip.order and (overlap or trip.order == order)
        if wanted and cars[kind] and math.isfinite(schedule(model, trip)[0]):
            cars[kind] -= 1
            served.update(trip.order)
            kept.append(trip)
    return completed(model, kept)
