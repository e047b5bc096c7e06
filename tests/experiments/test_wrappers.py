"""An agent can play behind environment wrappers, which cannot change what it is judged on."""

from pathlib import Path
from typing import ClassVar

import gymnasium
import pytest
from pettingzoo.utils import BaseParallelWrapper

import flexride
from flexride.agents.adapters import FlatAgent
from flexride.envs.flexbus import FlatFlexBus, FlexBusEnv
from tests import agents_of_users as mine
from tests.experiments.test_evaluation import NO_SOLVER, evaluate_small
from tests.support import untimed

LAST = mine.Fixed(-1)


class Mirrored(BaseParallelWrapper):
    """Shows only the mask, back to front, and pays no reward."""

    def reset(self, seed=None, options=None):
        observations, infos = self.env.reset(seed=7)
        return self._seen(observations), infos

    def step(self, actions):
        last = self.action_space("bus_0").n - 1
        observations, rewards, *rest = self.env.step({b: last - a for b, a in actions.items()})
        return self._seen(observations), dict.fromkeys(rewards, 0.0), *rest

    def _seen(self, observations):
        return {bus: seen["action_mask"][::-1] for bus, seen in observations.items()}


class First(mine.Idle):
    def act(self, observations):
        return {name: mask.argmax() for name, mask in observations.items()}


class FirstMirrored(First):
    env_wrappers: ClassVar = [Mirrored]


def episodes(result):
    assert not result["failures"]
    return untimed(result["episodes"])


@pytest.mark.parametrize("threads", [1, 2])
def test_only_the_users_agent_is_wrapped_and_plays_the_same_days(threads, caplog):
    results = evaluate_small(First, "urgent", wrappers=[Mirrored], threads=threads)
    bare = evaluate_small(LAST, "urgent")
    assert episodes(results["First"]) == episodes(bare["Fixed"])
    assert episodes(results["urgent"]) == episodes(bare["urgent"])
    assert results["First"]["read"] == []
    assert "without the wrappers: urgent" in caplog.text


def test_an_agent_brings_its_own_wrappers_to_every_command():
    day = {"request_count": 5}
    assert flexride.run("flexbus", agent=FirstMirrored, **day) == flexride.run(
        "flexbus", agent=LAST, **day
    )
    flexride.check_agent("flexbus", FirstMirrored, **day)
    with pytest.raises(flexride.InputError, match="has env_wrappers"):
        flexride.demonstrations("flexbus", FirstMirrored, **day)


def test_a_policy_of_the_flat_view_plays_as_through_the_adapter():
    class Flat(mine.Idle):
        env_settings: ClassVar = {"observation": "shortlist", "slots": "all"}

        def act(self, observations):
            return {bus: 15 - vector[:-17:-1].argmax() for bus, vector in observations.items()}

    adapted = FlatAgent(lambda vectors, masks: 15 - masks[:, ::-1].argmax(axis=1))
    results = evaluate_small(Flat, adapted, wrappers={"Flat": [FlatFlexBus]})
    assert episodes(results["Flat"]) == episodes(results["FlatAgent"])
    assert results["Flat"]["read"] == []

    supersuit = pytest.importorskip("supersuit")
    wrappers = [FlatFlexBus, lambda env: supersuit.frame_stack_v2(env, 2)]
    stacked = evaluate_small(Flat, wrappers=wrappers)["Flat"]
    assert (episodes(stacked), stacked["read"]) == (episodes(results["Flat"]), [])


def test_gymnasiums_wrappers_work_for_booking():
    def masks(env):
        space = env.observation_space["action_mask"]
        return gymnasium.wrappers.TransformObservation(env, lambda o: o["action_mask"], space)

    wrappers = [gymnasium.wrappers.RecordEpisodeStatistics, masks, gymnasium.wrappers.Autoreset]
    day = {"request_count": 6, "episodes": 2, "gap": False, **NO_SOLVER}
    results = flexride.evaluate(
        "booking", [First, mine.Fixed(0)], wrappers={"First": wrappers}, **day
    )
    assert (episodes(results["First"]), results["First"]["read"]) == (
        episodes(results["Fixed"]),
        [],
    )


def test_the_command_puts_a_built_in_agent_behind_a_wrapper_with_its_label(call):
    Path("noise.py").write_text(
        "from pettingzoo.utils import BaseParallelWrapper\n"
        "class Jam(BaseParallelWrapper):\n"
        "    def __init__(self, env, action): super().__init__(env); self.action = action\n"
        "    def step(self, actions):\n"
        "        *outcome, infos = self.env.step(dict.fromkeys(actions, self.action))\n"
        "        return *outcome, dict.fromkeys(infos, {})\n"
    )
    line = "eval flexbus --agent urgent --episodes 1 --no-gap --json --wrapper"
    code, _, err = call(line, "noise.py:Jam(action=9999)")
    assert (code, "as in LABEL=" in err) == (2, True)
    assert "did you mean 'urgent'" in call(line, "urgnt=noise.py:Jam(action=9999)")[2]
    assert "does not take" in call(line, "urgent=noise.py:Jam(acton=9999)")[2]
    code, out, _ = call(line, "urgent=noise.py:Jam(action=9999)")
    reckless = flexride.evaluate("flexbus", [mine.Reckless], episodes=1, gap=False)["Reckless"]
    assert f'"illegal_actions": {reckless["episodes"][0]["illegal_actions"]},' in out


def test_a_wrapper_that_reads_the_future_marks_its_agent():
    class Peeks(BaseParallelWrapper):
        def __init__(self, env):
            super().__init__(env)
            self.count = len(env.unwrapped.instance.requests)

    class Steps(mine.Lucky):
        def reset(self, env, seed):
            super().reset(env, seed)
            env.step({})

    assert evaluate_small(Steps, wrappers=[Peeks])["Steps"]["read"] == ["env.instance", "env.step"]


class Restarts(BaseParallelWrapper):
    def step(self, actions):
        outcome = self.env.step(actions)
        self.env.reset()
        return outcome


class Divides(BaseParallelWrapper):
    def step(self, actions):
        return len(actions) / 0


@pytest.mark.parametrize(
    ("env", "wrapper", "message"),
    [
        ("flexbus", Restarts, "must not reset the environment during an episode"),
        ("flexbus", Divides, "decision 1: ZeroDivisionError"),
        ("flexbus", lambda env: None, "must return an environment"),
        ("flexbus", lambda env: FlexBusEnv(), "must reset the environment that it is given"),
        ("booking", lambda env: gymnasium.wrappers.TimeLimit(env, 1), "before the day's end"),
    ],
)
def test_a_wrapper_that_spoils_the_episode_fails_it(env, wrapper, message):
    day = {"request_count": 5, "episodes": 1, "gap": False}
    result = flexride.evaluate(env, [LAST], wrappers=[wrapper], **day)["Fixed"]
    assert message in result["failures"][0]["error"]
