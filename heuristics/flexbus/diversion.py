"""Following an itinerary from stop to stop, so that a bus can be diverted on its way."""

import numpy as np

from flexride.core.flexbus.actions import WAIT, TimedAction
from flexride.core.flexbus.itinerary import DROPOFF, MOVE, PICKUP
from flexride.core.flexbus.state import FlexBusState
from flexride.heuristics.flexbus.follower import ItineraryFollower

_SHORTEST_HOP, _ROUNDING = 0.5, 1e-11  # minutes


class DivertibleFollower(ItineraryFollower):
    """Drives each leg as moves between the stops on its shortest path.

    A bus must finish what it has set out to do. A move commits it only as far as the next stop,
    and the route, its times and its cost stay the same.
    """

    def _action(self, situation: FlexBusState, index_of: dict[int, int], number: int) -> int:
        action = super()._action(situation, index_of, number)
        if action == WAIT and not isinstance(action, TimedAction):
            return action
        kind, goal, time = self.itineraries[number][0]
        if kind in (PICKUP, DROPOFF):
            end = "origin" if kind == PICKUP else "destination"
            goal = int(situation.requests[end][index_of[goal]])
        if (stop := stop_on_the_way(situation, int(situation.buses["stop"][number]), goal)) is None:
            return action
        is_timed = kind in (PICKUP, MOVE)
        return TimedAction(WAIT, time - situation.travel[stop, goal] if is_timed else 0.0, stop)


def stop_on_the_way(situation: FlexBusState, start: int, goal: int) -> int | None:
    """Return the first stop on a shortest path that is no depot, if there is one."""
    depots, travel = situation.rules.depots, situation.travel
    there, onward = travel[start, depots:], travel[depots:, goal]
    between = np.flatnonzero(there + onward <= travel[start, goal] + _ROUNDING).tolist()
    apart = [stop for stop in between if min(there[stop], onward[stop]) > _SHORTEST_HOP]
    return depots + min(apart, key=there.item) if apart else None
