"""One thread's annealing chain. Temperatures and prices are multiples of `guide.unit`."""

import math

import numpy as np

from flexride.heuristics.routing.annealing import AnnealingBatch, adopt_draft, anneal
from flexride.heuristics.routing.archive import ArchivedRoute
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.recreate import construct
from flexride.heuristics.routing.routes import (
    UNSERVED,
    Orders,
    orders_of,
    set_feasible_part,
    set_order,
)
from flexride.heuristics.routing.state import make_chain
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.rng import make_rng

_BATCH_ITERATIONS, _BATCH_WORK = 400, 20_000_000

# Fleet minimisation ends at a share of the budget, or after a shorter share without progress.
# That patience is greater when only a few requests are still unserved.
_SQUEEZE_TEMPERATURE = 0.3
_SQUEEZE_UNTIL, _PATIENCE, _PATIENCE_WHEN_CLOSE, _CLOSE = 0.6, 0.1, 0.3, 2
_FLEET_COST_SHARE = 0.75  # If vehicles are less of the cost, annealing alone removes them better.

# The smallest fleet leaves few valid moves, so annealing may leave required requests out for a
# while. A request's price rises while it is out, and all prices fall while none is.
_SOFT_PRICE, _LEAST_PRICE, _PRICE_GROWTH, _PRICE_DECAY = 10.0, 3.0, 0.02, 0.013


class AnnealingChain:
    """Drives the search on one thread. A `brief` chain archives no routes and cools faster."""

    def __init__(
        self,
        model: RoutingModel,
        guide: SearchGuide,
        budget: Budget,
        seed: tuple[int, int],
        brief: bool = False,
    ) -> None:
        self.model, self.guide, self.budget = model, guide, budget
        self.chain = make_chain(model, make_rng(*seed), archived=not brief)
        self._batches = 8 if brief else 100
        self.tally = self.chain.tallies[0]
        self._rng = np.random.default_rng(seed)
        self._required = np.isinf(model.penalties)

    @property
    def spent(self) -> float:
        return self.budget.share_spent(int(self.tally["iterations"]))

    @property
    def next_batch_size(self) -> int:
        """The number of iterations in the next batch."""
        limit = self.budget.iterations
        left = limit - self.tally["iterations"]
        return int(min(_BATCH_ITERATIONS, limit / self._batches + 1, left))

    @property
    def rank(self) -> tuple[int, int, float]:
        """The best solution's missed requests, vehicles (if they count first) and cost."""
        tally = self.tally
        return int(tally["best_missing"]), int(tally["best_fleet"]), float(tally["best_cost"])

    def best(self) -> Orders:
        nodes, sizes = self.chain.best_nodes, self.chain.best_sizes.tolist()
        return [nodes[vehicle, 1 : size - 1].tolist() for vehicle, size in enumerate(sizes)]

    def current(self) -> list[ArchivedRoute]:
        kinds, costs = self.model.vehicles["kind"].tolist(), self.chain.routes.costs.tolist()
        routes = zip(costs, kinds, orders_of(self.chain.routes), strict=True)
        return [ArchivedRoute(cost, kind, order) for cost, kind, order in routes if order]

    def set_routes(self, orders: Orders) -> None:
        for vehicle, old in enumerate(orders_of(self.chain.draft)):
            if orders[vehicle] != old:
                set_order(self.model, self.chain.draft, vehicle, orders[vehicle])
        adopt_draft(self.model, self.chain)

    def begin(self, start: Orders | None) -> None:
        """Keep the feasible part of `start`, and insert the other requests."""
        for vehicle, order in enumerate(start or []):
            set_feasible_part(self.model, self.chain.draft, vehicle, order)
        adopt_draft(self.model, self.chain)
        waiting = self._rng.permutation(np.flatnonzero(self.chain.draft.vehicle_of == UNSERVED))
        waiting = waiting[np.argsort(~self._required[waiting], kind="stable")]
        construct(self.model, self.guide, self.chain, waiting)
        adopt_draft(self.model, self.chain)

    def minimise_fleet(self) -> None:
        """Serve every required request, and then remove one vehicle after another."""
        model, chain = self.model, self.chain
        if not self._squeeze(len(model.vehicles)):
            self.set_routes(self.best())
            return
        fixed = model.vehicles["cost"][chain.routes.sizes > 2].sum()
        if not model.fewest_vehicles and fixed <= _FLEET_COST_SHARE * self.tally["cost"]:
            return
        while chain.busy[0] > 1 and self.spent < _SQUEEZE_UNTIL:
            orders = orders_of(chain.routes)
            sizes = np.where(chain.routes.sizes > 2, chain.routes.sizes, math.inf)
            short = int(np.argmin(sizes * self._rng.uniform(1, 1.5, len(sizes))))
            self.set_routes([*orders[:short], [], *orders[short + 1 :]])
            if not self._squeeze(int(chain.busy[0])):
                break
        self.set_routes(self.best())

    def cool(self, hot: float, cold: float, until: float, soft: bool) -> None:
        """Anneal until a share of the budget. If `soft`, required requests may stay unserved."""
        tally, prices, unit, began = self.tally, self.chain.prices, self.guide.unit, self.spent
        soft = soft and tally["best_missing"] == 0
        prices[self._required] = _SOFT_PRICE * unit if soft else self.guide.dearest
        while (spent := self.spent) < until:
            temperature = hot * (cold / hot) ** ((spent - began) / (until - began))
            capped = self.model.fewest_vehicles and tally["best_missing"] == 0
            fleet = int(tally["best_fleet"]) if capped else len(self.model.vehicles)
            self._run(temperature, fleet, _PRICE_GROWTH * unit, until_served=False)
            if soft:
                relief = 1 - math.exp(-_PRICE_DECAY * tally["complete"] / len(prices))
                prices[self._required] -= relief * (prices[self._required] - _LEAST_PRICE * unit)

    def _squeeze(self, fleet: int) -> bool:
        """Try to serve every required request with `fleet` vehicles, and return whether it did.

        An unserved request's price grows each iteration, so hard requests displace easy ones.
        """
        fewest, gained = math.inf, self.spent
        self.chain.prices[self._required] = self.guide.dearest
        while missing := self.tally["missing"]:
            spent = self.spent
            if missing < fewest:
                fewest, gained = missing, spent
            patience = _PATIENCE_WHEN_CLOSE if fewest <= _CLOSE else _PATIENCE
            if spent >= min(_SQUEEZE_UNTIL, gained + patience):
                return False
            self._run(_SQUEEZE_TEMPERATURE, fleet, self.guide.dearest, until_served=True)
        return True

    def _run(self, temperature: float, fleet: int, pressure: float, until_served: bool) -> None:
        count, unit = self.next_batch_size, self.guide.unit
        batch = AnnealingBatch(
            count, _BATCH_WORK, temperature * unit, fleet, pressure, until_served
        )
        anneal(self.model, self.guide, self.chain, batch)
