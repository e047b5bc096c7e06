"""Detection of trips that no vehicle could serve, even with nothing else to do."""

from dataclasses import replace

import numpy as np

from flexride.core.routing.instance import RoutingInstance
from flexride.heuristics.routing.model import NODE, trip_nodes
from flexride.heuristics.routing.schedule import EPSILON

# In the order tested. A trip gets the reason of the vehicle that passes the most tests.
_REASONS = (
    "no path leads from its origin to its destination",
    "the direct ride is longer than its ride limit",
    "no ride fits between its pickup window and its drop-off window",
    "it needs more seats than any vehicle has",
    "no path leads to it from a depot and back",
    "no vehicle with the seats can reach its pickup in time",
    "no vehicle with the seats can serve it and be back in time",
    "serving it alone takes longer than a route may last",
)
OUT_OF_HOURS = _REASONS[-3:]


def unservable_trips(instance: RoutingInstance) -> dict[str, str]:
    """Return the reason why each such trip cannot be served, by trip id."""
    travel = instance.travel
    with np.errstate(invalid="ignore"):  # A missing path gives inf - inf.
        nodes = np.array(
            [node for trip in instance.trips for node in trip_nodes(trip, travel)], NODE
        )
        pickup, dropoff = nodes[::2], nodes[1::2]
        ride = pickup["dwell"] + travel[pickup["place"], dropoff["place"]]
        passed = np.zeros(len(pickup), np.int64)
        for vehicle in dict.fromkeys(replace(vehicle, id="") for vehicle in instance.vehicles):
            out = travel[vehicle.start, pickup["place"]]
            back = dropoff["dwell"] + travel[dropoff["place"], vehicle.end]
            boards = np.maximum(vehicle.earliest + out, pickup["earliest"])
            ends = np.maximum(boards + ride, dropoff["earliest"]) + back
            duration = np.maximum(out + ride + back, ends - (pickup["latest"] - out))
            tests = (
                np.isfinite(ride),
                ride <= pickup["reach"] + EPSILON,
                pickup["earliest"] <= pickup["latest"] + EPSILON,
                pickup["seats"] <= vehicle.capacity,
                np.isfinite(out + back),
                boards <= pickup["latest"] + EPSILON,
                ends <= vehicle.latest + EPSILON,
                duration <= vehicle.max_duration + EPSILON,
            )
            passed = np.maximum(passed, np.cumprod(tests, axis=0).sum(axis=0))
            if passed.min() == len(_REASONS):
                break
    counts = zip(instance.trips, passed.tolist(), strict=True)
    return {trip.id: _REASONS[count] for trip, count in counts if count < len(_REASONS)}
