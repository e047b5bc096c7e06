"""A worker thread that improves a desk's routes while no caller is being served."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Lock, Thread

from flexride.core.errors import InputError


class BackgroundWorker:
    """A thread that does some rounds of work after each change, and yields to callers at once.

    `work` takes the round's number, and an event that asks it to return.
    """

    def __init__(self, work: Callable[[int, Event], None], rounds: int) -> None:
        self._work, self._rounds, self._done = work, rounds, 0
        # A caller holds the door while it waits, so that the thread cannot begin another round.
        self._door, self._room, self._stop, self._wanted = Lock(), Lock(), Event(), Event()
        self._closed, self._process = False, os.getpid()
        self._failure: Exception | None = None
        self._wanted.set()
        self._thread = Thread(target=self._run, name="flexride", daemon=True)
        self._thread.start()

    @contextmanager
    def paused(self, changes: bool = False) -> Iterator[None]:
        """Pause the work for one caller at a time, and start it over if the caller `changes` data.

        If the work has failed, the next caller gets its error.
        """
        if os.getpid() != self._process:  # A fork copies the locks but not the thread.
            raise InputError("this desk belongs to the process that opened it, and not to a fork")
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
        if os.getpid() != self._process:
            return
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
