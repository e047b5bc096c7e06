"""An agent that does not answer fails that episode, and everything else goes on."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from pettingzoo.utils import BaseParallelWrapper

import flexride
from flexride.core import clock
from flexride.experiments.evaluation import runner
from tests import agents_of_users as mine
from tests.experiments.test_evaluation import evaluate_small
from tests.support import users

LIMIT = 0.5


def only_failure(how, where="act", **settings):
    agents = {"hangs": partial(mine.Hangs, how, where), "sound": mine.Lucky}
    small = {"request_count": 3, "episodes": 3, "gap": False, "decision_limit": LIMIT}
    results = flexride.evaluate("flexbus", agents, **small | settings)
    (failure,) = results["hangs"]["failures"]
    assert (failure["episode"], len(results["hangs"]["episodes"])) == (1, 2)
    assert not results["sound"]["failures"]
    return failure["error"]


@pytest.mark.parametrize("how", ["spin", "wait", "retry", "give_up"])
def test_a_hanging_agent_is_interrupted(how):
    before = signal.getsignal(signal.SIGURG), sys.gettrace()
    assert only_failure(how).startswith("decision 1: no answer within the decision limit of 0.5 s")
    assert (signal.getsignal(signal.SIGURG), sys.gettrace()) == before


def test_the_limit_holds_for_reset_and_names_the_line():
    error = only_failure("spin", "reset")
    assert error.startswith("reset: no answer")
    assert "(agents_of_users.py, line " in error


@pytest.mark.parametrize("how", ["spin", "retry"])
def test_the_limit_holds_outside_the_main_thread(how):
    with ThreadPoolExecutor(1) as pool:
        assert "no answer" in pool.submit(only_failure, how).result()


def test_the_limit_holds_on_a_system_without_the_signal(monkeypatch):
    monkeypatch.delattr(signal, "SIGURG")
    assert "no answer" in only_failure("retry")


def test_the_limit_holds_in_worker_processes():
    assert "no answer" in only_failure("wait", threads=2)


@pytest.mark.integration
def test_a_worker_that_is_stuck_in_native_code_is_ended():
    assert "worker process died" in only_failure("native", threads=2)


def test_the_limit_holds_for_a_wrapper():
    class Stuck(BaseParallelWrapper):
        def step(self, actions):
            self.env.step(actions)
            mine.Hangs().spin()

    results = evaluate_small(mine.Lucky, wrappers=[Stuck], episodes=1, decision_limit=LIMIT)
    assert "no answer" in results["Lucky"]["failures"][0]["error"]


def test_the_limit_is_on_by_default_and_holds_for_check_agent(call, monkeypatch):
    agent, line = users("Hangs"), "check-agent flexbus --set request_count=3"
    code, _, err = call(f"{line} --decision-limit 0.3", agent)
    assert (code, "seed 1, decision 1: no answer within the decision limit of 0.3" in err) == (1, 1)
    monkeypatch.setattr(runner, "DEFAULT_SECONDS", 0.4)
    assert "limit of 0.4 s" in call(line, agent)[2]
    for wrong in ("0", "-1", "nan"):
        assert call(f"{line} --decision-limit {wrong}", agent)[0] == 2


def test_compiling_does_not_count():
    class Compiles(mine.Lucky):
        def reset(self, env, seed):
            super().reset(env, seed)
            with clock.paused():  # as it is while Numba compiles
                time.sleep(1.5 * LIMIT)

    assert not evaluate_small(Compiles, episodes=1, decision_limit=LIMIT)["Compiles"]["failures"]


def test_a_stored_episode_is_held_to_a_stricter_limit(tmp_path):
    def failures(limit):
        results = evaluate_small("urgent", episodes=1, out=tmp_path, decision_limit=limit)
        return len(results["urgent"]["failures"])

    assert (failures(None), failures(1e-9), failures(float("inf"))) == (0, 1, 0)
