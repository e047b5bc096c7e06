"""The solvers that improve routes once the windows are fixed."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from flexride.heuristics.booking.annealer import AnnealerSettings, anneal
from flexride.heuristics.booking.greedy import Weights, greedy
from flexride.heuristics.budget import Budget
from flexride.heuristics.routing.model import Model
from flexride.heuristics.routing.routes import Orders, routes_with
from flexride.heuristics.routing.search import Found, refine, search

SolverName = Literal["anneal", "greedy-anneal", "greedy", "insertion"]
SOLVERS: tuple[str, ...] = get_args(SolverName)
_SPARE_VEHICLES = 3


class Solver(NamedTuple):
    """A method of improving routes: `anneal` is the routing engine; `insertion` changes nothing."""

    name: str
    annealer: AnnealerSettings = AnnealerSettings()
    heat: float | None = None  # If set, the engine only anneals, from this temperature.
    threads: int = 1

    def improve(self, model: Model, start: Orders, budget: Budget, seed: int) -> Found:
        """Return routes no worse than `start`, on as many identical vehicles as needed."""
        if self.name == "insertion" or not start:
            return Found(start, 0)
        if self.name == "anneal":
            start = start + [[]] * _SPARE_VEHICLES
            model = _with_fleet(model, len(start))
            if self.heat is None:
                return search(model, budget, seed, self.threads, start)
            return refine(model, start, budget, seed, self.heat)
        afresh = greedy(model, Weights(), budget.stop.is_set)
        if afresh is not None and cost_of(model, afresh) < cost_of(model, start):
            start = afresh
        if self.name == "greedy":
            return Found(start, 0)
        return anneal(_with_fleet(model, len(start)), start, self.annealer, budget, seed)


def cost_of(model: Model, orders: Orders) -> float:
    return float(routes_with(_with_fleet(model, len(orders) + 1), orders).costs.sum())


def _with_fleet(model: Model, size: int) -> Model:
    return model._replace(vehicles=np.repeat(model.vehicles[:1], size))
