"""The solvers that improve routes once the windows are fixed."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from flexride.heuristics.booking.annealing import BookingAnnealerSettings, swap_merge_annealing
from flexride.heuristics.booking.greedy import GreedyWeights, greedy
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import Orders, routes_with
from flexride.heuristics.routing.search import RoutingOutcome, refine, search
from flexride.heuristics.search.budget import Budget

RouteImproverName = Literal["anneal", "greedy-anneal", "greedy", "insertion"]
SOLVERS: tuple[str, ...] = get_args(RouteImproverName)
_SPARE_VEHICLES = 3


class RouteImprover(NamedTuple):
    """A method of improving routes: `anneal` is the routing engine; `insertion` changes nothing."""

    name: str
    annealer: BookingAnnealerSettings = BookingAnnealerSettings()
    heat: float | None = None  # If set, the engine only anneals, from this temperature.
    threads: int = 1

    def improve(
        self, model: RoutingModel, start: Orders, budget: Budget, seed: int
    ) -> RoutingOutcome:
        """Return routes no worse than `start`, on as many identical vehicles as needed."""
        if self.name == "insertion" or not start:
            return RoutingOutcome(start, 0)
        if self.name == "anneal":
            start = start + [[]] * _SPARE_VEHICLES
            model = _with_fleet(model, len(start))
            if self.heat is None:
                return search(model, budget, seed, self.threads, start)
            return refine(model, start, budget, seed, self.heat)
        afresh = greedy(model, GreedyWeights(), budget)
        if afresh is not None and cost_of(model, afresh) < cost_of(model, start):
            start = afresh
        if self.name == "greedy":
            return RoutingOutcome(start, 0)
        return swap_merge_annealing(
            _with_fleet(model, len(start)), start, self.annealer, budget, seed
        )


def cost_of(model: RoutingModel, orders: Orders) -> float:
    return float(routes_with(_with_fleet(model, len(orders) + 1), orders).costs.sum())


def _with_fleet(model: RoutingModel, size: int) -> RoutingModel:
    return model._replace(vehicles=np.repeat(model.vehicles[:1], size))
