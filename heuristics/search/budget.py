"""The budget of a solver: its limits on time and iterations, and the event that Ctrl-C sets."""

import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Event, Thread, current_thread, main_thread
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from flexride.core import clock

T = TypeVar("T")

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Budget:
    """How long a solver may run: until either limit is reached, or `stop` is set.

    Attributes:
        iterations: The most iterations on each thread.
        seconds: The time limit, which leaves out compiling.
        started: The reading of `clock.now()` at which the time limit began.
        stop: Ends the search when it is set. Every budget derived from this one shares it.
    """

    iterations: float = math.inf
    seconds: float = math.inf
    started: float = field(default_factory=lambda: clock.now())
    stop: Event = field(default_factory=Event)

    @property
    def elapsed(self) -> float:
        return clock.now() - self.started

    @property
    def remaining(self) -> float:
        """The seconds until the time limit, whether or not `stop` is set."""
        return max(self.seconds - self.elapsed, 0.0)

    @property
    def interrupted(self) -> bool:
        return self.stop.is_set()

    @property
    def exhausted(self) -> bool:
        """Whether the time is up or `stop` is set. Iterations are not counted."""
        return self.stop.is_set() or clock.now() - self.started >= self.seconds

    def share_spent(self, iterations: int = 0) -> float:
        """Return the share that is used up after this many iterations, from 0 to 1."""
        elapsed = self.elapsed
        if self.stop.is_set() or iterations >= self.iterations or elapsed >= self.seconds:
            return 1.0
        if math.isinf(self.iterations):
            return elapsed / self.seconds
        # The clock is ignored in the first half of the time, so that such a search repeats.
        return max(iterations / self.iterations, 2 * elapsed / self.seconds - 1)

    def iterate(self) -> Iterator[int]:
        """Yield 0, 1, 2 and so on until the budget is spent."""
        return itertools.takewhile(lambda done: self.share_spent(done) < 1, itertools.count())

    def with_limits(
        self,
        iterations: int | None = None,
        default_iterations: float = math.inf,
        default_seconds: float = math.inf,
    ) -> Self:
        """Return this budget with a solver's own limits filled in.

        Args:
            iterations: The solver's iteration setting, or None if the user gave none.
            default_iterations: Applies if neither iterations nor time are limited.
            default_seconds: Applies if time is not limited.
        """
        limit = self.iterations if iterations is None else min(iterations, self.iterations)
        if math.isfinite(self.seconds):
            return replace(self, iterations=limit)
        limit = limit if math.isfinite(limit) else default_iterations
        return replace(self, iterations=limit, seconds=default_seconds)

    def until_share(self, share: float) -> Self:
        """Return a budget with the same start, which ends at this share of the time limit."""
        return replace(self, seconds=share * self.seconds)

    def share_of_remaining(self, share: float, iterations: float) -> "Budget":
        """Return a budget that starts now, with this share of the remaining time."""
        return Budget(iterations, share * self.remaining, stop=self.stop)

    @cached_property
    def flag(self) -> NDArray[np.bool_]:
        """`exhausted` as an array of one element for compiled code, kept current by `watched`."""
        return np.array([self.exhausted])

    @contextmanager
    def watched(self) -> Iterator[Self]:
        """Run a thread that raises `flag` once the budget is exhausted, and yield the budget."""
        flag, finished = self.flag, Event()

        def watch() -> None:
            while not self.exhausted:
                # The extra millisecond keeps this from spinning while the clock is paused.
                if finished.wait(min(self.remaining + 1e-3, _POLL_SECONDS)):
                    return
            flag[0] = True

        Thread(target=watch, daemon=True).start()
        try:
            yield self
        finally:
            finished.set()

    def run_interruptibly(self, search: Callable[[], T]) -> T:
        """Run a search so that Ctrl-C sets `stop`, and return what it has found by then."""
        if current_thread() is not main_thread():  # Ctrl-C reaches no other.
            return search()
        # The work is kept off this thread, where Ctrl-C could strike between any two steps.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(search)
            try:
                while not running.done():
                    wait([running], timeout=_POLL_SECONDS)
            except KeyboardInterrupt:
                self.stop.set()
            except BaseException:
                self.stop.set()
                raise
            return running.result()

    def raise_if_interrupted(self) -> None:
        """Raise `KeyboardInterrupt` if `stop` is set, for callers that need a complete search."""
        if self.stop.is_set():
            raise KeyboardInterrupt
