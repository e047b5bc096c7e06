"""Removes from a situation all that would tell of requests that are still hidden."""

import numpy as np

from flexride.core.flexbus.state import FlexBusState


class RevealedView:
    """Shows the situations of one day with only the stops and the numbers of known requests.

    A request's index in the day would tell how many hidden ones come before it.
    """

    def __init__(self, initial: FlexBusState, fixed_stops: int) -> None:
        self._numbers = initial.requests["revealed_at"].argsort(kind="stable").argsort()
        self._fixed_stops, self._all_fixed = fixed_stops, fixed_stops == len(initial.stops)
        self._travel, self._stops = np.empty((0, 0)), initial.stops[:0]

    def of(self, situation: FlexBusState) -> FlexBusState:
        """Return the view of a situation, whose requests are renumbered in place."""
        requests = situation.requests
        requests["number"] = self._numbers[requests["number"]]
        if self._all_fixed:
            return situation
        # The instance lists its stops in the order in which they become known.
        used = requests["origin"], requests["destination"], situation.buses["stop"]
        count = max(self._fixed_stops, int(np.concatenate(used).max()) + 1)
        if count != len(self._stops):
            self._travel = situation.travel[:count, :count].copy()
            self._stops = situation.stops[:count].copy()
        return situation._replace(travel=self._travel, stops=self._stops)
