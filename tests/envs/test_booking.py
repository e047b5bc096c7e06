import pickle

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import flexride
from flexride.envs.booking import FEATURES, BookingEnv
from tests.booking_support import FEE, QUICK, avenue, play_randomly

NAME = "flexride/Booking-v0"


@pytest.mark.parametrize("more", [{}, {"reward": "shaped", "futures": 1, "day_of": 0.3}])
def test_gymnasiums_checker(more):
    check_env(gymnasium.make(NAME, render_mode="rgb_array", **QUICK | more).unwrapped)


@pytest.mark.filterwarnings("ignore:Your observation observation has an unconventional shape")
def test_the_checker_of_stable_baselines():
    check_for_sb3(BookingEnv(**QUICK))


# Its advice supposes that agents are alike, and that a table of features is a picture.
@pytest.mark.filterwarnings(
    "ignore:Agents have different",
    "ignore:Observations are different shapes",
    "ignore:Observation numpy array is all zeros",
    "ignore:The observation contains negative numbers",
)
def test_pettingzoos_checkers():
    api_test(pettingzoo.make("aec", NAME, **QUICK), num_cycles=40)
    seed_test(lambda: pettingzoo.make("aec", NAME, **QUICK))
    parallel_api_test(pettingzoo.make("parallel", NAME, **QUICK), num_cycles=40)
    parallel_seed_test(lambda: pettingzoo.make("parallel", NAME, **QUICK))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_play_as_single_ones(mode):
    options = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(NAME, 2, mode, options, **QUICK)
    envs.reset(seed=[3, 4])
    for _ in range(QUICK["request_count"]):
        _, rewards, done, _, _ = envs.step(np.argmax(envs.call("action_masks"), axis=1))
    envs.close()
    single = BookingEnv(**QUICK)
    single.reset(seed=4)
    last = [single.step(0) for _ in range(QUICK["request_count"])][-1]
    assert done.all()
    assert rewards[1] == last[1] != rewards[0]


def test_a_pickled_environment_goes_on_as_the_original():
    env = BookingEnv(**QUICK, reward="shaped", futures=2)
    env.reset(seed=0)
    env.step(0)
    twin = pickle.loads(pickle.dumps(env))
    for _ in range(QUICK["request_count"] - 1):
        (seen, reward, *_), (again, same, *_) = env.step(3), twin.step(3)
        assert np.array_equal(seen["observation"], again["observation"])
        assert reward == same
    assert env.plan() == twin.plan()


@pytest.mark.parametrize("solver", ["anneal", "greedy-anneal"])
def test_both_rewards_add_up_to_the_cost_of_one_plan(solver):
    settings = QUICK | {"anytime_solver": solver, "final_solver": solver}
    final, _, info = play_randomly(env := BookingEnv(**settings), seed=1)
    shaped, first, _ = play_randomly(BookingEnv(**settings, reward="shaped"), seed=1)
    cost = flexride.check("booking", None, env.plan(), seed=1, request_count=12)["objective"]
    assert final == pytest.approx([0] * 11 + [-cost])
    assert sum(shaped) == pytest.approx(first["baseline"] - cost)
    assert info["objective"] == pytest.approx(cost)


def test_the_features_of_a_second_trip_are_as_worked_by_hand(tmp_path):
    header = "id,origin,destination,earliest,latest,passengers"
    env = BookingEnv(**avenue(tmp_path, "1,A,B,480,510,1", "2,C,A,480,660,3", header=header))
    seed = next(s for s in range(9) if env.reset(seed=s)[1]["request"] == "1")
    env.reset(seed=seed)
    seen, *_ = env.step(0)
    # In the first window, one vehicle cannot reach both pickups.
    assert seen["action_mask"].reshape(11, 3).sum(axis=1).tolist() == [1] + [2] * 10
    # For 09:30. The first trip leaves at 505 and is done at 525, so the vehicle idles for 35.
    joined, alone = (dict(zip(FEATURES, seen["observation"][row], strict=True)) for row in (18, 19))
    minutes = {"time_increase": 65, "distance_increase": 20, "idle_before": 35, "direct": 20}
    assert {name: 60 * joined[name] for name in minutes} == pytest.approx(minutes)
    assert (joined["tightness"], joined["opens_route"], joined["offset"]) == (1, 0, 0.25)
    assert (60 * alone["time_increase"], 60 * alone["cost"]) == pytest.approx((50, 50 + FEE))
    assert (alone["tightness"], alone["opens_route"]) == (0, 1)


