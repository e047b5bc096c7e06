"""The four solvers, behind one call."""

from collections.abc import Iterable
from dataclasses import replace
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


class Solver(NamedTuple):
    name: str
    cg: CgSettings
    alns: AlnsSettings
    seed: int
    threads: int

    def solve(self, model: Model, budget: Budget, start: Iterable[Trip] = ()) -> Outcome:
        """Never worse than those of `start` that can be driven, completed by insertion."""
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
            if self.name == "bp":
                branch_and_price(paths, best, budget)
        return best
