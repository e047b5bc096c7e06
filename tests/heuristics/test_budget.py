"""The budget, the threads that share one, and the clock that leaves compiling out of it."""

import math
import signal
import threading
import time
from types import SimpleNamespace

import pytest
from numba import njit
from numba.core.caching import NullCache

import flexride.core.compiled  # noqa: F401  (It makes Numba pause the clock.)
from flexride.core import clock
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads

INF = math.inf
PATIENCE = 60  # seconds, after which a test that would otherwise hang fails


@pytest.fixture
def wall(monkeypatch):
    """The real clock, over a wall time that moves only when a test moves it."""
    wall = SimpleNamespace(time=100.0, perf_counter=lambda: wall.time)
    monkeypatch.setattr(clock, "time", wall)
    monkeypatch.setattr(clock, "_state", (None, 0.0))
    return wall


def test_a_budget_is_exhausted_at_its_time_limit(wall):
    budget = Budget(seconds=8)
    wall.time += 2
    assert (budget.remaining, budget.share_spent(), budget.exhausted) == (6, 0.25, False)
    wall.time += 7
    assert (budget.remaining, budget.share_spent(), budget.exhausted) == (0, 1, True)
    assert not budget.interrupted


def test_with_iterations_the_clock_counts_only_in_the_second_half(wall):
    budget = Budget(100, seconds=8)
    wall.time += 4
    assert (budget.share_spent(10), budget.share_spent(100)) == (0.1, 1)
    wall.time += 2
    assert budget.share_spent(10) == 0.5


def test_iterating_ends_at_the_first_limit(wall):
    assert list(Budget(3).iterate()) == [0, 1, 2]
    assert list(Budget(seconds=0).iterate()) == []
    for done in Budget(100, seconds=5).iterate():
        wall.time, last = wall.time + 1, done
    assert last == 4


@pytest.mark.parametrize(
    ("given", "setting", "expected"),
    [
        ({}, None, (50, INF)),
        ({}, 0, (0, INF)),
        ({"seconds": 2}, None, (INF, 2)),
        ({"seconds": 2}, 70, (70, 2)),
        ({"iterations": 90}, None, (90, INF)),
        ({"iterations": 60}, 70, (60, INF)),
    ],
)
def test_default_iterations_apply_only_where_there_is_no_limit(given, setting, expected):
    budget = Budget(**given).with_limits(setting, default_iterations=50)
    assert (budget.iterations, budget.seconds) == expected


def test_default_seconds_give_way_to_a_time_limit():
    assert Budget().with_limits(default_seconds=60).seconds == 60
    assert Budget(seconds=900).with_limits(default_seconds=60).seconds == 900


def test_parts_of_a_budget_end_sooner_and_share_its_stop(wall):
    budget = Budget(seconds=10)
    wall.time += 2
    parts = budget.until_share(0.5), budget.share_of_remaining(0.5, 7), budget.with_limits(7)
    assert [part.remaining for part in parts] == [3, 4, 8]
    budget.raise_if_interrupted()
    parts[0].stop.set()
    assert all(each.exhausted and each.share_spent() == 1 for each in (budget, *parts))
    with pytest.raises(KeyboardInterrupt):
        budget.raise_if_interrupted()


@pytest.mark.parametrize("cause", ["time", "stop"])
def test_the_flag_for_compiled_code_rises_when_the_budget_is_exhausted(wall, cause):
    with Budget(seconds=10).watched() as budget:
        assert not budget.flag[0]
        if cause == "time":
            wall.time += 10
        else:
            budget.stop.set()
        for _ in range(100 * PATIENCE):
            if budget.flag[0]:
                break
            time.sleep(0.01)
        assert budget.flag[0]


def test_ctrl_c_stops_a_search_and_its_result_is_kept():
    budget = Budget()

    def search():
        time.sleep(0.2)  # for the main thread to begin waiting
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return budget.stop.wait(PATIENCE)

    # A shell's background job ignores the signal.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert budget.run_interruptibly(search) is True
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_return_their_results_in_order(threads):
    budget = Budget()
    assert run_in_threads([lambda n=n: n * n for n in range(4)], threads, budget) == [0, 1, 4, 9]
    assert not budget.interrupted


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_job_that_fails_stops_the_others(error):
    budget, begun, stopped = Budget(), threading.Event(), []

    def fail():
        begun.wait(PATIENCE)
        raise error

    def search():
        begun.set()
        stopped.append(budget.stop.wait(PATIENCE))

    with pytest.raises(error):
        run_in_threads([fail, search], 2, budget)
    assert stopped == [True]


def test_overlapping_pauses_cost_a_budget_nothing(wall):
    budget = Budget(seconds=10)
    wall.time += 1
    with clock.paused():
        with clock.paused():
            wall.time += 50
        wall.time += 50
        assert budget.remaining == 9
    wall.time += 2
    assert budget.remaining == 7


def test_compiling_and_reading_the_cache_cost_a_budget_nothing(wall):
    class SlowCache(NullCache):
        """Numba looks here before it compiles a function, and saves here afterwards."""

        def load_overload(self, *_):
            wall.time += 20

        def save_overload(self, *_):
            wall.time += 30

    double, budget = njit(lambda x: 2 * x), Budget(seconds=10)
    double._cache = SlowCache()
    assert double(2) == 4
    assert (wall.time, budget.remaining) == (150, 10)
    wall.time += 1
    assert budget.remaining == 9
