"""A day of booking requests, and its dial-a-ride instance once the windows are fixed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.routing.instance import RoutingInstance
from flexride.core.travel_times import TravelTimes


class BookingInstance(NamedTuple):
    """The trips that are asked for on one day, with the rules and the travel times."""

    rules: BookingRules
    roads: TravelTimes
    requests: Sequence[BookingRequest]


def make_instance(
    rules: BookingRules,
    roads: TravelTimes,
    requests: Sequence[BookingRequest],
    windows: Sequence[Window],
) -> RoutingInstance:
    places = rules.base, *(end for each in requests for end in (each.origin, each.destination))
    points = np.array([roads.locate(place) for place in places], np.float64)
    travel = roads.between(points, points)
    trips = tuple(
        rules.trip(request, window, place, float(travel[place, place + 1]))
        for place, request, window in zip(range(1, len(places), 2), requests, windows, strict=True)
    )
    vehicles = tuple(map(rules.vehicle, range(max(len(trips), 1))))
    return RoutingInstance(
        "booking", places, travel, trips, vehicles, "duration", numbered_fleet=True
    )
