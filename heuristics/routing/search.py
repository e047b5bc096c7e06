"""The search from start to end, on any number of threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from flexride.heuristics.budget import Budget
from flexride.heuristics.routing.archive import best_seen
from flexride.heuristics.routing.guide import make_guide
from flexride.heuristics.routing.model import Model
from flexride.heuristics.routing.partition import recombine
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.routing.walker import Walker

_HOT, _COLD, _FROZEN = 3.5, 0.12, 0.03  # temperatures, in the guide's units
_COOLED_BY, _RECOMBINED_BY = 0.9, 0.98  # shares of the budget


class Found(NamedTuple):
    orders: Orders
    iterations: int


def search(
    model: Model, budget: Budget, seed: int = 0, threads: int = 1, start: Orders | None = None
) -> Found:
    """The best routes found, also after Ctrl-C."""
    with ThreadPoolExecutor(threads) as pool:
        return budget.stoppable(lambda: _search(model, budget, seed, threads, start, pool))


def refine(model: Model, start: Orders, budget: Budget, seed: int, heat: float) -> Found:
    """Anneal on from good routes, with little to set up, for budgets of some milliseconds."""
    walker = Walker(model, make_guide(model), budget, (seed, 0), brief=True)
    walker.begin(start)
    walker.cool(heat, _COLD, 1.0, soft=False)
    return Found(walker.best(), int(walker.tally["iterations"]))


def _search(
    model: Model,
    budget: Budget,
    seed: int,
    threads: int,
    start: Orders | None,
    pool: ThreadPoolExecutor,
) -> Found:
    guide = make_guide(model)
    walkers = [Walker(model, guide, budget, (seed, thread)) for thread in range(threads)]

    def together(phase: Callable[[Walker], None]) -> None:
        list(pool.map(phase, walkers))

    together(lambda walker: walker.begin(start))
    together(Walker.fit_fleet)
    leader = _leader(walkers)
    together(lambda w: w.go_to(leader.best()) if w.rank[:2] > leader.rank[:2] else None)
    together(lambda walker: walker.cool(_HOT, _COLD, _COOLED_BY, soft=model.fewest_vehicles))
    if walkers[0].spent < 1:
        orders = _recombined(walkers, budget)
        together(lambda walker: walker.go_to(orders))
        together(lambda walker: walker.cool(_COLD, _FROZEN, 1.0, soft=False))
    return Found(_leader(walkers).best(), int(walkers[0].tally["iterations"]))


def _leader(walkers: Sequence[Walker]) -> Walker:
    return min(walkers, key=lambda walker: walker.rank)


def _recombined(walkers: Sequence[Walker], budget: Budget) -> Orders:
    leader = _leader(walkers)
    seen = best_seen([walker.chain.archive for walker in walkers])
    leader.go_to(leader.best())
    if seen:
        deadline, stopped = budget.moment(_RECOMBINED_BY), budget.stop.is_set
        leader.go_to(recombine(leader.model, leader.current(), seen, deadline, stopped))
    return leader.best()
