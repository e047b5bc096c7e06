"""What a problem gives to the commands, which know no problem themselves."""

import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from flexride.agents.protocol import Agent
from flexride.core.plan import Metrics, Plan
from flexride.core.scene import Scene
from flexride.core.settings import Settings

Report = Callable[[float], None]  # takes the share of the work that is done
TRAINING_SEEDS = 2**31


class Running(Settings):
    """The settings of every problem that agents play."""

    seed: int = Field(
        default=0, ge=0, lt=TRAINING_SEEDS, description="For the day drawn and every random choice."
    )
    threads: int = Field(default=1, ge=1, le=1024, description="Cores to use.")
    device: str = Field(default="auto", description="auto, cpu, cuda, cuda:N or mps.")


class Episode(NamedTuple):
    seed: int
    day: str | None = None


class Played(NamedTuple):
    plan: Plan
    rewards: list[float]  # of all agents together, at each step
    illegal_actions: int
    timings: Metrics


def decision_times(seconds: Sequence[float]) -> Metrics:
    return {"decision_ms": 1000 * float(np.quantile(seconds, 0.99))}


def play_together(
    env: Any, agent: Agent, seed: int, options: dict[str, Any], after_step: Callable[[Any], None]
) -> Played:
    """One episode of a parallel environment. `after_step` gets the first agent's `info`."""
    observations, _ = env.reset(seed=seed, options=options)
    agent.reset(env, seed)
    seconds, rewards, illegal = [], [], 0
    while env.agents:
        started = time.perf_counter()
        actions = agent.act(observations)
        seconds.append(time.perf_counter() - started)
        observations, shares, _, _, infos = env.step(actions)
        rewards.append(sum(shares.values()))
        illegal += sum(info["illegal_action"] for info in infos.values())
        after_step(infos[env.possible_agents[0]])
    return Played(env.plan(), rewards, illegal, decision_times(seconds))


class Gym(NamedTuple):
    """Each function takes the problem's config where it has `Any`, but `play` and `scene` its
    environment.
    """

    suite: str  # Its version rises with any change to the days that are drawn.
    default_agent: str
    agents: Mapping[str, Callable[[Any], Agent]]
    trained: Callable[[Path, Any], Agent]
    env_for: Callable[[Agent, Any], Any]
    play: Callable[[Any, Agent, Episode, Report], Played]
    scene: Callable[[Any, Episode, Plan], Scene]  # of the episode that has just been played
    # An entry for each episode that these agents are to be judged on, or that may be learnt from.
    days: Callable[[Any, Sequence[Agent], int | None], list[str | None]]
    training_days: Callable[[Any, int], list[str | None]]
    fingerprints: Callable[[Any, Sequence[Episode]], list[str]]
    foresight: Callable[[Any, Episode], float]  # the objective of the solver that knows everything
    # Compiles what a built-in agent needs, so that its first decision is timed fairly.
    warm_up: Callable[[str, str], None] = lambda name, device: None
    # Makes an agent, with the given function, whose episodes suit arrays.
    demonstrator: Callable[[Callable[[Any], Agent], Any], Agent] = lambda make, config: make(config)
    # Settings that save time where the score does not count.
    brisk: Mapping[str, Any] = {}


class Problem(NamedTuple):
    """`solve` and `roll` attach a scene to their plans. `scene` reads one for any other plan."""

    config: type[Settings]
    solve: Callable[[Any, str | None, float | None], Plan]
    check: Callable[[Any, Plan], Metrics]
    scene: Callable[[Any, Plan], Scene]
    default_solver: Callable[[Any], str]
    gym: Gym | None = None
    # Without a gym: plays the day with a solver, as its requests are revealed.
    roll: Callable[[Any, str, Report], Plan] | None = None
