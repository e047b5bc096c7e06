"""The default solver for shifts: one annealing run per thread, with restarts from the best plan."""

from functools import partial

import numpy as np

from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.routing.chain import AnnealingChain
from flexride.heuristics.routing.guide import make_guide
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.search import RoutingOutcome
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads
from flexride.heuristics.shifts.annealing import ShiftAnnealingStep, anneal_riders
from flexride.heuristics.shifts.plans import drop_partial_riders

_START_TEMPERATURE, _END_TEMPERATURE, _PRIZE = 8.0, 1.0, 30.0  # in multiples of `guide.unit`
_FIRST_SHARE = 0.5  # of the prize for a trip of a partly served rider; it falls to 0
_RESTARTS = (0.7, 0.85, 0.95)  # budget shares at which all chains restart from the best
# After the last restart, a trip is worth any detour, and the search shortens the driving.
_POLISH_TEMPERATURE, _POLISH_PRIZE = 0.1, 1e4


def anneal_shifts(
    day: ShiftInstance, budget: Budget, seed: int = 0, threads: int = 1
) -> RoutingOutcome:
    """Serve as many trips as possible, with all of a rider's trips or none."""
    model, next_trip = make_model(day.routing), np.empty(len(day.trips), np.int64)
    for trips in day.riders:
        next_trip[trips] = np.roll(trips, -1)
    guide = make_guide(model)
    annealers = [
        AnnealingChain(model, guide, budget, (seed, at), brief=True) for at in range(threads)
    ]
    orders = None
    for until in (*_RESTARTS, 1.0):
        jobs = [partial(_run_chain, annealer, next_trip, orders, until) for annealer in annealers]
        run_in_threads(jobs, threads, budget)
        orders = min(annealers, key=lambda annealer: annealer.rank).best()
    return RoutingOutcome(
        drop_partial_riders(day, orders or []), int(annealers[0].tally["iterations"])
    )


def _run_chain(
    annealer: AnnealingChain, next_trip: Numbers, start: list[list[int]] | None, until: float
) -> None:
    tally, unit = annealer.tally, annealer.guide.unit
    annealer.begin(None) if start is None else annealer.set_routes(start)
    tally["best_missing"] = len(next_trip) + 1  # The engine ranked it by trips, not riders.
    anneal_riders(
        annealer.model,
        annealer.guide,
        annealer.chain,
        next_trip,
        ShiftAnnealingStep(0, 0.0, 0.0, 0.0),
    )
    while (spent := annealer.spent) < until:
        if (cooled := spent / _RESTARTS[-1]) < 1:
            temperature, prize, share = (
                _START_TEMPERATURE * (_END_TEMPERATURE / _START_TEMPERATURE) ** cooled,
                _PRIZE,
                _FIRST_SHARE * (1 - cooled),
            )
        else:
            temperature, prize, share = _POLISH_TEMPERATURE, _POLISH_PRIZE, 0.0
        step = ShiftAnnealingStep(annealer.next_batch_size, temperature * unit, prize * unit, share)
        anneal_riders(annealer.model, annealer.guide, annealer.chain, next_trip, step)
