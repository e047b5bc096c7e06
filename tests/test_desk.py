import dataclasses
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import flexride
from flexride.agents.booking.baselines import DESK
from flexride.core.booking.journal import BookingJournal
from flexride.core.errors import ActionError
from flexride.core.town_generator import TOWN_DEPOT, generate_town_trips
from tests.booking_support import FEE, avenue

TRIPS = generate_town_trips(np.random.default_rng(0), 60, 0)


@pytest.fixture
def desk(tmp_path):
    with flexride.BookingDesk(tmp_path / "day.journal", "cheapest", **avenue(tmp_path)) as opened:
        yield opened


def book(desk, trip):
    offer = desk.offer(trip.id, trip.origin, trip.destination, trip.earliest, trip.passengers)
    return desk.confirm(offer)


def test_offer_confirm_and_cancel(desk):
    first = desk.offer("a", "B", "D", "10:00")
    assert (first.window, str(first)) == ((585, 615), "pickup between 09:45:00 and 10:15:00")
    assert desk.bookings == {}
    assert desk.confirm(first) == desk.confirm(first) == first.window
    desk.confirm(desk.offer("b", "B", "D", ("9:30", "12:00"), passengers=3))
    assert desk.plan().objective == pytest.approx(80 + FEE)
    desk.cancel("a")
    assert list(desk.bookings) == ["b"]
    assert desk.plan(time_limit=0.05).objective == pytest.approx(70 + FEE)
    assert desk.offer("a", "B", "D", "10:07", choice=False).window == (592, 622)


def test_a_confirmed_window_never_changes(desk):
    early, late = (desk.offer("a", "B", "D", time) for time in ("8:00", "15:00"))
    desk.confirm(early)
    for attempt in (lambda: desk.confirm(late), lambda: desk.offer("a", "B", "D", "15:00")):
        with pytest.raises(flexride.InputError, match="is booked"):
            attempt()
    with pytest.raises(flexride.InputError, match="cannot have been offered"):
        desk.confirm(dataclasses.replace(desk.offer("b", "B", "D", "8:00"), window=(0, 999)))
    assert desk.bookings == {"a": early.window}


@pytest.mark.parametrize(
    ("trip", "error", "message"),
    [
        (("B", "Z", "10:00"), flexride.RefusedError, "longer than a route may last"),
        (("B", "C", "10:00", 10), flexride.RefusedError, "more seats"),
        (("B", "Q", "10:00"), flexride.InputError, "unknown node"),
        (("B", "C", "noon"), flexride.InputError, "not a time"),
        (("B", "C", float("nan")), flexride.InputError, "not a time"),
        (("B", "C", None), flexride.InputError, "is empty"),
        (("B", "C", ("11:00", "10:00")), flexride.InputError, "before earliest"),
        (("B", "C", ("8:00", "18:00")), flexride.InputError, "over 180 minutes"),
        (("B", "C", "10:00", 0), flexride.InputError, "below 1"),
    ],
)
def test_a_refusal_gives_its_reason_and_leaves_the_bookings(desk, trip, error, message):
    desk.confirm(desk.offer("a", "B", "D", "10:00"))
    before = desk.plan()
    with pytest.raises(error, match=message):
        desk.offer("b", *trip)
    assert desk.plan() == before


def test_a_window_that_cannot_be_written_is_not_booked(desk, monkeypatch):
    monkeypatch.setattr(
        BookingJournal, "confirm", lambda *_: (_ for _ in ()).throw(OSError("disk full"))
    )
    with pytest.raises(OSError, match="disk full"):
        desk.confirm(desk.offer("a", "B", "D", "10:00"))
    assert desk.bookings == {}


def test_routes_improve_between_calls_from_many_threads(tmp_path):
    with flexride.BookingDesk(
        tmp_path / "a", "naive", depot=TOWN_DEPOT, anytime_iterations=0
    ) as idle:
        windows = {trip.id: book(idle, trip) for trip in TRIPS}
        goal = 0.97 * idle.plan().objective
    with flexride.BookingDesk(tmp_path / "b", "naive", depot=TOWN_DEPOT) as desk:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda trip: book(desk, trip), TRIPS))
        for _ in range(2000):
            if desk.plan().objective <= goal:
                break
            time.sleep(0.1)
        assert desk.plan().objective <= goal
        assert desk.bookings == windows


