"""Work on other threads, which gains where it is spent in compiled code."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event, Lock, Thread
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from flexride.core.errors import InputError

Result = TypeVar("Result")
Pulse = Callable[..., None]

_GLANCE = 0.1  # seconds between two looks at an event


def side_by_side(jobs: Iterable[Callable[[Pulse], Result]], threads: int) -> Iterator[Result]:
    """Their results, in order. A job calls its argument often, to be ended if the rest are."""
    abandoned = Event()

    def pulse(*_: object) -> None:
        if abandoned.is_set():
            raise CancelledError

    if threads == 1:
        yield from (job(pulse) for job in jobs)
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield from pool.map(lambda job: job(pulse), jobs)
        finally:
            abandoned.set()


@contextmanager
def alarm(deadline: float, stop: Event | None = None) -> Iterator[NDArray[np.bool_]]:
    """One flag, raised at the deadline or the `stop`, for compiled code, which sees neither."""
    flag, over = np.zeros(1, np.bool_), Event()

    def watch() -> None:
        while (left := deadline - time.monotonic()) > 0 and not (stop and stop.is_set()):
            if over.wait(min(left, _GLANCE)):
                return
        flag[0] = True

    Thread(target=watch, daemon=True).start()
    try:
        yield flag
    finally:
        over.set()


class Background:
    """A thread that does some rounds of work after each change, and yields to callers at once.

    `work` takes the round's number, and an event that asks it to return.
    """

    def __init__(self, work: Callable[[int, Event], None], rounds: int) -> None:
        self._work, self._rounds, self._done = work, rounds, 0
        # A caller holds the door while it waits, so that the thread cannot begin another round.
        self._door, self._room, self._stop, self._wanted = Lock(), Lock(), Event(), Event()
        self._closed = False
        self._failure: Exception | None = None
        self._wanted.set()
        self._thread = Thread(target=self._run, name="flexride", daemon=True)
        self._thread.start()

    @contextmanager
    def paused(self, changes: bool = False) -> Iterator[None]:
        """For one caller at a time. If the work has failed, the next caller gets its error."""
        with self._door:
            self._stop.set()
            with self._room:
                self._stop.clear()
                if self._closed:
                    raise InputError("this desk is closed")
                if (failure := self._failure) is not None:
                    self._failure = None
                    raise failure
                if changes:
                    self._done = 0
                    self._wanted.set()
                yield

    def close(self) -> None:
        with self._door:
            self._closed = True
            self._stop.set()
            self._wanted.set()
        self._thread.join()

    def _run(self) -> None:
        while self._wanted.wait():
            with self._door:
                if self._closed:
                    return
                if self._done >= self._rounds:
                    self._wanted.clear()
                    continue
                self._room.acquire()
            try:
                self._work(self._done, self._stop)
                self._done += not self._stop.is_set()
            except Exception as error:
                self._failure, self._done = error, self._rounds
            finally:
                self._room.release()
