"""Results of `evaluate` that are made from given objectives, without playing."""

from flexride.envs.days import Episode
from flexride.experiments.evaluation.results import summarise_agents
from flexride.experiments.jobs.types import Failed


def results_of(agents, days=None, foresight=None, **suite):
    """Summarise agents, each a list of runs that are lists of objectives. None is a failure."""
    count = len(next(iter(agents.values()))[0])
    episodes = list(map(Episode, range(count), days or [None] * count))

    def attempt(objective, milliseconds):
        if objective is None:
            return Failed("it raised")
        timings = {"decision_ms": 3 * milliseconds, "mean_decision_ms": milliseconds}
        return {"figures": {"objective": objective, **timings}, "read": []}

    played = {
        name: {
            f"seed-{seed}": {e: attempt(x, 2.0**place) for e, x in zip(episodes, run, strict=True)}
            for seed, run in enumerate(runs)
        }
        for place, (name, runs) in enumerate(agents.items())
    }
    results = summarise_agents(played, foresight or [None] * count)
    seeds, days = map(list, zip(*episodes, strict=True))
    suite = {"name": "toy-v1", "digest": "0123abcd", "settings": {}} | suite
    for result in results.values():
        result["suite"] = suite | {"seeds": seeds, "days": days}
    return results
