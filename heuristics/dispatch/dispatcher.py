"""An epoch's plan, which is valid whatever becomes of the solver."""

import logging
import math
import time
from typing import Literal

import numpy as np

from flexride.core.tables import clock
from flexride.heuristics.dispatch.batch import make_batch
from flexride.heuristics.dispatch.board import Board, Stops, replan
from flexride.heuristics.dispatch.insertion import insert_waiting
from flexride.heuristics.dispatch.outlook import Outlook
from flexride.heuristics.dispatch.rtcg import Rtcg

Method = Literal["rtcg", "insertion"]


class Dispatcher:
    """By insertion, unless it is given `rtcg`. `fallbacks` counts the epochs that this fails."""

    def __init__(self, board: Board, rtcg: Rtcg | None) -> None:
        self._board, self.rtcg = board, rtcg
        self.fallbacks, self.slowest = 0, 0.0
        self._compile()

    def plan(self, waiting: Stops, outlook: Outlook) -> None:
        started = time.perf_counter()
        if len(waiting) and not (self.rtcg and self._solved(self.rtcg, waiting, outlook)):
            insert_waiting(self._board, waiting, outlook)
        self.slowest = max(self.slowest, time.perf_counter() - started)

    def _compile(self) -> None:
        """So that the first epoch's time is its own."""
        board, nobody = self._board, np.empty(0, np.int32)
        outlook = Outlook(np.zeros(len(board.travel)), 0.0)
        insert_waiting(board.copy(), np.zeros(1, np.int32), outlook)
        if self.rtcg:
            batch = make_batch(board, nobody, outlook, 1.0, 1.0)
            self.rtcg.pricer.price(batch, self.rtcg.vehicle_duals, 1, math.inf)
            replan(board, nobody, nobody, board.routes[:0])

    def _solved(self, rtcg: Rtcg, waiting: Stops, outlook: Outlook) -> bool:
        try:
            if rtcg.plan(waiting, outlook) is not None:
                return True
            cause = "its time ran out"
        except Exception as error:  # Riders are waiting, and the board is as it was.
            cause = f"{type(error).__name__}: {error}"
        if not self.fallbacks:
            logging.getLogger("flexride").warning(
                "warning: rtcg fell back to insertion at %s (%s); see `fallbacks` for how often",
                clock(outlook.now),
                cause,
            )
        self.fallbacks += 1
        return False
