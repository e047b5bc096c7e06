"""An estimate of unfairness as a separate cost for each pickup, with the other waits fixed."""

import numpy as np

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.state import Record, Records, counts_for_fairness, wait_of
from flexride.heuristics.flexbus.routes import BusRoutes

# The pickup time that gives the period's mean wait, and the cost of a minute on either side.
FAIR_TIME = np.dtype([("time", "f8"), ("sooner", "f8"), ("later", "f8")])


@helper
def find_fair_times(routes: BusRoutes, fair: Records, wait_shift: float = 0.0) -> None:
    """Fill in `fair`, supposing that each period's total wait grows by `wait_shift` minutes."""
    requests, first = routes.situation.requests, 0
    for last in range(1, len(requests) + 1):
        if last == len(requests) or requests[last].period != requests[first].period:
            _fill_period(routes, fair, first, last, wait_shift)
            first = last


@inlined
def _fill_period(
    routes: BusRoutes, fair: Records, first: int, last: int, wait_shift: float
) -> None:
    requests, count, total, balance = routes.situation.requests, 0, 0.0, 0.0
    for index in range(first, last):
        if counts_for_fairness(requests[index]):
            count += 1
            total += wait_of(requests[index], routes.waited_until[index])
    if count < 2:
        return
    mean, weight = (total + wait_shift) / count, routes.situation.rules.fairness_weight / count
    for index in range(first, last):
        if counts_for_fairness(requests[index]):
            balance += np.sign(wait_of(requests[index], routes.waited_until[index]) - mean) / count
    # A longer wait also raises the mean, which suits those above it and not those below.
    for index in range(first, last):
        if counts_for_fairness(requests[index]):
            fair[index].time = requests[index].earliest + mean
            fair[index].sooner, fair[index].later = weight * (1 + balance), weight * (1 - balance)


@inlined
def unfairness_at(fair: Record, time: float) -> float:
    cost: float = max(fair.sooner * (fair.time - time), fair.later * (time - fair.time))
    return cost
