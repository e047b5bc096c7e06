"""The annealing from start to finish."""

import math
import time
from functools import partial

from pydantic import Field

from flexride.core.flexbus.situation import WAITING
from flexride.core.settings import Settings
from flexride.core.threads import Pulse, side_by_side
from flexride.heuristics.budget import Budget
from flexride.heuristics.flexbus.annealing.elite import Elite
from flexride.heuristics.flexbus.annealing.state import Style, Workshop, copy_of, make_workshop
from flexride.heuristics.flexbus.annealing.walk import Walk, set_out, wander
from flexride.heuristics.flexbus.exact.solvers import retimed, time_to_search
from flexride.heuristics.flexbus.routes import Routes
from flexride.heuristics.flexbus.search import missed_reservations, rank

_ITERATIONS_PER_REQUEST, _LEAST_ITERATIONS = 500, 30_000
_SHORT_COOLING = 5000  # iterations
_TINY_DAY = 10  # requests, among which the very best plan is within reach
_VERY_HOT, _HOT, _COLD = 8.0, 1.0, 0.05  # times the cost of a typical ride
# Among few requests, a better plan may have quite another mean wait, and not look better at first.
_DARING = Style(blinks=0.2, surprise=50.0, tardy=True)
_RUNNERS_UP = 5  # retimed after each short cooling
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
    if waiting <= _TINY_DAY:
        usual = 4 * _SHORT_COOLING * waiting
    iterations = settings.iterations or (usual if math.isinf(deadline) else math.inf)
    coolings = int(max(min(_FEW_REQUESTS / waiting, iterations / _SHORT_COOLING), 1))
    style = _DARING if coolings > 1 else Style()

    def search(thread: int, pulse: Pulse) -> Routes:
        best, elite = routes, Elite(_RUNNERS_UP if coolings > 1 and settings.holding else 0)
        for cooling in range(coolings):
            until = time.monotonic() + (deadline - time.monotonic()) / (coolings - cooling)
            budget = Budget(iterations / coolings, time_to_search(routes, until))
            shop = make_workshop(
                routes, style._replace(holding=settings.holding), seed, thread, cooling
            )
            found = _cool(shop, budget, elite, pulse, extra_heat=cooling % 3 == 2)
            if settings.holding:
                timed = (retimed(each, deadline, coolings > 1) for each in (found, *elite.take()))
                found = min(timed, key=rank)
            best = min(best, found, key=rank)
        return best

    return min(side_by_side([partial(search, n) for n in range(threads)], threads), key=rank)


def _cool(shop: Workshop, budget: Budget, elite: Elite, pulse: Pulse, extra_heat: bool) -> Routes:
    walk = Walk(shop, copy_of(shop.routes), copy_of(shop.routes))
    set_out(walk)
    scale, done = _typical_ride(shop.routes), 0
    # Which reservation to miss is a question of larger sums.
    hot = scale * (_VERY_HOT if extra_heat or missed_reservations(walk.best) else _HOT)
    cold = scale * _COLD
    size = int(max(min(_SLICE, budget.iterations / 10), 1))
    while (spent := budget.spent(done)) < 1:
        wander(walk, size, hot ** (1 - spent) * cold**spent)
        done += size
        elite.offer(walk.accepted)
        pulse()
    return walk.best


def _typical_ride(routes: Routes) -> float:
    """Its share of the objective: the driving, and something for fairness."""
    requests, terms = routes.situation.requests, routes.situation.terms
    minutes = float(routes.situation.travel[requests["origin"], requests["destination"]].mean())
    return terms.cost_weight * terms.drive_cost * minutes + terms.fairness_weight / 2
