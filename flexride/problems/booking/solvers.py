"""The solvers of a booking day on which every trip has its naive window."""

from functools import partial

from flexride.core.booking.instance import BookingInstance
from flexride.core.settings import RunSettings
from flexride.envs.booking.settings import BookingSimulatorSettings
from flexride.envs.booking.simulator import final_budget
from flexride.heuristics.booking import solvers
from flexride.heuristics.booking.offline import plan_day
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result, Solver, interruptible


class BookingSolverSettings(BookingSimulatorSettings, RunSettings):
    """The settings of booking's solvers, which are those of the simulator's final solver."""


def _solve(
    name: str, instance: BookingInstance, settings: BookingSolverSettings, budget: Budget
) -> Result:
    rules, roads, requests = instance
    windows = {request: rules.naive_window(request) for request in requests}
    improver = solvers.RouteImprover(name, settings.annealer, threads=settings.threads)
    return plan_day(rules, roads, windows, improver, final_budget(settings, budget), settings.seed)


SOLVERS: dict[str, Solver[BookingInstance, BookingSolverSettings]] = interruptible(
    {name: partial(_solve, name) for name in solvers.SOLVERS}
)
