"""How long a search may run."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class Budget:
    """It is spent at either limit, or once `stop` is set. Iterations are counted per thread."""

    iterations: float = math.inf
    seconds: float = math.inf
    started: float = field(default_factory=time.monotonic)
    stop: Event = field(default_factory=Event)

    def spent(self, iterations: int) -> float:
        """The share that is used up, which reaches 1 at the end."""
        if self.stop.is_set() or iterations >= self.iterations:
            return 1.0
        of_time = (time.monotonic() - self.started) / self.seconds
        if math.isinf(self.iterations):
            return of_time
        # The clock has no say in the first half of the time, so that such a search repeats.
        return max(iterations / self.iterations, 2 * of_time - 1)

    def stoppable(self, search: Callable[[], Result]) -> Result:
        """Ctrl-C sets `stop`, and so ends the search in order."""
        # The work is kept off this thread, where Ctrl-C could strike between any two steps.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(search)
            try:
                while not running.done():
                    wait([running], timeout=0.1)
            except KeyboardInterrupt:
                self.stop.set()
            except BaseException:
                self.stop.set()
                raise
            return running.result()

    def pass_on_ctrl_c(self) -> None:
        """For callers that have no use for a search that was cut short."""
        if self.stop.is_set():
            raise KeyboardInterrupt

    def moment(self, share: float) -> float:
        return self.started + share * self.seconds
