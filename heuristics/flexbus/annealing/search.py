"""The annealing from start to finish."""

import math
import time
from functools import partial

from pydantic import Field

from flexride.core.flexbus.situation import WAITING
from flexride.core.settings import Settings
from flexride.core.threads import Pulse, side_by_side
from flexride.heuristics.budget import Budget
from flexride.heuristics.flexbus.annealing.state import copy_of, make_workshop
from flexride.heuristics.flexbus.annealing.walk import Walk, set_out, wander
from flexride.heuristics.flexbus.exact.solvers import retimed, time_to_search
from flexride.heuristics.flexbus.routes import Routes
from flexride.heuristics.flexbus.search import missed_reservations, rank

_ITERATIONS_PER_REQUEST, _LEAST_ITERATIONS = 500, 30_000
_HOT, _COLD = 1.0, 0.05  # times the cost of a typical ride
_OVERLOADED = 8.0  # in place of hot: which reservation to miss is a question of larger sums
_SLICE = 100  # iterations at most, between two looks at the clock
_FEW_REQUESTS = 48  # With fewer, several short coolings beat a long one.


class AnnealSettings(Settings):
    iterations: int | None = Field(
        default=None, ge=1, description="Per thread; by the size of the day, or the time limit."
    )
    holding: bool = Field(default=True, description="Put pickups off where that pays.")


def anneal(
    routes: Routes,
    settings: AnnealSettings,
    seed: int,
    deadline: float = math.inf,
    threads: int = 1,
) -> Routes:
    """The best of `routes` and of what each thread makes of them."""
    waiting = int((routes.situation.requests["status"] == WAITING).sum())
    if waiting == 0:
        return routes
    usual = max(_ITERATIONS_PER_REQUEST * waiting, _LEAST_ITERATIONS)
    iterations = settings.iterations or (usual if math.isinf(deadline) else math.inf)
    coolings = int(max(min(_FEW_REQUESTS / waiting, iterations / _LEAST_ITERATIONS * 6), 1))

    def search(thread: int, pulse: Pulse) -> Routes:
        best = routes
        for cooling in range(coolings):
            until = time.monotonic() + (deadline - time.monotonic()) / (coolings - cooling)
            budget = Budget(iterations / coolings, time_to_search(routes, until))
            found = _cool(routes, settings.holding, budget, (seed, thread, cooling), pulse)
            best = min(best, retimed(found, deadline) if settings.holding else found, key=rank)
        return best

    return min(side_by_side([partial(search, n) for n in range(threads)], threads), key=rank)


def _cool(
    routes: Routes, holding: bool, budget: Budget, seed: tuple[int, ...], pulse: Pulse
) -> Routes:
    walk = Walk(make_workshop(routes, holding, *seed), copy_of(routes), copy_of(routes))
    set_out(walk)
    scale, done = _typical_ride(routes), 0
    hot, cold = scale * (_OVERLOADED if missed_reservations(walk.best) else _HOT), scale * _COLD
    size = int(max(min(_SLICE, budget.iterations / 10), 1))
    while (spent := budget.spent(done)) < 1:
        wander(walk, size, hot ** (1 - spent) * cold**spent)
        done += size
        pulse()
    return walk.best


def _typical_ride(routes: Routes) -> float:
    """Its share of the objective: the driving, and something for fairness."""
    requests, terms = routes.situation.requests, routes.situation.terms
    minutes = float(routes.situation.travel[requests["origin"], requests["destination"]].mean())
    return terms.cost_weight * terms.drive_cost * minutes + terms.fairness_weight / 2
