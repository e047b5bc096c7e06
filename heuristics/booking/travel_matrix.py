"""A travel-time matrix that is updated in place as trips are booked and cancelled."""

import numpy as np

from flexride.core.travel_times import TravelTimes


class TravelMatrix:
    """Travel times among a changing list of places. Call `grow` first to make room for them."""

    def __init__(self, roads: TravelTimes) -> None:
        self.roads = roads
        self.places: list[str] = []
        self._points = np.zeros((0, 2))
        self.travel = self.travel_into = np.zeros((0, 0))

    def put(self, first: int, places: list[str]) -> None:
        """Number these places from `first` on, replacing any that had those numbers."""
        new = slice(first, first + len(places))
        if self.places[new] == places:
            return
        points = np.array([self.roads.locate(place) for place in places], np.float64)
        self.places[new] = places
        count = len(self.places)
        self._points[new] = points
        outward = inward = self.roads.between(points, self._points[:count])
        if self.travel_into is not self.travel:
            inward = self.roads.between(self._points[:count], points).T
            self.travel_into[new, :count], self.travel_into[:count, new] = inward, outward.T
        self.travel[new, :count], self.travel[:count, new] = outward, inward.T

    def copy(self, source: int, target: int) -> None:
        count = len(self.places)
        self.places[target], self._points[target] = self.places[source], self._points[source]
        for matrix in (self.travel, self.travel_into):
            matrix[target, :count] = matrix[source, :count]
            matrix[:count, target] = matrix[:count, source]

    def keep(self, count: int) -> None:
        del self.places[count:]

    def grow(self, size: int) -> None:
        more = max(size - len(self._points), 0)
        self._points = np.pad(self._points, ((0, more), (0, 0)))
        self.travel = np.pad(self.travel, (0, more))
        symmetric = self.roads.network is None
        self.travel_into = self.travel if symmetric else np.pad(self.travel_into, (0, more))
