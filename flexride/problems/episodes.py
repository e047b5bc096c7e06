"""The one loop that plays an episode, and the mean metrics of agents over several."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flexride.agents.protocol import Agent
from flexride.core import clock
from flexride.core.plan import Metrics, Plan, mean_metrics
from flexride.core.progress import ReportProgress, progress_bar
from flexride.envs.days import Episode
from flexride.problems.config import ProblemConfig
from flexride.problems.spec import AnyProblem
from flexride.problems.wrappers import EnvView, view_for


class EpisodeResult(NamedTuple):
    """The checked plan of an episode, and how the agent played it."""

    plan: Plan
    rewards: list[float]  # of all agents together, at each step
    illegal_actions: int
    timings: Metrics


def play_episode(
    problem: AnyProblem,
    env: object,
    agent: Agent,
    episode: Episode,
    report: ReportProgress = lambda share: None,
    view: EnvView | None = None,
) -> EpisodeResult:
    """Let an agent play one episode of an environment that the problem's `EnvSpec` has made.

    The agent meets it through `view`, or by default through its own `env_wrappers`.
    """
    spec = problem.require_env()
    view = view or view_for(spec, env, agent)
    observations = view.reset(episode)
    agent.reset(view.env, episode.seed)
    seconds, rewards, illegal_actions, done = [], [], 0, False
    while not done:
        started = clock.now() - spec.observation_seconds(env) - view.seconds
        actions = agent.act(observations)
        seconds.append(clock.now() - started)
        observations, reward, illegal, done, info = view.step(actions)
        rewards.append(reward)
        illegal_actions += illegal
        report(1.0 if done else spec.progress(env, info))
    timings: Metrics = {
        "decision_ms": 1000 * float(np.quantile(seconds, 0.99)),
        "mean_decision_ms": 1000 * float(np.mean(seconds)),
    }
    plan = spec.plan(env)
    if not problem.checks_own_plans:
        plan = problem.checked(spec.instance(env, episode), plan)
    return EpisodeResult(plan, rewards, illegal_actions, timings | spec.timings(env))


def compare_agents(
    problem: AnyProblem,
    agents: Mapping[str, tuple[Agent, ProblemConfig]],
    episodes: Sequence[Episode],
    progress: bool,
    timed: bool = False,
) -> dict[str, Metrics]:
    """Return each agent's mean metrics, under its own settings. Without episodes there are none."""
    means: dict[str, Metrics] = {}
    with progress_bar("comparing", progress and bool(episodes)) as report:
        for name, (agent, config) in agents.items() if episodes else ():
            env = problem.require_env().make_for(agent, config)
            results = [play_episode(problem, env, agent, episode) for episode in episodes]
            means[name] = mean_metrics(
                [each.plan.metrics | (each.timings if timed else {}) for each in results]
            )
            report(len(means) / len(agents))
    return means
