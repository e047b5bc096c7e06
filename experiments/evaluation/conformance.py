"""A check of a user's own agent, before time is spent on judging it."""

from typing import Any

from flexride.core.errors import AgentError
from flexride.experiments.evaluation.player import EpisodeRunner
from flexride.problems.agent_loading import AgentSource
from flexride.problems.registry import configure, gym_named
from flexride.problems.spec import Episode, Played

_DAYS = 3


def check_agent(env: str, agent: AgentSource, **settings: Any) -> None:
    """Play a few training days, and raise `AgentError` with all that is wrong."""
    gym = gym_named(env)
    config = configure(env, {**gym.brisk, **settings})
    player, faults = EpisodeRunner(agent, config), dict[str, str]()
    days = gym.training_days(config, _DAYS)
    episodes = [Episode(config.seed + at, day) for at, day in enumerate(days)]
    first: Played | None = None
    for episode in (*episodes, episodes[0]):
        where = f"seed {episode.seed}" + (f", day {episode.day}" if episode.day else "")
        try:
            played = player.play(episode)
        except AgentError as error:
            raise AgentError(f"{where}, {error}") from error.__cause__
        if played.illegal_actions:
            faults.setdefault(
                "illegal", f"{where}: action_mask forbids {played.illegal_actions} of its actions"
            )
        if read := ", ".join(sorted(player.guard.read)):
            faults.setdefault("read", f"it uses {read}, which may give away requests still to come")
        first = first or played
    if first and first.plan != played.plan:
        faults["repeat"] = (
            f"{where}: it played differently the second time; in reset(), forget the last "
            "episode, and seed its generators with `seed`"
        )
    if faults:
        raise AgentError("\n".join(faults.values()))
