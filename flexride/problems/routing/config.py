"""The settings of darp and pdptw."""

from typing import Literal

from flexride.core.routing.rules import RoutingRules
from flexride.problems.config import ProblemConfig
from flexride.problems.routing.solvers import RoutingSolverSettings


class RoutingConfig(RoutingRules, RoutingSolverSettings, ProblemConfig):
    """All settings of dial-a-ride and pickup-and-delivery."""

    problem: Literal["darp", "pdptw"] = "darp"
