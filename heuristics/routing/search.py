"""The phases of the routing engine's search, with one annealing chain per thread."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from flexride.heuristics.routing.archive import best_archived
from flexride.heuristics.routing.chain import AnnealingChain
from flexride.heuristics.routing.guide import make_guide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.routing.set_partitioning import recombine
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads

_HOT, _COLD, _FROZEN = 3.5, 0.12, 0.03  # temperatures, as multiples of `guide.unit`
_COOLED_BY, _RECOMBINED_BY = 0.9, 0.98  # shares of the budget


class RoutingOutcome(NamedTuple):
    orders: Orders
    iterations: int


def search(
    model: RoutingModel,
    budget: Budget,
    seed: int = 0,
    threads: int = 1,
    start: Orders | None = None,
) -> RoutingOutcome:
    """Return the best routes found within the budget, or before Ctrl-C."""
    return budget.run_interruptibly(lambda: _search(model, budget, seed, threads, start))


def refine(
    model: RoutingModel, start: Orders, budget: Budget, seed: int, heat: float
) -> RoutingOutcome:
    """Anneal good routes from the temperature `heat`, with little setup, for very short budgets."""
    chain = AnnealingChain(model, make_guide(model), budget, (seed, 0), brief=True)
    chain.begin(start)
    chain.cool(heat, _COLD, 1.0, soft=False)
    return RoutingOutcome(chain.best(), int(chain.tally["iterations"]))


def _search(
    model: RoutingModel, budget: Budget, seed: int, threads: int, start: Orders | None
) -> RoutingOutcome:
    guide = make_guide(model)
    chains = [AnnealingChain(model, guide, budget, (seed, thread)) for thread in range(threads)]

    def together(phase: Callable[[AnnealingChain], None]) -> None:
        run_in_threads([partial(phase, chain) for chain in chains], threads, budget)

    together(lambda chain: chain.begin(start))
    together(AnnealingChain.minimise_fleet)
    leader = _best_chain(chains)
    together(lambda w: w.set_routes(leader.best()) if w.rank[:2] > leader.rank[:2] else None)
    together(lambda chain: chain.cool(_HOT, _COLD, _COOLED_BY, soft=model.fewest_vehicles))
    if chains[0].spent < 1:
        orders = _recombined(chains, budget)
        together(lambda chain: chain.set_routes(orders))
        together(lambda chain: chain.cool(_COLD, _FROZEN, 1.0, soft=False))
    return RoutingOutcome(_best_chain(chains).best(), int(chains[0].tally["iterations"]))


def _best_chain(chains: Sequence[AnnealingChain]) -> AnnealingChain:
    return min(chains, key=lambda chain: chain.rank)


def _recombined(chains: Sequence[AnnealingChain], budget: Budget) -> Orders:
    leader = _best_chain(chains)
    seen = best_archived([each.chain.archive for each in chains])
    leader.set_routes(leader.best())
    if seen:
        limits = budget.until_share(_RECOMBINED_BY)
        leader.set_routes(recombine(leader.model, leader.current(), seen, limits))
    return leader.best()
