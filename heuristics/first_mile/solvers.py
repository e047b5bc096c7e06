"""Runs one of the four first-mile solvers: branch and price, column generation, ALNS or MILP."""

import time
from collections.abc import Iterable
from typing import NamedTuple

from flexride.heuristics.budget import Budget
from flexride.heuristics.first_mile.alns.search import search
from flexride.heuristics.first_mile.arcs import solve_arcs
from flexride.heuristics.first_mile.branching import branch_and_price
from flexride.heuristics.first_mile.matheuristic import generate
from flexride.heuristics.first_mile.model import Model, Trip
from flexride.heuristics.first_mile.outcome import Outcome
from flexride.heuristics.first_mile.paths import Paths
from flexride.heuristics.first_mile.rounding import reconciled
from flexride.heuristics.first_mile.settings import AlnsSettings, CgSettings

SOLVERS = ("bp", "cg", "alns", "milp")

_COOL, _POLISH_SHARE = AlnsSettings(hot=0.1, cold=0.01, most_removed=15), 0.5


class Solver(NamedTuple):
    name: str
    cg: CgSettings
    alns: AlnsSettings
    seed: int
    threads: int

    def solve(self, model: Model, budget: Budget, start: Iterable[Trip] = ()) -> Outcome:
        """Solve the model, starting from the feasible trips of `start` completed by insertion."""
        best = Outcome(model, reconciled(model, start, overlap=False))
        if not len(model.requests):
            best.bound = best.cost
        elif self.name == "alns":
            best.offer(search(model, best.trips, self.alns, budget, self.seed, self.threads))
        elif self.name == "milp":
            solve_arcs(model, best, budget)
        else:
            paths = Paths(model, self.cg, self.threads)
            generate(paths, best, budget, self.cg.incremental)
            if self.name == "bp" and not best.proven:
                self._polish(model, best, budget)
                branch_and_price(paths, best, budget)
        return best

    def _polish(self, model: Model, best: Outcome, budget: Budget) -> None:
        """Run a short, low-temperature ALNS, because an unfinished tree finds few good plans."""
        seconds = _POLISH_SHARE * (budget.moment(1.0) - time.monotonic())
        if seconds > 0:
            brief = Budget(len(model.requests) ** 2, seconds, stop=budget.stop)
            best.offer(search(model, best.trips, _COOL, brief, self.seed, self.threads))
