"""Travel times computed on demand, for places that are not known in advance."""

import math

import numpy as np

from flexride.core.errors import InputError
from flexride.core.network import (
    EARTH_RADIUS_KM,
    Matrix,
    Network,
    great_circle_km,
    parse_place,
)

Point = tuple[float, float]  # radians of latitude and longitude, or a node's number and 0

_MAX_CACHED = 2**28  # travel times, which take 2 GB


class TravelTimes:
    """Travel times over a network or, without one, at a fixed pace per great-circle km."""

    def __init__(self, network: Network | None, pace: float) -> None:
        self.network, self._pace = network, pace
        self._rows: dict[int, Matrix] = {}

    def locate(self, place: str) -> Point:
        if self.network is not None:
            if place not in self.network.index:
                hint = "; coordinates need no --network" if parse_place(place) else ""
                raise InputError(f"unknown node: {place} is not in the network{hint}")
            return self.network.index[place], 0
        if (degrees := parse_place(place)) is None:
            raise InputError(f"{place} is not LAT,LON; node ids need a --network")
        return math.radians(degrees[0]), math.radians(degrees[1])

    def between(self, sources: Matrix, targets: Matrix) -> Matrix:
        """Return the travel times in minutes from each source point to each target point."""
        if self.network is None:
            return great_circle_km(sources, targets) * self._pace
        numbers, columns = sources[:, 0].astype(int).tolist(), targets[:, 0].astype(int)
        return np.array([self._minutes_from(self.network, number)[columns] for number in numbers])

    def _minutes_from(self, network: Network, number: int) -> Matrix:
        if (row := self._rows.get(number)) is None:
            row = network.minutes_from(number)
            if len(self._rows) * len(row) < _MAX_CACHED:
                self._rows[number] = row
        return row

    def zone(self, place: str, km: float) -> str:
        """Return the id of the grid cell, `km` wide, that holds a place. A node is its own zone."""
        lat, lon = self.locate(place)
        if self.network is not None:
            return place
        cell = km / EARTH_RADIUS_KM
        row = math.floor(lat / cell)
        return f"{row}:{math.floor(lon * math.cos(row * cell) / cell)}"
