"""The settings of first-mile ridesharing."""

from typing import Literal

from flexride.core.first_mile.rules import FirstMileRules
from flexride.problems.config import ProblemConfig
from flexride.problems.first_mile.solvers import FirstMileSolverSettings


class FirstMileConfig(FirstMileRules, FirstMileSolverSettings, ProblemConfig):
    """All settings of the first mile."""

    problem: Literal["first-mile"] = "first-mile"
