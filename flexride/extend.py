"""What a package needs to add a problem, with its solvers, environment and trainers."""

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.trainer import Trainer
from flexride.core.plan import Route, Stop, Unserved
from flexride.core.settings import Settings
from flexride.envs.days import DaySource, Episode
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result
from flexride.problems.config import ProblemConfig
from flexride.problems.env_spec import EnvSpec, GymnasiumEnvSpec
from flexride.problems.registry import register_problem
from flexride.problems.runs import Run, TrainerSpec
from flexride.problems.spec import ProblemSpec

__all__ = [
    "Budget",
    "Checkpoint",
    "DaySource",
    "EnvSpec",
    "Episode",
    "GymnasiumEnvSpec",
    "ProblemConfig",
    "ProblemSpec",
    "Result",
    "Route",
    "Run",
    "Settings",
    "Stop",
    "Trainer",
    "TrainerSpec",
    "Unserved",
    "register_problem",
]
