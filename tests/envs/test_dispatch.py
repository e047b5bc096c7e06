"""The dispatch environment's two faces."""

import pickle

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import flexride
from flexride.envs.dispatch import AMOUNTS, FEATURES, DispatchEnv, DispatchTurns
from tests.dispatch_support import SMALL, avenue

QUICK = SMALL | {"dispatcher": "insertion"}


def random_day(env, seed):
    """The rewards and observations of each step."""
    rng, (seen, _), steps = np.random.default_rng(seed), env.reset(seed), []
    while env.agents:
        actions = {z: rng.choice(np.flatnonzero(each["action_mask"])) for z, each in seen.items()}
        seen, rewards, _, _, infos = env.step(actions)
        assert not any(info["illegal_action"] for info in infos.values())
        assert all(env.observation_space(zone).contains(each) for zone, each in seen.items())
        steps.append((actions, rewards, seen))
    return steps


def own(seen, feature):
    return [view["observation"][0, FEATURES.index(feature)] for view in seen.values()]


def two_zones(folder, *requests, **settings):
    """Nodes 0 to 4, and 5 to 9. Three vehicles stand in the first."""
    fleet = ["a,0,4", "b,1,4", "c,4,4"]
    return DispatchEnv(**avenue(folder, *requests, fleet=fleet, zones=2, **settings))


def test_the_parallel_face_conforms():
    parallel_api_test(pettingzoo.make("parallel", "flexride/Dispatch-v0", **SMALL), 200)
    parallel_seed_test(lambda: DispatchEnv(**SMALL), 200)


def test_the_gymnasium_face_conforms():
    check_env(gymnasium.make("flexride/Dispatch-v0", **QUICK).unwrapped)


@pytest.mark.parametrize(
    "settings",
    [QUICK, SMALL, SMALL | {"dwell": 0.4, "epoch": 0.7, "interval": 3, "capacity": 2, "zones": 1}],
)
def test_rewards_sum_to_minus_the_mean_wait(settings):
    env = DispatchEnv(**settings)
    total = sum(sum(rewards.values()) for _, rewards, _ in random_day(env, 3))
    figures = flexride.check("dispatch", None, env.plan(), seed=3, **settings)
    assert -total == pytest.approx(figures["objective"])
    assert env.plan().metrics == figures | {"fallbacks": 0}
    assert env.state_space.contains(env.state())


def test_a_pickled_episode_goes_on_as_the_first_does():
    env = DispatchEnv(**SMALL)
    env.reset(0)
    env.step({})
    twin = pickle.loads(pickle.dumps(env))
    for each in (env, twin):
        while each.agents:
            each.step({"zone_1": 1})
    assert twin.plan() == env.plan()


def test_taking_turns_plays_the_same_day():
    parallel, turns = DispatchEnv(**QUICK), DispatchTurns(**QUICK)
    orders = {}
    for step, (actions, _, _) in enumerate(random_day(parallel, 1)):
        orders[parallel.simulator.opens + step] = list(actions.values())
    (_, info), total, done = turns.reset(seed=1), 0, False
    while not done:
        _, reward, done, _, info = turns.step(orders[info["time"]][info["zone"]])
        total += reward
    assert turns.plan() == parallel.plan()
    assert -total == pytest.approx(parallel.plan().objective)


def test_the_nearest_idle_vehicles_go_to_where_the_other_zone_had_requests(tmp_path):
    env = two_zones(tmp_path, "x,8,9,08:00,1", "y,8,9,08:30,1", dispatcher="insertion")
    seen, _ = env.reset(0)
    assert own(seen, "idle") == [2, 0]
    assert own(seen, "waiting") == [0, 1]
    assert seen["zone_0"]["action_mask"].tolist() == [1, *(amount <= 2 for amount in AMOUNTS)]
    seen, *_ = env.step({"zone_0": 1})
    assert (own(seen, "idle"), own(seen, "arriving")) == ([1, 0], [0, 2])
    while env.agents:
        env.step({})
    stops = {r.vehicle: [(s.kind, s.node, s.time) for s in r.stops[1:3]] for r in env.plan().routes}
    assert stops["b"] == [("move", "8", 488), ("pickup", "8", 511)]
    assert env.plan().objective == (5 + 1) / 2


def test_an_illegal_action_sends_nothing_and_is_flagged(tmp_path):
    env = two_zones(tmp_path, "x,0,1,08:00,1", "y,0,1,08:09,1")
    env.reset(0)
    infos = env.step({"zone_0": 3, "zone_1": -1})[-1]
    assert [info["illegal_action"] for info in infos.values()] == [True, True]
    assert not env.simulator.moves
    for actions in ({"zone_0": 0.5}, {"zone_7": 0}, [0, 0]):
        with pytest.raises(flexride.InputError):
            env.step(actions)
    with pytest.raises(RuntimeError, match="once the episode has ended"):
        env.plan()


def test_nothing_shows_of_a_request_before_the_dispatcher_is_told(tmp_path):
    def seen_until_0807(last, **settings):
        env = two_zones(tmp_path, "x,0,1,08:00,1", "y,3,1,08:02,1", last, **settings)
        env.reset(0)
        return [env.step({})[0] for _ in range(6)]

    near, far = "z,1,2,08:06:30,1", "z,9,2,08:06:30,2"
    np.testing.assert_equal(seen_until_0807(near), seen_until_0807(far))
    assert own(seen_until_0807(far, foresight=True)[-1], "forecast") == [0, 1]


def test_the_forecast_of_steady_demand_is_its_rate(tmp_path):
    env = two_zones(tmp_path, *(f"{n},1,1,{480 + n / 4},1" for n in range(200)), horizon=10)
    env.reset(0)
    for _ in range(30):
        assert own(env.step({})[0], "forecast") == pytest.approx([40, 0], rel=0.02)


def test_it_is_drawn_with_and_without_positions(tmp_path):
    for env in (
        DispatchEnv("rgb_array", **QUICK),
        two_zones(tmp_path, "x,0,1,08:00,1", render_mode="rgb_array"),
    ):
        env.reset(0)
        first = env.render()
        env.step({})
        assert first.shape == (640, 640, 3)
        assert (first != env.render()).any()
