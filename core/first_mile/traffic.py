"""Travel times that change during the day."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from flexride.core.network import Matrix, Network
from flexride.core.travel_times import TravelTimes

FREE_FLOW = -math.inf  # a time before any change


class TrafficChange(NamedTuple):
    """A traffic change: from `time` on, a link (or every road) takes `factor` times as long."""

    time: float
    factor: float
    link: tuple[str, str] | None = None


class Traffic:
    """Time-dependent travel times. A drive takes the time that applies when it begins."""

    def __init__(self, network: Network | None, pace: float, changes: Iterable[TrafficChange] = ()):
        self.network, self._pace = network, pace
        self.changes = sorted(changes, key=lambda change: change.time)
        factor, roads, slowed = 1.0, TravelTimes(network, pace), dict[tuple[str, str], float]()
        self.starts, self._phases = [FREE_FLOW], [(factor, roads)]
        for time, together in groupby(self.changes, lambda change: change.time):
            before = dict(slowed)
            for change in together:
                if network is not None and change.link is not None:
                    slowed[change.link] = change.factor * network.links[change.link]
                else:
                    factor = change.factor
            if network is not None and slowed != before:
                roads = TravelTimes(replace(network, links={**network.links, **slowed}), pace)
            self.starts.append(time)
            self._phases.append((factor, roads))

    def changed(self, changes: Iterable[TrafficChange]) -> "Traffic":
        return Traffic(self.network, self._pace, changes)

    def locate(self, places: Sequence[str]) -> Matrix:
        """Return the places as points. Raises `InputError` for an unknown place."""
        return np.array([self._phases[0][1].locate(place) for place in places])

    def matrix(self, tails: Sequence[str], heads: Sequence[str], time: float = FREE_FLOW) -> Matrix:
        factor, roads = self._phases[bisect_right(self.starts, time) - 1]
        return factor * roads.between(self.locate(tails), self.locate(heads))

    def minutes(self, tail: str, head: str, time: float = FREE_FLOW) -> float:
        return float(self.matrix([tail], [head], time)[0, 0])

    def soonest(self, tail: str, head: str, free: float) -> float:
        """Return the earliest arrival of a car that may leave at `free`, or wait out a jam."""
        arrival = free + self.minutes(tail, head, free)
        for start in self.starts:
            if free < start < arrival:
                arrival = min(arrival, start + self.minutes(tail, head, start))
        return arrival
