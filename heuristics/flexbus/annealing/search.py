"""The flexible bus's simulated annealing: its settings, cooling schedule and restarts."""

from functools import partial

from pydantic import Field

from flexride.core.flexbus.state import WAITING
from flexride.core.settings import Settings
from flexride.heuristics.flexbus.annealing.elite import ElitePool
from flexride.heuristics.flexbus.annealing.loop import AnnealingRun, anneal, initialise
from flexride.heuristics.flexbus.annealing.state import (
    BusSearchState,
    MoveOptions,
    copy_of,
    make_search_state,
)
from flexride.heuristics.flexbus.exact.solvers import optimise_times, search_budget
from flexride.heuristics.flexbus.multistart import missed_reservations, rank
from flexride.heuristics.flexbus.routes import BusRoutes
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads

_ITERATIONS_PER_REQUEST, _LEAST_ITERATIONS = 500, 30_000
_SHORT_COOLING = 5000  # iterations
_TINY_DAY = 10  # requests, few enough for the optimum to be within reach
_VERY_HOT, _HOT, _COLD = 8.0, 1.0, 0.05  # times the cost of a typical ride
# Among few requests, a better plan may have quite another mean wait, and not look better at first.
_EXPLORATORY = MoveOptions(blink_rate=0.2, wait_shift=50.0, allow_late=True)
_RUNNERS_UP = 5  # retimed after each short cooling
_SLICE = 100  # iterations at most, between two checks of the budget
_FEW_REQUESTS = 48  # With fewer, several short coolings beat a long one.


class FlexBusAnnealSettings(Settings):
    iterations: int | None = Field(default=None, ge=1)
    """Iterations per thread. By default as many as fit a time limit. Without one, 20,000 per
    request for up to ten requests, or else 500 per request and at least 30,000."""
    holding: bool = True
    """Delay pickups where that lowers the objective. Also applies to `replan`."""


def simulated_annealing(
    routes: BusRoutes,
    settings: FlexBusAnnealSettings,
    seed: int,
    budget: Budget,
    threads: int = 1,
) -> BusRoutes:
    """Anneal `routes` independently on each thread, and return the best result."""
    waiting = int((routes.situation.requests["status"] == WAITING).sum())
    if waiting == 0:
        return routes
    usual = max(_ITERATIONS_PER_REQUEST * waiting, _LEAST_ITERATIONS)
    if waiting <= _TINY_DAY:
        usual = 4 * _SHORT_COOLING * waiting
    iterations = budget.with_limits(settings.iterations, usual).iterations
    coolings = int(max(min(_FEW_REQUESTS / waiting, iterations / _SHORT_COOLING), 1))
    options = _EXPLORATORY if coolings > 1 else MoveOptions()

    def search(thread: int) -> BusRoutes:
        best, elite = routes, ElitePool(_RUNNERS_UP if coolings > 1 and settings.holding else 0)
        for cooling in range(coolings):
            limits = budget.share_of_remaining(1 / (coolings - cooling), iterations / coolings)
            state = make_search_state(
                routes, options._replace(holding=settings.holding), seed, thread, cooling
            )
            found = _cool(state, search_budget(routes, limits), elite, extra_heat=cooling % 3 == 2)
            if settings.holding:
                timed = (
                    optimise_times(each, budget, coolings > 1) for each in (found, *elite.take())
                )
                found = min(timed, key=rank)
            best = min(best, found, key=rank)
            if budget.interrupted:
                break
        return best

    jobs = [partial(search, thread) for thread in range(threads)]
    return min(run_in_threads(jobs, threads, budget), key=rank)


def _cool(state: BusSearchState, budget: Budget, elite: ElitePool, extra_heat: bool) -> BusRoutes:
    run = AnnealingRun(state, copy_of(state.routes), copy_of(state.routes))
    initialise(run)
    scale, done = typical_ride(state.routes), 0
    # Choosing which reservation to miss involves larger costs, so it needs more heat.
    hot = scale * (_VERY_HOT if extra_heat or missed_reservations(run.best) else _HOT)
    cold = scale * _COLD
    size = int(max(min(_SLICE, budget.iterations / 10), 1))
    while (spent := budget.share_spent(done)) < 1:
        anneal(run, size, hot ** (1 - spent) * cold**spent)
        done += size
        elite.offer(run.accepted)
    return run.best


def typical_ride(routes: BusRoutes) -> float:
    """Return a typical ride's share of the objective: its driving plus a term for fairness."""
    requests, rules = routes.situation.requests, routes.situation.rules
    minutes = float(routes.situation.travel[requests["origin"], requests["destination"]].mean())
    return rules.cost_weight * rules.drive_cost * minutes + rules.fairness_weight / 2
