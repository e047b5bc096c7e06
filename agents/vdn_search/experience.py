"""Plays days with `vdn-search`, and keeps of each what its value learns from.

The state is the plan that a decision has made. Its estimate is the cost so far plus that of the
plan, and the value is what the calls to come will add to that. So a step's cost is the rise in the
estimate, and the costs of a day add up to its objective less the first estimate.
"""

from collections.abc import Sequence

import numpy as np

from flexride.agents.flexbus.services import play_day
from flexride.agents.replay_buffer import Arrays
from flexride.agents.vdn_search.agent import VdnSearchAgent
from flexride.core.compiled import kernel
from flexride.core.flexbus.itinerary import Itineraries
from flexride.core.flexbus.state import (
    NOBODY,
    REJECTED,
    WAITING,
    FlexBusState,
    Floats,
    Integers,
    Records,
    unfairness,
)
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.anticipation.features import (
    FEATURES,
    KNOWN_WORK,
    Rows,
    cost_unit,
    describe_route,
    describe_unserved,
)
from flexride.heuristics.flexbus.anticipation.value_search import Valuation
from flexride.heuristics.flexbus.routes import BusRoutes, objective

# In a day's arrays, each row of `legs` has its route and each route its decision. Each row of
# `arrivals` is a request that is new to the plan, and has the decision before it. `costs` and
# `rides` are the cost and the time from each decision to the next.
_COUNTED_IN = {
    "leg_routes": "route_decisions",
    "route_decisions": "costs",
    "arrival_steps": "costs",
}


class RecordingAgent(VdnSearchAgent):
    """Plays as `vdn-search` does, and notes the plan of each decision."""

    def play(self, env: FlexBusEnv, seed: int) -> tuple[Arrays, float]:
        """Return the arrays of a training day, and its objective."""
        self._planned_requests: set[int] = set()
        self._decisions: list[tuple[Rows, Integers, Rows, float, float]] = []
        total, spent = play_day(env, self, seed)
        legs, lengths, arrivals, planned, times = zip(*self._decisions, strict=True)
        steps, estimates = np.arange(len(times)), np.add(spent, planned)
        leg_counts = np.concatenate(lengths)
        day = {
            "legs": np.concatenate(legs).astype(np.float16),
            "leg_routes": np.arange(len(leg_counts)).repeat(leg_counts),
            "route_decisions": steps.repeat([len(each) for each in lengths]),
            "arrivals": np.concatenate([arrivals[0][:0], *arrivals[1:]]).astype(np.float16),
            "arrival_steps": steps[:-1].repeat([len(each) for each in arrivals[1:]]),
            "costs": (np.diff(estimates, append=total) / self._unit).astype(np.float32),
            "rides": (np.diff(times, append=np.inf) / self._demand.ride).astype(np.float32),
        }
        return day, total

    def _plan(self, situation: FlexBusState, is_new_period: bool) -> Itineraries:
        settled = situation.requests[~self._to_plan(situation)]
        waited = np.where(
            settled["status"] == REJECTED, settled["revealed_at"], settled["picked_at"]
        )
        self._settled_cost = situation.rules.fairness_weight * _unfairness(settled, waited)
        self._unit = cost_unit(situation, self._demand)
        return super()._plan(situation, is_new_period)

    def _itineraries_of(self, routes: BusRoutes, valuation: Valuation) -> Itineraries:
        numbers, buses = routes.situation.requests["number"].tolist(), len(routes.lengths)
        new = np.array([n not in self._planned_requests for n in numbers], np.bool_)
        self._planned_requests.update(numbers)
        rows = np.empty((3 * len(numbers) + 2 * buses, FEATURES), np.float32)
        lengths = np.empty(len(numbers) + buses, np.int64)
        legs, count, end = _describe_decision(routes, valuation, new, rows, lengths)
        planned = self._settled_cost + objective(routes) + valuation.rests["cost"].sum()
        self._decisions.append(
            (rows[:legs], lengths[:count], rows[legs:end], planned, routes.situation.now)
        )
        return super()._itineraries_of(routes, valuation)


def joined(days: Sequence[Arrays]) -> Arrays:
    """Return the arrays of several days as those of one."""
    batch = {}
    for name in days[0]:
        arrays = [day[name] for day in days]
        if counted_in := _COUNTED_IN.get(name):
            starts = np.cumsum([0, *(len(day[counted_in]) for day in days)])
            arrays = [array + start for array, start in zip(arrays, starts, strict=False)]
        batch[name] = np.concatenate(arrays)
    return batch


@kernel
def _unfairness(requests: Records, waited_until: Floats) -> float:
    return unfairness(requests, waited_until)


@kernel
def _describe_decision(
    routes: BusRoutes, valuation: Valuation, new: Records, out: Rows, lengths: Integers
) -> tuple[int, int, int]:
    """Write the rows of the routes and unserved calls, and then those of the `new` requests.

    Returns the number of the first rows, that of their routes, and that of all rows.
    """
    situation, outlook, buses = routes.situation, valuation.outlook, len(routes.lengths)
    rows = count = 0
    for at in range(buses + len(new)):
        if at < buses:
            lengths[count] = describe_route(routes, at, valuation.rests[at], outlook)
        else:
            request = situation.requests[at - buses]
            if request.reserved or request.status != WAITING or routes.bus_of[at - buses] != NOBODY:
                continue
            lengths[count] = describe_unserved(situation, at - buses, outlook)
        for leg in range(lengths[count]):
            for feature in range(FEATURES):
                out[rows + leg, feature] = outlook.rows[leg, feature]
        rows, count = rows + lengths[count], count + 1
    legs = rows
    for index in range(len(new)):
        if new[index]:
            describe_unserved(situation, index, outlook)
            for feature in range(FEATURES):  # Earlier decisions have a say in the known work.
                out[rows, feature] = 0 if feature == KNOWN_WORK else outlook.rows[0, feature]
            rows += 1
    return legs, count, rows
