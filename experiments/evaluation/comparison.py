"""Letting agents play: one day, or the same days for a comparison."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flexride.core.errors import InputError
from flexride.core.files import StrPath, require_writable
from flexride.core.plan import Plan
from flexride.core.progress import progress_bar
from flexride.experiments.evaluation.player import EpisodeRunner
from flexride.experiments.evaluation.statistics import paired, scores, summarise
from flexride.experiments.evaluation.suite import describe_suite, suite_episodes
from flexride.experiments.jobs.running import Record, run_jobs
from flexride.experiments.jobs.types import Failed, Workers
from flexride.problems.agent_loading import AgentSource, is_recipe, make_agent, name_of, revision_of
from flexride.problems.registry import configure, default_agent, gym_named, problem_named
from flexride.problems.spec import Episode

_LOG = logging.getLogger("flexride")


def run(
    env: str,
    requests: StrPath | None = None,
    *,
    agent: AgentSource | None = None,
    progress: bool = False,
    **settings: Any,
) -> Plan:
    """Let an agent play a day whose requests are revealed as time passes."""
    config = configure(env, {"requests": requests, **settings})
    agent = default_agent(env, config) if agent is None else agent
    if roll := problem_named(env).roll:
        with progress_bar("driving", progress) as report:
            return roll(config, name_of(agent), report)
    gym, driver = gym_named(env), make_agent(agent, config)
    world, episode = gym.env_for(driver, config), Episode(config.seed, config.day)
    with progress_bar("driving", progress) as report:
        plan = gym.play(world, driver, episode, report).plan
    return gym.scene(world, episode, plan).attached_to(plan)


def evaluate(
    env: str,
    agents: Sequence[AgentSource],
    *,
    episodes: int | None = None,
    gap: bool = True,
    out: StrPath | None = None,
    ray: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> dict[str, dict[str, Any]]:
    """Each agent's figures on the same days. docs/leaderboard.md lists the keys.

    `gap` also solves each day with foresight. With `out`, finished episodes are kept in that
    folder, and not played again.
    """
    gym, config = gym_named(env), configure(env, settings)
    if episodes is not None and episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}")
    if isinstance(agents, str):
        raise InputError(f"agents must be a list, such as [{agents!r}]")
    workers, config = Workers.of(config, ray), config.model_copy(update={"threads": 1})
    players = {name: EpisodeRunner(agent, config) for name, agent in _named(agents).items()}
    days = gym.days(config, [player.agent for player in players.values()], episodes)
    plays = suite_episodes(config.seed, days)
    marks = gym.fingerprints(config, plays)
    labels = {name: f"{name}@{revision_of(p.source, p.agent)}" for name, p in players.items()}

    # Day by day, so that an agent that does not suit the settings is found out at once.
    anywhere, here = dict[str, Any](), dict[str, Any]()
    for episode, mark in zip(plays, marks, strict=True):
        for name, player in players.items():
            jobs = anywhere if is_recipe(player.source) else here
            jobs[f"{labels[name]}/{episode.seed}/{mark}"] = partial(player.attempt, episode)
        if gap:
            anywhere.setdefault(f"foresight/{mark}", partial(gym.foresight, config, episode))
    bar = "evaluating" if progress else None
    done = run_jobs(anywhere, workers, _record(out, config), bar)
    done |= run_jobs(here, Workers(), label=bar)

    suite = describe_suite(gym, config, plays, marks)
    best = [done.get(f"foresight/{mark}") for mark in marks]
    results: dict[str, dict[str, Any]] = {}
    for name, label in labels.items():
        attempts = [done[f"{label}/{e.seed}/{mark}"] for e, mark in zip(plays, marks, strict=True)]
        results[name] = _result(attempts, plays, best, results) | {"suite": suite}
        if failures := results[name]["failures"]:
            _LOG.warning("%s failed in %s", name, _told(failures[0]))
    return results


def _result(
    attempts: Sequence[Any],
    plays: Sequence[Episode],
    best: Sequence[Any],
    earlier: Mapping[str, Mapping[str, Any]],
) -> dict[str, Any]:
    """An agent that failed gets no means, since the days that it finished may be the easy ones."""
    rows, failures, read = [], [], set()
    for number, (attempt, episode, bound) in enumerate(zip(attempts, plays, best, strict=True)):
        if isinstance(attempt, Failed):
            failures.append({"episode": number} | episode._asdict() | attempt._asdict())
        else:
            known = None if isinstance(bound, Failed) else bound
            rows.append(attempt["figures"] | {"foresight": known})
            read.update(attempt["read"])
    result = {"failures": failures, "read": sorted(read), "episodes": rows, "against": {}}
    if failures:
        return dict.fromkeys(("mean", "standard_error", "scores")) | result
    against = {
        name: paired(rows, other["episodes"])
        for name, other in earlier.items()
        if not other["failures"]
    }
    return result | summarise(rows) | {"scores": scores(rows), "against": against}


def _told(failure: Mapping[str, Any]) -> str:
    day = f", day {failure['day']}" if failure["day"] else ""
    return f"episode {failure['episode']} (seed {failure['seed']}{day}), {failure['error']}"


def _record(out: StrPath | None, config: Any) -> Record | None:
    if out is None:
        return None
    require_writable(path := Path(out, "episodes.json"))
    return Record(path, {"flexride": version("flexride"), **config.model_dump(mode="json")})


def _named(agents: Iterable[AgentSource]) -> dict[str, AgentSource]:
    named: dict[str, AgentSource] = {}
    for number, agent in enumerate(agents, start=1):
        name = name_of(agent)
        named[f"{name} ({number})" if name in named else name] = agent
    return named
