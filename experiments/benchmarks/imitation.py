"""The benchmark of what imitation adds to VDN, beside baselines with the same budget."""

import itertools
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flexride.agents.flexbus.baselines import UrgentAgent
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics, Plan, mean_metrics
from flexride.core.requests import write_requests
from flexride.envs.days import Episode
from flexride.experiments.benchmarks.registry import Benchmark, BenchmarkOptions
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.experiments.studies.flexbus.learning import WITHOUT_IMITATION, train_on_day
from flexride.experiments.studies.flexbus.study import PROBLEM, changed
from flexride.heuristics.search.solver import require_uninterrupted
from flexride.problems.episodes import play_episode
from flexride.problems.flexbus.config import FlexBusConfig


def measure(options: BenchmarkOptions) -> JsonObject:
    """Return each method's summary over ten days, each of which is the mean of three seeds."""
    days, seeds, vdn = (2, 1, {"steps": 200}) if options.quick else (10, 3, {})
    config = changed(options.config.part(FlexBusConfig).with_foresight("bench"), {"vdn": vdn})
    with TemporaryDirectory() as folder:
        jobs = {}
        for day in range(days):
            table = Path(folder, f"{day}.csv")
            write_requests(table, config.replace(seed=config.seed + day).instance().requests)
            for seed in range(seeds):
                trial = config.replace(requests=table, seed=seed, threads=1)
                jobs[f"{day}/{seed}"] = partial(_compare, trial)
        results = require_all(run_jobs(jobs, Workers(config.threads), label="comparing"))
    by_day = [[results[f"{day}/{seed}"] for seed in range(seeds)] for day in range(days)]
    return {
        name: summarise([mean_metrics([result[name] for result in day]) for day in by_day])
        for name in results["0/0"]
    }


def _compare(config: FlexBusConfig) -> dict[str, Metrics]:
    full, seconds, _ = train_on_day(config, config.seed)
    plain = train_on_day(changed(config, {"vdn": WITHOUT_IMITATION}), config.seed).plans
    # VDN plays each of its steps once exploring and once greedily.
    urgent = _urgent_episodes(config, steps=2 * config.vdn.steps)
    plans = {
        "urgent, one episode": urgent[0],
        "urgent, best in equal steps": min(urgent, key=lambda plan: plan.objective),
        "insertion": require_uninterrupted(PROBLEM.solve(config, "insertion")),
        "vnd, one descent": require_uninterrupted(
            PROBLEM.solve(changed(config, {"vnd": {"starts": 1}}), "vnd")
        ),
        "vnd, equal time": require_uninterrupted(PROBLEM.solve(config, "vnd", seconds)),
    }
    plans |= {name.replace("vdn", "vdn without imitation"): plan for name, plan in plain.items()}
    return {name: plan.metrics for name, plan in (plans | full).items()}


def _urgent_episodes(config: FlexBusConfig, steps: int) -> list[Plan]:
    agent, plans = UrgentAgent(), []
    env, seeds = PROBLEM.env.make_for(agent, config), itertools.count(config.seed << 32)
    while steps > 0:
        played = play_episode(PROBLEM, env, agent, Episode(next(seeds)))
        plans.append(played.plan)
        steps -= len(played.rewards)
    return plans


BENCHMARK = Benchmark(measure, PROBLEM.table.print_means, takes=("set",))
