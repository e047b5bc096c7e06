"""The flexible bus's solvers, for a whole day and for the periods of a rolling planner."""

import importlib
import logging
from collections.abc import Callable
from functools import partial

from pydantic import Field

from flexride.agents.flexbus.planner import PlanningMethod, RouteOptimizer, insertion
from flexride.agents.vdn.settings import VdnSettings
from flexride.core import clock
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.state import initial_state
from flexride.core.settings import RunSettings
from flexride.heuristics.flexbus.annealing.search import FlexBusAnnealSettings, simulated_annealing
from flexride.heuristics.flexbus.exact.solvers import solve_exactly
from flexride.heuristics.flexbus.genetic import GaSettings, genetic_algorithm
from flexride.heuristics.flexbus.multistart import VndSettings, multistart_vnd
from flexride.heuristics.flexbus.routes import BusRoutes, itineraries_of, make_routes, objective
from flexride.heuristics.flexbus.vns import VnsSettings, variable_neighbourhood_search
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result, Solver, interruptible

_PERIOD_EFFORT = 10  # multiplies the iterations of `replan` at a period's start


class FlexBusSolverSettings(RunSettings):
    """The settings of the flexible bus's solvers."""

    milp_seconds: float = Field(default=300.0, gt=0)
    """Seconds that `milp` may spend on a day or a period if there is no time limit."""
    anneal: FlexBusAnnealSettings = FlexBusAnnealSettings()
    ga: GaSettings = GaSettings()
    vns: VnsSettings = VnsSettings()
    vnd: VndSettings = VndSettings()
    vdn: VdnSettings = VdnSettings()


def _anneal(settings: FlexBusSolverSettings, iterations: int | None = None) -> RouteOptimizer:
    anneal = settings.anneal.replace(iterations=iterations or settings.anneal.iterations)
    return lambda routes, seed, budget: simulated_annealing(
        routes, anneal, seed, budget, settings.threads
    )


def _after_insertion(improve: RouteOptimizer) -> RouteOptimizer:
    return lambda routes, seed, budget: improve(insertion(routes, seed, budget), seed, budget)


def _vnd(settings: FlexBusSolverSettings) -> RouteOptimizer:
    return _after_insertion(
        lambda routes, seed, budget: multistart_vnd(
            routes, settings.vnd, seed, budget, settings.threads
        )
    )


def _vdn(settings: FlexBusSolverSettings) -> RouteOptimizer:
    with clock.paused():
        from flexride.agents.devices import choose_device
        from flexride.agents.vdn.solver import vdn_solver

        importlib.import_module("torch._dynamo")  # The first optimizer would import it, slowly.
        device = choose_device(settings.device, settings.threads)
    return _after_insertion(vdn_solver(settings.vdn, device, settings.vnd.iterations))


def _ga(settings: FlexBusSolverSettings) -> RouteOptimizer:
    return _after_insertion(
        lambda routes, seed, budget: genetic_algorithm(routes, settings.ga, seed, budget)
    )


def _vns(settings: FlexBusSolverSettings) -> RouteOptimizer:
    return _after_insertion(
        lambda routes, seed, budget: variable_neighbourhood_search(
            routes, settings.vns, seed, budget
        )
    )


def _milp(settings: FlexBusSolverSettings) -> RouteOptimizer:
    def optimize(routes: BusRoutes, seed: int, budget: Budget) -> BusRoutes:
        best = solve_exactly(routes, budget.with_limits(default_seconds=settings.milp_seconds))
        if not best.proven and not budget.interrupted:
            logging.getLogger("flexride").warning(
                "milp ran out of time: this plan is not proven to be the best"
            )
        return best.routes

    return _after_insertion(optimize)


OPTIMIZERS: dict[str, Callable[[FlexBusSolverSettings], RouteOptimizer]] = {
    "anneal": _anneal,
    "insertion": lambda settings: insertion,
    "vnd": _vnd,
    "vdn": _vdn,
    "ga": _ga,
    "vns": _vns,
    "milp": _milp,
}


def planning_method(
    name: str, settings: FlexBusSolverSettings, replan_iterations: int
) -> PlanningMethod:
    """Return how the rolling planner of this name plans: `replan`, or one of `OPTIMIZERS`."""
    if name == "replan":
        each_period = _anneal(settings, _PERIOD_EFFORT * replan_iterations)
        return PlanningMethod(each_period, _anneal(settings, replan_iterations), timed=True)
    return PlanningMethod(OPTIMIZERS[name](settings), timed=name in ("anneal", "ga", "vns", "milp"))


def _solve(
    name: str, instance: FlexBusInstance, settings: FlexBusSolverSettings, budget: Budget
) -> Result:
    routes = OPTIMIZERS[name](settings)(make_routes(initial_state(instance)), settings.seed, budget)
    return Result(make_plan(instance, itineraries_of(routes), objective(routes)))


SOLVERS: dict[str, Solver[FlexBusInstance, FlexBusSolverSettings]] = interruptible(
    {name: partial(_solve, name) for name in OPTIMIZERS}
)
