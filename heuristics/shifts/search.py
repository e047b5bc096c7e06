"""The default solver: annealing on each thread, with all going on from the best now and then."""

from functools import partial

import numpy as np

from flexride.core.shifts.instance import Day
from flexride.core.threads import Pulse, side_by_side
from flexride.heuristics.budget import Budget
from flexride.heuristics.routing.guide import make_guide
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.search import Found
from flexride.heuristics.routing.state import Numbers
from flexride.heuristics.routing.walker import Walker
from flexride.heuristics.shifts.annealing import Stretch, anneal
from flexride.heuristics.shifts.plans import whole_riders

_HOT, _COLD, _PRIZE = 8.0, 1.0, 30.0  # in the guide's units
_FIRST_SHARE = 0.5  # of the prize for a trip of a rider who is served in part; it falls to 0
_MEETINGS = (0.7, 0.85, 0.95)  # shares of the budget
# After the last, trips are worth any detour, and the driving is trimmed.
_FROZEN, _LAST_PRIZE = 0.1, 1e4


def search(day: Day, budget: Budget, seed: int = 0, threads: int = 1) -> Found:
    model, following = make_model(day.routing), np.empty(len(day.trips), np.int64)
    for trips in day.riders:
        following[trips] = np.roll(trips, -1)
    guide = make_guide(model)
    walkers = [Walker(model, guide, budget, (seed, at), brief=True) for at in range(threads)]
    orders = None
    for until in (*_MEETINGS, 1.0):
        jobs = [partial(_walk, walker, following, orders, until) for walker in walkers]
        list(side_by_side(jobs, threads))
        orders = min(walkers, key=lambda walker: walker.rank).best()
    return Found(whole_riders(day, orders or []), int(walkers[0].tally["iterations"]))


def _walk(
    walker: Walker, following: Numbers, start: list[list[int]] | None, until: float, pulse: Pulse
) -> None:
    tally, unit = walker.tally, walker.guide.unit
    walker.begin(None) if start is None else walker.go_to(start)
    tally["best_missing"] = len(following) + 1  # The engine has ranked it by single trips.
    anneal(walker.model, walker.guide, walker.chain, following, Stretch(0, 0.0, 0.0, 0.0))
    while (spent := walker.spent) < until:
        pulse()
        if (cooled := spent / _MEETINGS[-1]) < 1:
            heat, prize, share = (
                _HOT * (_COLD / _HOT) ** cooled,
                _PRIZE,
                _FIRST_SHARE * (1 - cooled),
            )
        else:
            heat, prize, share = _FROZEN, _LAST_PRIZE, 0.0
        stretch = Stretch(walker.next_stretch, heat * unit, prize * unit, share)
        anneal(walker.model, walker.guide, walker.chain, following, stretch)
