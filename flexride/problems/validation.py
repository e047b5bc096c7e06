"""`Validation`: how a learner is measured against its baselines while it trains."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from flexride.agents.protocol import Agent
from flexride.agents.trainer import Trainer
from flexride.core.plan import Metrics
from flexride.envs.days import Episode
from flexride.problems.config import ProblemConfig
from flexride.problems.episodes import play_episode
from flexride.problems.spec import AnyProblem


class Validation(NamedTuple):
    """The learner's cost on fixed days, and the baselines' metrics on the same days.

    Attributes:
        cost: Measures the learner as it is now, without changing what it goes on to learn.
        baselines: The metrics of each baseline, whose "objective" is its cost.
        times: How often to measure, evenly over the training. None means after every step.
    """

    cost: Callable[[], float]
    baselines: Mapping[str, Metrics]
    times: int | None = None

    def is_due(self, before: float, after: float) -> bool:
        """Return whether to measure after a step, given the progress before and after it."""
        return self.times is None or int(after * self.times) > int(before * self.times)


def cost_on(
    episodes: Sequence[Episode], problem: AnyProblem, trainer: Trainer[Agent], config: ProblemConfig
) -> Callable[[], float]:
    """Return a function that gives the mean objective of the trainer's agent as it is then."""
    env = problem.require_env().make_for(trainer.agent(), config)

    def cost() -> float:
        agent = trainer.agent()
        return fmean(play_episode(problem, env, agent, each).plan.objective for each in episodes)

    return cost