def test_the_place_chosen_is_the_place_taken(tmp_path):
    idle = {"anytime_solver": "insertion", "final_solver": "insertion"}
    env = BookingEnv(**avenue(tmp_path, "1,B,C,10:00,1", "2,B,C,10:00,1", **idle))
    for action, vehicles in ((0, 1), (1, 2)):
        env.reset(seed=0)
        env.step(0)
        env.step(action)
        assert env.plan().metrics["vehicles"] == vehicles


def test_two_agents_in_turn_make_the_choice_of_one():
    turns, single = pettingzoo.make("aec", NAME, **QUICK), BookingEnv(**QUICK)
    turns.reset(seed=2)
    single.reset(seed=2)
    for _ in range(QUICK["request_count"]):
        turns.step(4)
        place = int(np.flatnonzero(turns.observe("place_0")["action_mask"])[-1])
        turns.step(place)
        _, reward, *_ = single.step(3 * 4 + place)
    assert turns.unwrapped.plan() == single.plan()
    assert turns.rewards == {"window_0": reward / 2, "place_0": reward / 2}


def test_an_illegal_action_is_flagged_and_replaced():
    env = BookingEnv(**QUICK)
    env.reset(seed=0)
    assert [env.step(action)[-1]["illegal_action"] for action in (2, 0, -1, 99)] == [1, 0, 1, 1]
    with pytest.raises(flexride.InputError, match="whole number"):
        env.step(0.5)


def test_day_of_trips_come_last_and_get_the_naive_window(tmp_path):
    rows = [f"{n},B,C,10:07,1,{'immediate' if n < 2 else 'reservation'}" for n in range(5)]
    env = BookingEnv(**avenue(tmp_path, *rows, header="id,origin,destination,time,passengers,kind"))
    env.reset(seed=0)
    choices = []
    for _ in rows:
        choices.append(int(env.action_masks()[::3].sum()))
        env.step(0)
    assert choices == [10, 10, 10, 1, 1]
    assert [env.plan().windows[name] for name in "012"] == [[592, 622], [592, 622], [525, 555]]


def test_a_trip_beyond_the_route_limit_is_refused_and_changes_nothing(tmp_path):
    env = BookingEnv(**avenue(tmp_path, "1,B,D,10:00,1", "far,B,Z,10:00,1", "big,B,C,10:00,10"))
    rewards, _, info = play_randomly(env, 0)
    assert (rewards, info["refused"]) == ([pytest.approx(-70 - FEE)], 2)
    assert {entry.request: entry.reason for entry in env.plan().unserved} == {
        "far": "serving it alone takes longer than a route may last",
        "big": "it needs more seats than any vehicle has",
    }


def test_a_caller_sees_nothing_of_the_calls_to_come(tmp_path):
    """Two days differ in one trip. Until that is asked for, they look the same."""
    past = [f"0,{n},{'BCD'[n % 3]},E,{540 + 10 * n},1" for n in range(8)]
    header, views = "day,id,origin,destination,time,passengers", []
    for last in ("E,B,700", "C,A,600"):
        today = [f"1,{n},B,D,{560 + 20 * n},1" for n in range(7)] + [f"1,x,{last},1"]
        settings = avenue(tmp_path, *past, *today, header=header, futures=2, reward="shaped")
        env, seen_so_far = BookingEnv(**settings, split="test"), []
        seen, info = env.reset(seed=5)
        while info["request"] != "x":
            seen_so_far.append(seen["observation"])
            seen, *_, info = env.step(0)
        views.append(np.array(seen_so_far))
    assert len(views[0]) > 1
    assert np.array_equal(*views)


def test_training_and_test_days_never_meet(tmp_path):
    rows = [f"{day},{n},B,C,{600 + day},1" for day in range(10) for n in range(1 + day % 2)]
    settings = avenue(tmp_path, *rows, header="day,id,origin,destination,time,passengers")

    def days_played(**more):
        env = BookingEnv(**settings, **more)
        return {env.reset(seed=seed) and env.day for seed in range(60)}

    assert days_played() == set("01234567")
    assert days_played(split="test") == set("89")
    assert days_played(split="test", train_days=4, least_trips=2) == set("579")
