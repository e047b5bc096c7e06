"""What imitation adds to VDN, beside baselines with the same budget (Wu et al., §7.2.2.2)."""

import itertools
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flexride.agents.flexbus.baselines import UrgentAgent
from flexride.core.plan import Metrics, Plan
from flexride.core.requests import write_requests
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.experiments.studies.flexbus.learning import WITHOUT_IMITATION, train_on_day
from flexride.experiments.studies.flexbus.trials import changed
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.spec import env_for, play, solve_day
from flexride.problems.spec import Episode


def bench_imitation(
    config: FlexBusConfig, quick: bool, progress: bool
) -> dict[str, dict[str, Any]]:
    """Ten days and three seeds. A summary is over days, each the mean of its seeds."""
    days, seeds = (2, 1) if quick else (10, 3)
    workers = Workers(config.threads)
    config = changed(config.with_foresight("bench"), threads=1, vdn={"steps": 200} if quick else {})
    with TemporaryDirectory() as folder:
        trials = []
        for day in range(config.seed, config.seed + days):
            table = Path(folder, f"{day}.csv")
            write_requests(table, changed(config, seed=day).instance().requests)
            trials += [changed(config, requests=table, seed=seed) for seed in range(seeds)]
        jobs = {f"trial {at}": partial(_trial, trial) for at, trial in enumerate(trials)}
        done = run_jobs(jobs, workers, label="comparing" if progress else None)
    results = list(require_all(done).values())
    by_day = [results[day * seeds : (day + 1) * seeds] for day in range(days)]
    return {
        name: summarise([summarise([result[name] for result in day])["mean"] for day in by_day])
        for name in results[0]
    }


def _trial(config: FlexBusConfig) -> dict[str, Metrics]:
    full, seconds, _ = train_on_day(config.instance(), config, config.seed)
    plain = train_on_day(
        config.instance(), changed(config, vdn=WITHOUT_IMITATION), config.seed
    ).plans
    # VDN plays each of its steps once exploring and once greedily.
    urgent = _urgent_episodes(config, steps=2 * config.vdn.steps)
    plans = {
        "urgent, one episode": urgent[0],
        "urgent, best in equal steps": min(urgent, key=lambda plan: plan.objective),
        "insertion": solve_day(config, "insertion"),
        "vnd, one descent": solve_day(changed(config, vnd={"starts": 1}), "vnd"),
        "vnd, equal time": solve_day(config, "vnd", time_limit=seconds),
    }
    plans |= {name.replace("vdn", "vdn without imitation"): plan for name, plan in plain.items()}
    return {name: plan.metrics for name, plan in (plans | full).items()}


def _urgent_episodes(config: FlexBusConfig, steps: int) -> list[Plan]:
    agent, plans = UrgentAgent(), []
    env, seeds = env_for(agent, config), itertools.count(config.seed << 32)
    while steps > 0:
        played = play(env, agent, Episode(next(seeds)))
        plans.append(played.plan)
        steps -= len(played.rewards)
    return plans
