"""Checking that a user's own agent keeps to the rules, before time is spent on evaluating it."""

from flexride.core.errors import AgentError
from flexride.experiments.evaluation.lineup import make_lineup, wrappers_by_label
from flexride.experiments.evaluation.runner import EpisodeRunner, PlayOptions
from flexride.experiments.evaluation.time_limit import require_decision_limit
from flexride.problems.agent_loading import AgentSource
from flexride.problems.config import ProblemConfig
from flexride.problems.episodes import EpisodeResult
from flexride.problems.wrappers import Wrappers

_DAYS = 3


def check_conformance(
    config: ProblemConfig, agent: AgentSource, wrappers: Wrappers, decision_limit: float | None
) -> None:
    """Play a few training days with each of an agent's runs, and raise `AgentError` at a fault."""
    require_decision_limit(decision_limit)
    lineup = make_lineup([agent], config)
    for label, own in wrappers_by_label(wrappers, lineup, config).items():
        for source in lineup[label].values():
            _check(EpisodeRunner(source, config, PlayOptions(tuple(own), decision_limit)))


def _check(runner: EpisodeRunner) -> None:
    config, faults = runner.config, dict[str, str]()
    days = runner.problem.require_env().days(config)
    episodes = days.training_episodes(range(config.seed, config.seed + _DAYS))
    first: EpisodeResult | None = None
    for episode in (*episodes, episodes[0]):
        where = f"seed {episode.seed}" + (f", day {episode.day}" if episode.day else "")
        try:
            played = runner.play(episode)
        except AgentError as error:
            raise AgentError(f"{where}, {error}") from error.__cause__
        if played.illegal_actions:
            faults.setdefault(
                "illegal", f"{where}: action_mask forbids {played.illegal_actions} of its actions"
            )
        if read := ", ".join(sorted(runner.guard.read)):
            faults.setdefault("read", f"it uses {read}, which may give away requests still to come")
        first = first or played
    if first and first.plan != played.plan:
        faults["repeat"] = (
            f"{where}: it played differently the second time; in reset(), forget the last "
            "episode, and seed its generators with `seed`"
        )
    if faults:
        raise AgentError("\n".join(faults.values()))