CALLS = """
import sys, numpy, flexride
from flexride.core.town_generator import TOWN_DEPOT, generate_town_trips
desk = flexride.BookingDesk(sys.argv[1], "cheapest", depot=TOWN_DEPOT)
for t in generate_town_trips(numpy.random.default_rng(0), 1500, 0):
    print(t.id, *desk.confirm(desk.offer(t.id, t.origin, t.destination, t.earliest)), flush=True)
"""


def test_every_window_that_was_returned_survives_sigkill(tmp_path):
    line = [sys.executable, "-c", CALLS, tmp_path / "day.journal"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        told = [process.stdout.readline() for _ in range(40)]
        with pytest.raises(flexride.InputError, match="another desk has it open"):
            flexride.BookingDesk(tmp_path / "day.journal", "cheapest")
        process.kill()
        told += process.stdout.readlines()
    promised = {name: (float(start), float(end)) for name, start, end in map(str.split, told)}
    with flexride.BookingDesk(tmp_path / "day.journal", "cheapest") as desk:
        assert promised.items() <= desk.bookings.items()
        assert len(desk.bookings) <= len(promised) + 1
        assert desk.plan().metrics["served"] == len(desk.bookings)


def test_a_journal_keeps_its_rules_and_its_cancellations(desk, tmp_path):
    for name in "abc":
        desk.confirm(desk.offer(name, "B", "D", "10:00"))
    desk.cancel("b")
    bookings, path = desk.bookings, tmp_path / "day.journal"
    desk.close()
    with pytest.raises(flexride.InputError, match="closed"):
        desk.cancel("a")
    with pytest.raises(flexride.InputError, match="made with capacity 9"):
        flexride.BookingDesk(path, "cheapest", capacity=4)
    (tmp_path / "slow.csv").write_text((tmp_path / "avenue.csv").read_text().replace("10", "200"))
    with pytest.raises(flexride.InputError, match="request a no longer fits"):
        flexride.BookingDesk(path, "cheapest", network=tmp_path / "slow.csv")
    with flexride.BookingDesk(path, "cheapest") as again:
        assert again.bookings == bookings


def test_other_files_are_refused_and_left_as_they_are(desk, tmp_path):
    desk.close()
    with closing(sqlite3.connect(tmp_path / "day.journal")) as database:
        database.execute("PRAGMA user_version = 2")
    with closing(sqlite3.connect(tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE riders (name)")
    complaints = {
        "day.journal": "has format 2",
        "other.db": "not a booking",
        "avenue.csv": "cannot",
    }
    for name, complaint in complaints.items():
        before = (tmp_path / name).read_bytes()
        with pytest.raises(flexride.InputError, match=complaint):
            flexride.BookingDesk(tmp_path / name, "cheapest", depot=TOWN_DEPOT)
        assert (tmp_path / name).read_bytes() == before


def test_a_backup_taken_during_calls_has_every_booking_before_it(desk, tmp_path):
    def call(number):
        desk.confirm(desk.offer(str(number), "B", "D", "10:00"))
        desk.backup(tmp_path / "backups" / str(number))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(call, range(6)))
    for name in "05":
        with flexride.BookingDesk(tmp_path / "backups" / name, "cheapest") as restored:
            assert name in restored.bookings
            assert restored.bookings.items() <= desk.bookings.items()


def test_a_forked_process_is_refused_and_leaves_the_desk_open(desk, monkeypatch):
    with monkeypatch.context() as child:
        child.setattr("os.getpid", lambda: -1)
        with pytest.raises(flexride.InputError, match="not to a fork"):
            desk.offer("a", "B", "D", "10:00")
        desk._background.close()
    assert desk.confirm(desk.offer("a", "B", "D", "10:00")) == (585, 615)


@pytest.mark.parametrize("answer", [3, {}, {DESK: 1.5}])
def test_an_agent_that_gives_no_action_is_told_so(desk, monkeypatch, answer):
    monkeypatch.setattr(desk._agent, "act", lambda _: answer)
    with pytest.raises(ActionError):
        desk.offer("a", "B", "D", "10:00")
