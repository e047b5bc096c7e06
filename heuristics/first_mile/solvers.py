"""Runs one of the four first-mile solvers: branch and price, column generation, ALNS or MILP."""

from collections.abc import Iterable
from typing import NamedTuple

from flexride.heuristics.first_mile.alns.search import run_alns
from flexride.heuristics.first_mile.branching import branch_and_price
from flexride.heuristics.first_mile.incumbent import Incumbent
from flexride.heuristics.first_mile.master import FirstMileMaster
from flexride.heuristics.first_mile.matheuristic import run_matheuristic
from flexride.heuristics.first_mile.milp import solve_first_mile_milp
from flexride.heuristics.first_mile.model import CarTrip, FirstMileModel
from flexride.heuristics.first_mile.rounding import make_feasible
from flexride.heuristics.first_mile.settings import AlnsSettings, FirstMileCgSettings
from flexride.heuristics.search.budget import Budget

_POLISH_SETTINGS = AlnsSettings(start_temperature=0.1, end_temperature=0.01, max_removed=15)
_POLISH_SHARE = 0.5  # of the remaining time


class FirstMileSolver(NamedTuple):
    name: str
    cg: FirstMileCgSettings
    alns: AlnsSettings
    seed: int
    threads: int

    def solve(
        self, model: FirstMileModel, budget: Budget, start: Iterable[CarTrip] = ()
    ) -> Incumbent:
        """Solve the model, starting from the feasible trips of `start` completed by insertion."""
        best = Incumbent(model, make_feasible(model, start, overlap=False))
        if not len(model.requests):
            best.bound = best.cost
        elif self.name == "alns":
            best.offer(run_alns(model, best.trips, self.alns, budget, self.seed, self.threads))
        elif self.name == "milp":
            solve_first_mile_milp(model, best, budget)
        else:
            paths = FirstMileMaster(model, self.cg, self.threads)
            run_matheuristic(paths, best, budget, self.cg.incremental)
            if self.name == "bp" and not best.proven:
                self._polish(model, best, budget)
                branch_and_price(paths, best, budget)
        return best

    def _polish(self, model: FirstMileModel, best: Incumbent, budget: Budget) -> None:
        """Run a short, low-temperature ALNS, because an unfinished tree finds few good plans."""
        if budget.remaining:
            brief = budget.share_of_remaining(_POLISH_SHARE, len(model.requests) ** 2)
            best.offer(
                run_alns(model, best.trips, _POLISH_SETTINGS, brief, self.seed, self.threads)
            )
