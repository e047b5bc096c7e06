"""The default solver for shifts: parallel annealing chains that restart from the best at times."""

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

_HOT, _COLD, _PRIZE = 8.0, 1.0, 30.0  # in multiples of `guide.unit`
_FIRST_SHARE = 0.5  # of the prize for a trip of a partly served rider; it falls to 0
_MEETINGS = (0.7, 0.85, 0.95)  # budget shares at which all chains restart from the best
# After the last restart, a trip is worth any detour, and the search shortens the driving.
_FROZEN, _LAST_PRIZE = 0.1, 1e4


def search(day: Day, budget: Budget, seed: int = 0, threads: int = 1) -> Found:
    model, next_trip = make_model(day.routing), np.empty(len(day.trips), np.int64)
    for trips in day.riders:
        next_trip[trips] = np.roll(trips, -1)
    guide = make_guide(model)
    annealers = [Walker(model, guide, budget, (seed, at), brief=True) for at in range(threads)]
    orders = None
    for until in (*_MEETINGS, 1.0):
        jobs = [partial(_walk, annealer, next_trip, orders, until) for annealer in annealers]
        list(side_by_side(jobs, threads))
        orders = min(annealers, key=lambda annealer: annealer.rank).best()
    return Found(whole_riders(day, orders or []), int(annealers[0].tally["iterations"]))


def _walk(
    annealer: Walker, next_trip: Numbers, start: list[list[int]] | None, until: float, pulse: Pulse
) -> None:
    tally, unit = annealer.tally, annealer.guide.unit
    annealer.begin(None) if start is None else annealer.go_to(start)
    tally["best_missing"] = len(next_trip) + 1  # The engine ranked it by trips, not riders.
    anneal(annealer.model, annealer.guide, annealer.chain, next_trip, Stretch(0, 0.0, 0.0, 0.0))
    while (spent := annealer.spent) < until:
        pulse()
        if (cooled := spent / _MEETINGS[-1]) < 1:
            temperature, prize, share = (
                _HOT * (_COLD / _HOT) ** cooled,
                _PRIZE,
                _FIRST_SHARE * (1 - cooled),
            )
        else:
            temperature, prize, share = _FROZEN, _LAST_PRIZE, 0.0
        step = Stretch(annealer.next_stretch, temperature * unit, prize * unit, share)
        anneal(annealer.model, annealer.guide, annealer.chain, next_trip, step)
