"""The contract of every solver: an instance, settings and a budget give a `Result`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

from flexride.core.plan import Plan
from flexride.heuristics.search.budget import Budget

InstanceT = TypeVar("InstanceT")
SettingsT = TypeVar("SettingsT")


class Result(NamedTuple):
    """A solver's plan, and how its search ended. What a solver does not track is None.

    Attributes:
        plan: The best plan that was found.
        iterations: The iterations that one thread made.
        bound: A bound on the objective of the optimal plan.
        proven: Whether the plan is proven optimal.
        interrupted: Whether Ctrl-C ended the search.
    """

    plan: Plan
    iterations: int | None = None
    bound: float | None = None
    proven: bool | None = None
    interrupted: bool | None = None

    def annotated_plan(self) -> Plan:
        """Return the plan with the keys that say how the search ended, as it is written."""
        keys = {
            "iterations": self.iterations,
            "proven": self.proven,
            "interrupted": self.interrupted,
        }
        return self.plan.model_copy(update={k: v for k, v in keys.items() if v is not None})


Solver = Callable[[InstanceT, SettingsT, Budget], Result]


def interruptible(
    solvers: Mapping[str, Solver[InstanceT, SettingsT]],
) -> dict[str, Solver[InstanceT, SettingsT]]:
    """Wrap solvers so that Ctrl-C gives the best plan so far, even while they set up or finish."""
    return {name: partial(_solve_interruptibly, solver) for name, solver in solvers.items()}


def require_uninterrupted(plan: Plan) -> Plan:
    """Return a solver's annotated plan, or pass Ctrl-C on, for callers that compare results."""
    if getattr(plan, "interrupted", False):
        raise KeyboardInterrupt
    return plan


def _solve_interruptibly(
    solver: Solver[InstanceT, SettingsT], instance: InstanceT, settings: SettingsT, budget: Budget
) -> Result:
    result = budget.run_interruptibly(lambda: solver(instance, settings, budget))
    return result._replace(interrupted=True) if budget.interrupted else result
