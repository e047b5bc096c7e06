"""Plans each epoch by column generation or insertion, falling back to insertion on failure."""

import logging
from typing import Literal

from flexride.core import clock
from flexride.core.tables import format_clock
from flexride.heuristics.dispatch.fleet_state import FleetState, Stops
from flexride.heuristics.dispatch.insertion import insert_waiting
from flexride.heuristics.dispatch.rtcg import Rtcg
from flexride.heuristics.dispatch.terminal_values import TerminalValues

DispatchMethod = Literal["rtcg", "insertion"]


class Dispatcher:
    """Plans routes with `rtcg` if given, else by insertion. `fallbacks` counts its failures."""

    def __init__(self, fleet: FleetState, rtcg: Rtcg | None) -> None:
        self._fleet, self.rtcg = fleet, rtcg
        self.fallbacks, self.slowest = 0, 0.0

    def plan(self, waiting: Stops, values: TerminalValues) -> None:
        started = clock.now()
        if len(waiting) and not (self.rtcg and self._try_rtcg(self.rtcg, waiting, values)):
            insert_waiting(self._fleet, waiting, values)
        self.slowest = max(self.slowest, clock.now() - started)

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
