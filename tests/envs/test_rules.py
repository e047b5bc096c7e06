"""Episodes on one street, worked by hand. A block takes 4 minutes and costs 2.4."""

import numpy as np
import pytest

from flexride import InputError
from flexride.core.requests import Request
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.observations import BIG_M
from tests.support import play_actions, play_randomly, street, visits_of

WAIT, PICK_0, DROP_0, PICK_1, DROP_1, HOME, OTHER_DEPOT = range(7)


def start(tmp_path, *requests, **settings):
    env = FlexBusEnv(**street(tmp_path, *requests, **{"slots": 2} | settings))
    return env, env.reset()[0]


def alone(*actions):
    return [{"bus_0": action} for action in actions]


def legal(observations, bus="bus_0"):
    return np.flatnonzero(observations[bus]["action_mask"]).tolist()


def wait_out(env):
    total = 0.0
    while env.agents:
        total += sum(env.step({})[1].values())
    return total


def test_holding_is_free_at_a_depot_and_paid_for_elsewhere(tmp_path):
    env, _ = start(tmp_path, Request("1", "B", "C", 430, 435), Request("2", "C", "B", 444, 450))
    total = play_actions(env, alone(PICK_0, DROP_0, PICK_1, DROP_1, HOME))
    assert total == pytest.approx(-0.8 * (4 * 2.4 + 10 * 0.5))
    assert env.plan().routes[0].stops[0].time == 426


def test_a_bus_that_empties_at_its_depot_rests_there_for_free(tmp_path):
    env, _ = start(tmp_path, Request("1", "B", "A", 424, 430), Request("2", "B", "A", 445, 450))
    assert play_actions(env, alone(PICK_0, DROP_0, PICK_1, DROP_1)) == pytest.approx(-0.8 * 9.6)


def test_cost_and_fairness_rewards_are_told_apart(tmp_path):
    env, _ = start(tmp_path, Request("1", "C", "B", 420, 425, 2), Request("2", "B", "A", 430, 440))
    infos = [env.step(a)[4]["bus_0"] for a in alone(PICK_0, DROP_0, PICK_1, DROP_1)]
    assert sum(i["cost_reward"] for i in infos) == pytest.approx(-0.8 * (9.6 + 2 * 3 * 0.5))
    assert sum(i["fairness_reward"] for i in infos) == pytest.approx(-4 * 3)  # waits 8 and 2


@pytest.mark.parametrize(("reveal", "known_at"), [("start", 420), ("submit", 437), ("period", 450)])
def test_when_a_request_becomes_known(tmp_path, reveal, known_at):
    env, seen = start(tmp_path, Request("1", "B", "C", 437, 445), reveal=reveal)
    now = 420
    if PICK_0 not in legal(seen):
        seen, _, _, _, infos = env.step({})
        now = infos["bus_0"]["time"]
    assert (now, legal(seen)) == (known_at, [WAIT, PICK_0])
    assert wait_out(env) == pytest.approx(-8)
    assert env.plan().unserved[0].time == known_at


def test_a_request_carries_over_until_lateness_would_cost_more_than_rejection(tmp_path):
    env, _ = start(tmp_path, Request("1", "B", "C", 425, 434), Request("2", "B", "C", 425, 433.9))
    seen, _, _, _, infos = env.step({})
    assert (infos["bus_0"]["time"], legal(seen)) == (450, [WAIT, PICK_0])


def test_a_reservation_stays_to_the_end_and_then_counts_as_missed(tmp_path):
    env, _ = start(tmp_path, Request("1", "B", "C", 420, 421, 2, reserved=True), reveal="period")
    env.step({})
    seen, _, _, _, infos = env.step({})
    assert (infos["bus_0"]["time"], legal(seen)) == (480, [WAIT, PICK_0])
    assert wait_out(env) == pytest.approx(-0.8 * 200)
    assert env.plan().unserved[0].reason == "missed reservation"


def test_the_nearer_bus_wins_and_the_other_is_told_and_chooses_again(tmp_path):
    requests = Request("near", "D", "C", 420, 440), Request("far", "B", "C", 420, 440)
    env, _ = start(tmp_path, *requests, vehicles=2, depot=["A", "E"])
    seen, _, _, _, infos = env.step({"bus_0": PICK_0, "bus_1": PICK_0})
    assert [info["lost_request"] for info in infos.values()] == ["near", None]
    assert infos["bus_0"]["time"] == 420
    assert (legal(seen), legal(seen, "bus_1")) == ([WAIT, PICK_1, OTHER_DEPOT], [WAIT])


def test_a_bus_may_end_at_another_depot(tmp_path):
    env, _ = start(tmp_path, Request("1", "B", "D", 424, 440), depot=["A", "E"])
    assert play_actions(env, alone(PICK_0, DROP_0, OTHER_DEPOT)) == pytest.approx(-0.8 * 9.6)
    assert env.plan().routes[0].stops[-1].node == "E"


