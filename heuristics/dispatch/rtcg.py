"""Real-time column generation (RT-CG; Algorithm 1 of Amiri et al., 2024).

The master is Eq. 1, with the unserved requests (z) and the empty routes as slack variables. So a
route costs its waits minus its requests' penalties, and π is a row's dual plus the penalty.
"""

from typing import NamedTuple

import numpy as np

from flexride.heuristics.colgen.column_pool import ColumnPool
from flexride.heuristics.colgen.master import Floats, MasterProblem
from flexride.heuristics.colgen.set_packing import solve_set_packing
from flexride.heuristics.dispatch.batch import DispatchBatch, make_batch
from flexride.heuristics.dispatch.fleet_state import MAX_STOPS, FleetState, Stops, replan
from flexride.heuristics.dispatch.insertion import insert_waiting
from flexride.heuristics.dispatch.pricing import DispatchPricer
from flexride.heuristics.dispatch.settings import RtcgSettings
from flexride.heuristics.dispatch.terminal_values import TerminalValues
from flexride.heuristics.search.budget import Budget

# The shares of an epoch's seconds by which pricing, the relaxation and the MIP must end.
_STAGES = 22 / 30, 25 / 30, 29 / 30


class RtcgReport(NamedTuple):
    """An epoch's objective (Eq. 1a), and the LP value and elapsed seconds after each round."""

    objective: float
    rounds: list[tuple[float, float]]


class Rtcg:
    """Replans the fleet by column generation. Routes change only when better ones are found."""

    def __init__(
        self, fleet: FleetState, settings: RtcgSettings, epoch: float, threads: int
    ) -> None:
        self.fleet, self.settings, self._epoch = fleet, settings, epoch
        self.pricer = DispatchPricer(fleet, settings, threads)
        self.trip_duals = np.full(len(fleet.trips), np.inf)  # New requests start at the penalty.
        self.vehicle_duals = np.zeros(len(fleet.vehicles))

    def first_duals(self, batch: DispatchBatch) -> Floats:
        """Return π and σ for the first pricing round (§4.3.1)."""
        if not self.settings.carry_duals:
            return batch.offsets
        return np.minimum(
            batch.offsets, np.append(self.trip_duals[batch.trips], self.vehicle_duals)
        )

    def plan(self, waiting: Stops, values: TerminalValues) -> RtcgReport | None:
        """Plan one epoch. Returns None if the time runs out before the first LP is solved."""
        fleet, settings = self.fleet, self.settings
        budget = Budget(seconds=settings.seconds or 60 * self._epoch)
        pricing, lp, mip = map(budget.until_share, _STAGES)
        if settings.start_routes:
            insert_waiting(fleet, waiting, values)
        batch = make_batch(fleet, waiting, values, settings.penalty, self._epoch)
        duals, offsets = self.first_duals(batch), batch.offsets
        master = MasterProblem(np.zeros(len(offsets)), np.ones(len(offsets)), presolve="off")
        pool = ColumnPool(master, len(offsets))
        pool.enter(start := pool.add(batch.columns(batch.current)))
        relaxed, rounds = None, list[tuple[float, float]]()
        for turn in range(settings.rounds):
            if pricing.exhausted:
                break
            pickups = min(turn + 1 if settings.dynamic_pricing else MAX_STOPS, settings.pickups)
            found = pool.add(batch.columns(self.pricer.price(batch, duals, pickups, pricing)))
            if relaxed is None or len(found):
                if (solved := pool.solve_lp(duals - offsets, settings.columns, lp)) is None:
                    break
                relaxed, duals = solved, solved.duals + offsets
                rounds.append((relaxed.objective + offsets.sum(), budget.elapsed))
            elif pickups == settings.pickups:
                break
        if relaxed is None:
            return None
        chosen = solve_set_packing(pool, relaxed, start, settings.mip_columns, settings.nodes, mip)
        costs, rows, routes = pool.columns
        replan(fleet, batch.vehicles, rows[chosen, 0] - len(batch.trips), routes[chosen])
        self.trip_duals[batch.trips], self.vehicle_duals = np.split(duals, [len(batch.trips)])
        return RtcgReport(costs[chosen].sum() + offsets.sum(), rounds)
