"""Plans each epoch by column generation or insertion, falling back to insertion on failure."""

import logging
import math
import time
from typing import Literal

import numpy as np

from flexride.core.tables import format_clock
from flexride.heuristics.dispatch.batch import make_batch
from flexride.heuristics.dispatch.fleet_state import FleetState, Stops, replan
from flexride.heuristics.dispatch.insertion import insert_waiting
from flexride.heuristics.dispatch.rtcg import Rtcg
from flexride.heuristics.dispatch.terminal_values import TerminalValues

DispatchMethod = Literal["rtcg", "insertion"]


class Dispatcher:
    """Plans routes with `rtcg` if given, else by insertion. `fallbacks` counts its failures."""

    def __init__(self, fleet: FleetState, rtcg: Rtcg | None) -> None:
        self._fleet, self.rtcg = fleet, rtcg
        self.fallbacks, self.slowest = 0, 0.0
        self._compile()

    def plan(self, waiting: Stops, values: TerminalValues) -> None:
        started = time.perf_counter()
        if len(waiting) and not (self.rtcg and self._try_rtcg(self.rtcg, waiting, values)):
            insert_waiting(self._fleet, waiting, values)
        self.slowest = max(self.slowest, time.perf_counter() - started)

    def _compile(self) -> None:
        """Compile the kernels now, so that compiling does not use up the first epoch's time."""
        fleet, empty = self._fleet, np.empty(0, np.int32)
        values = TerminalValues(np.zeros(len(fleet.travel)), 0.0)
        insert_waiting(fleet.copy(), np.zeros(1, np.int32), values)
        if self.rtcg:
            batch = make_batch(fleet, empty, values, 1.0, 1.0)
            self.rtcg.pricer.price(batch, self.rtcg.vehicle_duals, 1, math.inf)
            replan(fleet, empty, empty, fleet.routes[:0])

    def _try_rtcg(self, rtcg: Rtcg, waiting: Stops, values: TerminalValues) -> bool:
        try:
            if rtcg.plan(waiting, values) is not None:
                return True
            cause = "its time ran out"
        except Exception as error:  # Riders still need a plan, and the fleet state is intact.
            cause = f"{type(error).__name__}: {error}"
        if not self.fallbacks:
            logging.getLogger("flexride").warning(
                "warning: rtcg fell back to insertion at %s (%s); see `fallbacks` for how often",
                format_clock(values.now),
                cause,
            )
        self.fallbacks += 1
        return False
