"""Building the dial-a-ride instance of a day whose pickup windows are fixed."""

from collections.abc import Sequence

import numpy as np

from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.core.roads import Roads
from flexride.core.routing.instance import Instance


def make_instance(
    rules: Terms, roads: Roads, enquiries: Sequence[Enquiry], windows: Sequence[Window]
) -> Instance:
    places = rules.base, *(end for each in enquiries for end in (each.origin, each.destination))
    points = np.array([roads.locate(place) for place in places], np.float64)
    travel = roads.between(points, points)
    trips = tuple(
        rules.trip(enquiry, window, place, float(travel[place, place + 1]))
        for place, enquiry, window in zip(range(1, len(places), 2), enquiries, windows, strict=True)
    )
    vehicles = tuple(map(rules.vehicle, range(max(len(trips), 1))))
    return Instance("booking", places, travel, trips, vehicles, "duration", numbered_fleet=True)