def test_a_bus_that_has_not_left_yet_may_think_again_on_news(tmp_path):
    requests = (
        Request("booked", "B", "A", 448, 450, reserved=True),
        Request("call", "B", "A", 425, 435),
    )
    env, _ = start(tmp_path, *requests, reveal="submit")
    total = play_actions(env, alone(PICK_0, PICK_1, DROP_1, PICK_0, DROP_0))
    assert [time for *_, time in visits_of(env.plan())["0"]] == [429, 433, 448, 452]
    assert total == pytest.approx(-0.8 * 9.6)


@pytest.mark.parametrize("illegal", [DROP_1, -1, 999])
def test_an_illegal_action_is_flagged_and_replaced_by_a_safe_one(tmp_path, illegal):
    env, _ = start(tmp_path, Request("1", "B", "E", 424, 430))
    assert not env.step({"bus_0": PICK_0})[4]["bus_0"]["illegal_action"]
    while env.agents:
        assert env.step({"bus_0": illegal})[4]["bus_0"]["illegal_action"]
    stops = [(stop.kind, stop.time) for stop in env.plan().routes[0].stops]
    assert stops[2:] == [("dropoff", 436), ("depot", 510)]  # It waits for as long as it may.


@pytest.mark.parametrize(
    "actions", [{"bus_0": 1.5}, {"bus_0": "1"}, {"bus_0": None}, {"tram": 0}, [0]]
)
def test_what_is_no_action_at_all_is_refused_and_changes_nothing(tmp_path, actions):
    env, _ = start(tmp_path, Request("1", "B", "E", 424, 430))
    before = env.state()
    with pytest.raises(InputError):
        env.step(actions)
    assert np.array_equal(env.state(), before)


def test_the_urgency_vector(tmp_path):
    env, seen = start(
        tmp_path, Request("1", "B", "D", 420, 430, 2), Request("2", "E", "A", 420, 425)
    )
    assert seen["bus_0"]["observation"].tolist() == [0, 0, 0, 6, BIG_M, -11, BIG_M]
    seen, *_ = env.step({"bus_0": PICK_0})
    assert seen["bus_0"]["observation"].tolist() == [1, 2, 4, BIG_M, 12, -11, BIG_M]


def test_the_feature_rows_and_the_state(tmp_path):
    requests = Request("1", "B", "D", 420, 430, 2), Request("2", "E", "B", 421, 425, reserved=True)
    env, _ = start(tmp_path, *requests, observation="features")
    seen, *_ = env.step({"bus_0": PICK_0})
    assert seen["bus_0"]["observation"].tolist() == [
        [2, 8, 1, 0, 0, 4, 4, 86, 26, 1, 0, 1],
        [0, 1, 0, 2, 8, 12, 4, 8, 12, 0, 0, 0],
        [1, 0, 1, 1, 12, 4, 3, 12, 0, 11, 0, 0],
    ]
    first, second = [2, 1, 3, 2, 0, 0, 10, 0, 4], [1, 4, 1, 1, 1, 1, 5, -1, 0]
    assert env.state().tolist() == [4, 90, 1, 2, 4, *first, *second]


def test_a_long_day_is_served_through_two_slots(tmp_path):
    trips = [Request(str(n), "B", "A", 424 + 8 * n, 424 + 8 * n, reserved=True) for n in range(150)]
    env, seen = start(tmp_path, *trips)
    while env.agents:
        soonest = int(seen["bus_0"]["observation"][3:].argmin()) + 1
        drop = [action for action in legal(seen) if action in (DROP_0, DROP_1)]
        seen, *_ = env.step({"bus_0": drop[0] if drop else soonest})
    assert env.plan().objective == pytest.approx(0.8 * 150 * 4.8)


def test_a_call_takes_the_slot_of_a_later_reservation(tmp_path):
    requests = (
        Request("booked", "B", "A", 470, 475, reserved=True),
        Request("call", "C", "A", 425, 435),
    )
    env, _ = start(tmp_path, *requests, reveal="submit", slots=1)
    play_actions(env, alone(WAIT, PICK_0, DROP_0, PICK_0, DROP_0))
    assert [name for _, name, _ in visits_of(env.plan())["0"]] == [
        "call",
        "call",
        "booked",
        "booked",
    ]


def test_the_spaces_do_not_depend_on_the_length_of_the_day():
    short, long = (FlexBusEnv(demand="dynamic", request_count=count) for count in (5, 500))
    assert short.observation_space("bus_0") == long.observation_space("bus_0")
    assert all(long.observation_space("bus_0").contains(o["bus_0"]) for o in play_randomly(long, 0))


def test_drawn_days_follow_the_paper():
    env, drawn = FlexBusEnv(demand="dynamic"), []
    for seed in range(300):
        env.reset(seed=seed)
        drawn += env.instance.requests
    central = np.mean([request.origin in ["9", "10", "11", "15", "16", "17"] for request in drawn])
    assert len(drawn) / 300 == pytest.approx(86, abs=2)
    assert central == pytest.approx(6 * 0.2 / (6 * 0.2 + 17 * 0.16), abs=0.01)
    assert np.mean([request.reserved for request in drawn]) == pytest.approx(0.5, abs=0.01)
    assert all("1" != request.origin != request.destination != "1" for request in drawn)
