"""The benchmark of steps per second, at 30 requests and 5 buses, beside ride-gym."""

import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from statistics import median

import numpy as np

from flexride.agents.exploration import random_actions
from flexride.agents.flexbus.baselines import RandomAgent
from flexride.core.printing import print_table
from flexride.core.progress import progress_bar
from flexride.envs.flexbus import BatchedFlexBus, FlexBusEnv
from flexride.experiments.benchmarks.registry import Benchmark, BenchmarkOptions

_PEER = "ride-gym RidePoolEnv, idle actions"
_REQUESTS, _BUSES, _BATCH = 30, 5, 256

# Plays a fixed piece of work, and returns its steps and its seconds.
Trial = Callable[[], tuple[int, float]]


def measure(options: BenchmarkOptions) -> dict[str, float]:
    """Return each environment's median rate. They take turns, so that all meet the same load."""
    episodes, rounds = (5, 1) if options.quick else (200, 9)
    seeds = range(seed := options.config.seed, seed + episodes)
    trials = {_PEER: _ride_gym(seeds)} if find_spec("ride_gym") else {}
    if not trials:
        print("ride-gym is not installed; the peers extra brings it.", file=sys.stderr)
    for mode in ("urgency", "features"):
        trials[f"PettingZoo parallel, {mode}"] = _parallel(mode, seeds)
    for mode in ("urgency", "features"):
        env = BatchedFlexBus(_BATCH, observation=mode, request_count=_REQUESTS, vehicles=_BUSES)
        trials[f"batch of {_BATCH}, {mode}"] = batched_trial(env, seed, 2 * episodes)
    rates: dict[str, list[float]] = {name: [] for name in trials}
    with progress_bar("timing", shown=True) as report:
        for done in range(1, rounds + 1):
            for name, trial in trials.items():
                steps, seconds = trial()
                rates[name].append(steps / seconds)
            report(done / rounds)
    return {name: median(values) for name, values in rates.items()}


def show(rates: dict[str, float]) -> None:
    peer = rates.get(_PEER)
    rows = [[name, f"{r:,.0f}", f"{r / peer:.1f}×" if peer else "-"] for name, r in rates.items()]
    print_table(["", "steps per second", "against ride-gym"], rows)


def _parallel(mode: str, seeds: range) -> Trial:
    """Record random legal actions, so that the trial times only the environment."""
    env = FlexBusEnv(observation=mode, request_count=_REQUESTS, vehicles=_BUSES)
    agent = RandomAgent()
    scripts: dict[int, list[dict[str, int]]] = {seed: [] for seed in seeds}
    for seed, script in scripts.items():
        observations, _ = env.reset(seed=seed)
        agent.reset(env, seed)
        while env.agents:
            script.append(agent.act(observations))
            observations, *_ = env.step(script[-1])

    def trial() -> tuple[int, float]:
        started = time.perf_counter()
        for seed, script in scripts.items():
            env.reset(seed=seed)
            for actions in script:
                env.step(actions)
        return sum(map(len, scripts.values())), time.perf_counter() - started

    return trial


def batched_trial(env: BatchedFlexBus, seed: int, steps: int) -> Trial:
    """Record random legal actions, and return the trial that plays them again."""
    rng, script = np.random.default_rng(seed), []
    observations, _ = env.reset(seed)
    for _ in range(steps):
        script.append(random_actions(observations["action_mask"], rng))
        observations, *_ = env.step(script[-1])

    def trial() -> tuple[int, float]:
        env.reset(seed)
        started = time.perf_counter()
        for actions in script:
            env.step(actions)
        return steps * env.num_envs, time.perf_counter() - started

    return trial


def _ride_gym(seeds: range) -> Trial:
    from ride_gym import RidePoolEnv
    from ride_gym.order_generator import RandomOrderGenerator
    from ride_gym.road_network import ManhattanNetwork

    area = (0.0, 0.0, 10.0, 10.0)
    env = RidePoolEnv(
        area=area,
        num_drivers=_BUSES,
        horizon=60.0,
        order_generator=RandomOrderGenerator(area=area, horizon=60.0, num_orders=_REQUESTS),
        road_network=ManhattanNetwork(speed=1.0),
    )

    def trial() -> tuple[int, float]:
        steps, started = 0, time.perf_counter()
        for seed in seeds:
            observations, _ = env.reset(seed=seed)
            idle = {driver: {"orders": list[int]()} for driver in observations}
            done = False
            while not done:
                done = env.step(idle)[2]["__all__"]
                steps += 1
        return steps, time.perf_counter() - started

    return trial


BENCHMARK = Benchmark(measure, show)
