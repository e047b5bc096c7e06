"""Possible ends of the day: the trips booked so far, routed together with calls from the past."""

from collections.abc import Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from flexride.core.booking.demand import Demand, Floats
from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.core.roads import Roads
from flexride.heuristics.booking.future import Future, compile_futures

_PHANTOM = ""  # the id of a sampled call, which no real one can have
_SHORTFALL = 3  # More calls are drawn only if so many are lacking, since the forecast wavers.
_WARMTH = 0.3  # Routes that are never cooled stay loose enough to adapt in a few iterations.
_SHARE = 0.7  # of the calls expected that are drawn; more were slower and no better


class Lookahead:
    def __init__(self, terms: Terms, roads: Roads, demand: Demand, count: int, seed: int) -> None:
        self._demand, self._rng = demand, np.random.default_rng(seed)
        self._futures = [Future(terms, roads, own) for own in self._rng.integers(2**31, size=count)]
        self._worked = 0
        if count:
            compile_futures()

    def work(self, expected: float, iterations: int, stop: Event) -> None:
        """Bring each future in line with the calls that are expected, and anneal its routes."""
        for _ in self._futures:
            if stop.is_set():
                return
            # In turn, so that frequent stops starve none.
            future = self._futures[self._worked % len(self._futures)]
            self._worked += 1
            self._refill(future, round(_SHARE * expected), iterations, stop)
            future.stir(iterations, _WARMTH)
            future.make_room(limits_rides=True)  # now, while no caller waits

    def costs(self, enquiry: Enquiry, windows: Sequence[Window], iterations: int) -> Floats:
        """[future, window]: what the trip would add."""
        if not self._futures:
            return np.zeros((0, len(windows)))
        alternatives = self._futures[0].alternatives(enquiry, windows)
        before = [[future.cost()] for future in self._futures]
        after = [each.weigh(enquiry, alternatives, iterations, _WARMTH) for each in self._futures]
        return np.subtract(after, before)

    def book(self, enquiry: Enquiry, window: Window) -> None:
        for future in self._futures:
            future.add(enquiry, window)

    def cancel(self, request: str) -> None:
        for future in self._futures:
            future.remove(future.number_of(request))

    def _refill(self, future: Future, calls: int, iterations: int, stop: Event) -> None:
        phantoms = [at for at, each in enumerate(future.enquiries) if each.id == _PHANTOM]
        for at in sorted(self._rng.permutation(phantoms)[calls:].tolist(), reverse=True):
            future.remove(at)
        if calls - len(phantoms) > _SHORTFALL:
            for each in self._demand.sample(self._rng, calls - len(phantoms)):
                if not stop.is_set() and future.expect(replace(each, id=_PHANTOM)):
                    future.stir(iterations, _WARMTH, around=len(future.enquiries) - 1)
