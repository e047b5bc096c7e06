"""How long a search may run."""

import math
import time
from dataclasses import dataclass, field
from threading import Event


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

    def pass_on_ctrl_c(self) -> None:
        """For callers that have no use for a search that was cut short."""
        if self.stop.is_set():
            raise KeyboardInterrupt

    def moment(self, share: float) -> float:
        return self.started + share * self.seconds
