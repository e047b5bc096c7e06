"""Which past days a booking day knows of."""

import numpy as np
import pytest

import flexride
from flexride.core import network_files
from flexride.envs.booking import BookingEnv
from tests.booking_support import avenue

HEADER = "day,id,origin,destination,time,passengers"
DATES = [f"2024-03-{day:02}" for day in range(1, 10)]


def table(path, days, extra=()):
    """Each name's day is told by its number n: it has n + 1 trips, all at minute 600 + n."""
    rows = [f"{name},{at},B,C,{600 + n},1" for name, n in days.items() for at in range(n + 1)]
    path.write_text("\n".join([HEADER, *rows, *extra]))
    return path


def known_on(day, **settings):
    (env := BookingEnv(**settings)).reset(seed=0, options={"day": day})
    return [len(past) - 1 for past in env.simulator._demand.days]


def numbered(numbers, first=0):
    return dict(enumerate(numbers, first))


@pytest.mark.parametrize(
    ("day", "past"), [(0, []), (2, [0, 1]), (3, [0, 1, 2]), (4, [0, 1, 2, 3]), (5, [0, 1, 2, 3])]
)
def test_a_table_is_its_own_history_up_to_the_day_or_the_end_of_training(tmp_path, day, past):
    days = table(tmp_path / "days.csv", numbered(range(6)))
    assert known_on(day, **avenue(tmp_path, requests=days, train_days=4)) == past
    assert known_on(day, **avenue(tmp_path, requests=days, history=days)) == list(range(day))


@pytest.mark.parametrize(
    ("history", "played", "past"),
    [
        pytest.param(
            dict(zip(DATES[::2], range(5), strict=True)), {DATES[3]: 7}, [0, 1], id="dates"
        ),
        pytest.param({1: 0, 9: 1, 11: 2}, {10: 7}, [0, 1], id="numbers"),
        pytest.param({"mon": 0, "tue": 1, "wed": 2}, {"tue": 1}, [0], id="names"),
        pytest.param(numbered(range(4)), {DATES[0]: 2}, [0, 1], id="renamed"),
        pytest.param(numbered(range(4)), {200: 1, 201: 2}, [0], id="renumbered"),
        pytest.param(numbered([0, 1, 3, 4]), {"b": 2, "a": 3}, [0, 1], id="by the next day"),
        pytest.param(numbered([0, 2, 1, 2]), {3: 2}, [0, 1], id="the same trips"),
        pytest.param({DATES[5]: 0, DATES[6]: 1}, {DATES[0]: 7}, [], id="all later"),
    ],
)
def test_another_table_is_cut_at_the_day(tmp_path, caplog, history, played, past):
    files = {"history": table(tmp_path / "past.csv", history)}
    files["requests"] = table(tmp_path / "days.csv", played)
    assert known_on(next(iter(played)), **avenue(tmp_path, **files)) == past
    assert "past.csv: a day is played with only the days before it" in caplog.text


def test_a_day_is_recognised_by_its_name_when_some_of_its_trips_differ(tmp_path):
    history = table(tmp_path / "past.csv", {"mon": 0, "tue": 3, "wed": 1})
    days = table(tmp_path / "days.csv", {"tue": 3}, ["tue,late,D,E,900,1"])
    assert known_on("tue", **avenue(tmp_path, requests=days, history=history)) == [0]


@pytest.mark.parametrize("played", [{0: 7}, {DATES[0]: 7}])
def test_a_history_that_cannot_be_placed_is_used_whole_and_that_is_said(tmp_path, caplog, played):
    files = {"history": table(tmp_path / "past.csv", numbered(range(3)))}
    files["requests"] = table(tmp_path / "days.csv", played)
    assert known_on(next(iter(played)), **avenue(tmp_path, **files)) == [0, 1, 2]
    assert "past.csv: its days are all taken as past" in caplog.text


def test_a_cut_is_said_once_and_test_days_need_none(tmp_path, caplog):
    settings = avenue(tmp_path, requests=table(tmp_path / "days.csv", numbered(range(5))))
    known_on(4, **settings)
    assert caplog.messages == []
    for day in range(4):
        known_on(day, **settings)
    assert len(caplog.messages) == 1


def test_a_desk_that_knows_its_day_uses_only_the_days_before(tmp_path):
    history = table(tmp_path / "past.csv", dict(zip(DATES, range(4), strict=False)))
    for day, count in (None, 4), (DATES[2], 2):
        settings = avenue(tmp_path, history=history, day=day)
        with flexride.BookingDesk(tmp_path / "day.journal", "cheapest", **settings) as desk:
            assert list(map(len, desk._simulator._demand.days)) == [1, 2, 3, 4][:count]


def test_with_no_training_days_all_days_are_test_days(tmp_path, caplog):
    days = table(tmp_path / "days.csv", numbered(range(3)))
    settings = avenue(tmp_path, requests=days, train_days=0)
    result = flexride.evaluate("booking", ["lookahead"], gap=False, futures=1, **settings)
    assert [row["requests"] for row in result["lookahead"]["episodes"]] == [1, 2, 3]
    env = BookingEnv(**settings)
    assert {env.reset(seed=seed) and env.day for seed in range(20)} == set("012")
    assert known_on(2, **settings) == []
    assert "with train_days=0, no day is past" in caplog.text
    with pytest.raises(flexride.InputError, match="no days to train on with train_days=0"):
        flexride.train("booking", out=tmp_path / "run", **settings)
    with pytest.raises(flexride.InputError, match="no days to train on with train_days=0"):
        flexride.demonstrations("booking", "cheapest", episodes=1, **settings)


def test_an_episode_does_not_read_the_network_again(tmp_path, monkeypatch):
    env = BookingEnv(**avenue(tmp_path, "1,B,C,10:00,1", reward="shaped", futures=1))
    monkeypatch.delattr(network_files, "read_bytes")
    seen, _ = env.reset(seed=0)
    assert env.step(int(np.argmax(seen["action_mask"])))[2]
    monkeypatch.undo()
    assert (env.settings.depots, env.settings.replace(depot=("E",)).depots) == (("A",), ("E",))
