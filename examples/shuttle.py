"""A complete problem for flexride in one file, with two solvers, an environment and a trainer.

A shuttle starts at kilometre 0 of a straight road, and drives one kilometre a minute. It picks up
every rider, in the order that keeps the sum of their waits lowest. docs/extending.md explains it.
"""

from itertools import permutations
from typing import ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from pydantic import Field

from flexride import BrokenPlanError, Plan
from flexride.extend import (
    Budget,
    Checkpoint,
    DaySource,
    Episode,
    GymnasiumEnvSpec,
    ProblemConfig,
    ProblemSpec,
    Result,
    Route,
    Run,
    Stop,
    Trainer,
    TrainerSpec,
)

Riders = tuple[int, ...]  # The instance: the kilometre at which each rider waits.
ROAD_END = 20


class ShuttleConfig(ProblemConfig):
    riders: int = Field(default=6, ge=1, description="Riders in a day.")
    rounds: int = Field(default=30, ge=1, description="Rounds of training.")


class ShuttleDays(DaySource[ShuttleConfig, Riders]):
    def draw(self, rng: np.random.Generator, name: str | None = None) -> Riders:
        return tuple(rng.integers(-ROAD_END, ROAD_END + 1, self.settings.riders).tolist())

    def fingerprint(self, episode: Episode) -> str:
        return str(self.day(episode))


def make_plan(riders: Riders, order: list[int]) -> Plan:
    times = np.cumsum(np.abs(np.diff([0, *(riders[rider] for rider in order)]))).tolist()
    stops = [Stop(kind="pickup", request=str(r), time=t) for r, t in zip(order, times, strict=True)]
    route = Route(vehicle="shuttle", stops=stops)
    return Plan(problem="shuttle", objective=sum(times), routes=[route], unserved=[])


def left_to_right(riders: Riders, config: ShuttleConfig, budget: Budget) -> Result:
    return Result(make_plan(riders, np.argsort(riders).tolist()))


def enumerate_orders(riders: Riders, config: ShuttleConfig, budget: Budget) -> Result:
    best = left_to_right(riders, config, budget).plan
    for done, order in enumerate(permutations(range(len(riders)))):
        if budget.share_spent(done) >= 1:
            return Result(best, iterations=done, proven=False)
        best = min(best, make_plan(riders, list(order)), key=lambda plan: plan.objective)
    return Result(best, iterations=done + 1, bound=best.objective, proven=True)


class ShuttleEnv(gymnasium.Env):
    """Each action is the next rider. The observation is each rider's distance from the shuttle."""

    def __init__(self, config: ShuttleConfig) -> None:
        self.days = ShuttleDays(config)
        self.action_space = spaces.Discrete(config.riders)
        self.observation_space = spaces.Dict(
            observation=spaces.Box(-2 * ROAD_END, 2 * ROAD_END, (config.riders,)),
            action_mask=spaces.MultiBinary(config.riders),
        )

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple:
        super().reset(seed=seed)
        self.instance, self.order, self.place = self.days.draw(self.np_random), [], 0
        return self.observe(), {}

    def step(self, action: int) -> tuple:
        mask = self.observe()["action_mask"]
        rider = int(action if mask[action] else mask.argmax())
        waited = abs(self.instance[rider] - self.place) * int(mask.sum())
        self.order.append(rider)
        self.place, done = self.instance[rider], len(self.order) == len(mask)
        return self.observe(), -waited, done, False, {"illegal_action": not mask[action]}

    def observe(self) -> dict[str, np.ndarray]:
        waiting = np.isin(range(len(self.instance)), self.order, invert=True)
        distances = np.array(self.instance, np.float32) - self.place
        return {"observation": distances, "action_mask": waiting.astype(np.int8)}

    def plan(self) -> Plan:
        return make_plan(self.instance, self.order)


class LinearAgent:
    """Goes to the rider with the lowest score, which weighs the distance and the direction."""

    def __init__(self, weights: np.ndarray) -> None:
        self.weights = weights

    def reset(self, env: ShuttleEnv, seed: int) -> None:
        """Do nothing, since the agent has no state."""

    def act(self, observations: dict) -> dict[str, int]:
        seen = observations["agent"]
        scores = self.weights @ [np.abs(seen["observation"]), seen["observation"]]
        return {"agent": int(np.where(seen["action_mask"], scores, np.inf).argmin())}


class ShuttleEnvSpec(GymnasiumEnvSpec[ShuttleConfig, Riders, ShuttleEnv]):
    suite = "shuttle-v1"
    agents: ClassVar = {"farthest": lambda config: LinearAgent(np.array([-1.0, 0.0]))}
    default_agent = "farthest"

    def days(self, config: ShuttleConfig) -> ShuttleDays:
        return ShuttleDays(config)

    def make(self, config: ShuttleConfig) -> ShuttleEnv:
        return ShuttleEnv(config)


class RandomSearch(Trainer[LinearAgent]):
    """Each round tries other weights on a few new days, and keeps them if they do better."""

    unit = "round"

    def __init__(self, config: ShuttleConfig) -> None:
        self.config, self.round, self.weights = config, 0, np.array([-1.0, 0.0])

    @property
    def completed(self) -> int:
        return self.round

    @property
    def progress(self) -> float:
        return self.round / self.config.rounds

    def step(self) -> dict[str, float]:
        rng = np.random.default_rng([self.config.seed, self.round])
        seeds, tried = rng.integers(2**31, size=8).tolist(), self.weights + rng.normal(size=2)
        old, new = (np.mean([self.play(w, seed) for seed in seeds]) for w in (self.weights, tried))
        self.weights, self.round = tried if new > old else self.weights, self.round + 1
        return {"return": max(old, new)}

    def play(self, weights: np.ndarray, seed: int) -> float:
        env, agent, total, done = ShuttleEnv(self.config), LinearAgent(weights), 0.0, False
        seen, _ = env.reset(seed=seed)
        while not done:
            seen, reward, done, _, _ = env.step(agent.act({"agent": seen})["agent"])
            total += reward
        return total

    def state_dict(self) -> Checkpoint:
        return Checkpoint({"agent": {"weights": self.weights}}, {"round": self.round})

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        self.weights, self.round = checkpoint.groups["agent"]["weights"], checkpoint.notes["round"]

    def agent(self) -> LinearAgent:
        return LinearAgent(self.weights)


class ShuttleTraining(TrainerSpec[ShuttleConfig, RandomSearch]):
    kind = "random-search"

    def make(self, run: Run[ShuttleConfig], progress: bool) -> RandomSearch:
        return RandomSearch(run.config)


class Shuttle(ProblemSpec[ShuttleConfig, Riders]):
    name = "shuttle"
    config = ShuttleConfig
    solvers: ClassVar = {"enumerate": enumerate_orders, "left-to-right": left_to_right}
    env = ShuttleEnvSpec()
    trainers = (ShuttleTraining(),)

    def load(self, config: ShuttleConfig) -> Riders:
        return ShuttleDays(config).day(Episode(config.seed))

    def check(self, instance: Riders, plan: Plan) -> dict[str, float]:
        stops = [stop for route in plan.routes for stop in route.stops]
        if sorted(str(stop.request) for stop in stops) != sorted(map(str, range(len(instance)))):
            raise BrokenPlanError("every rider must be picked up once")
        place, time = 0, 0.0
        for stop in stops:
            if stop.time < time + abs(instance[int(stop.request)] - place):
                raise BrokenPlanError(f"rider {stop.request} cannot be reached so early")
            place, time = instance[int(stop.request)], stop.time
        return {"objective": sum(stop.time for stop in stops), "longest_wait": time}
