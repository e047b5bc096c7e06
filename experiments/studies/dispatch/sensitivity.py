"""Figures 3 to 7 and Table 3: single epochs of a day, planned again with other techniques."""

import math
import time
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from flexride.core.errors import InputError
from flexride.core.network import Matrix
from flexride.heuristics.dispatch.batch import make_batch
from flexride.heuristics.dispatch.fleet_state import FleetState, Stops
from flexride.heuristics.dispatch.labels import LABEL_ORDERS
from flexride.heuristics.dispatch.rtcg import Rtcg
from flexride.heuristics.dispatch.settings import MAX_CANDIDATES, RtcgSettings
from flexride.heuristics.dispatch.terminal_values import TerminalValues
from flexride.problems.dispatch.agents import AGENTS
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.dispatch.spec import env_for

Changes = dict[str, Any]

# The paper's common settings (§5), with all of our additions off.
PAPER: Changes = {
    **{"rounds": 1, "steps": 10**9, "columns": 50, "pickups": 2, "labels": 0},
    **{"candidates": MAX_CANDIDATES, "start_routes": False, "prune_by_duals": False},
    **{"relaxed_dominance": False, "pickups_first": False, "dynamic_pricing": False},
}
_COLD, _ITERATED = {"carry_duals": False}, {"rounds": 1000}
_SAMPLED_VEHICLES = 20


class Figure(NamedTuple):
    """The first case is the baseline."""

    title: str
    cases: dict[str, Changes]
    whole: bool = True  # Else only a sample of the vehicles is priced, and nothing is planned.


FIGURES = {
    3: Figure(
        f"Pruning, on {_SAMPLED_VEHICLES} vehicles",
        {
            "none": {"prune_nodes": False, "prune_arcs": False, "prune_paths": False},
            "nodes": {"prune_arcs": False, "prune_paths": False},
            "nodes and arcs": {"prune_paths": False},
            "nodes, arcs and paths": {},
            "those, by duals (ours)": {"prune_by_duals": True},
        },
        whole=False,
    ),
    4: Figure("Relaxed dominance", {"exact": {}, "relaxed": {"relaxed_dominance": True}}),
    5: Figure(
        "Pickups after a drop-off", {"allowed": _COLD, "prevented": _COLD | {"pickups_first": True}}
    ),
    6: Figure(
        "Truncated labeling",
        {"all labels": _COLD}
        | {
            f"{order}, {count}": _COLD | {"order": order, "labels": count}
            for order in LABEL_ORDERS
            for count in (5, 15, 25, 35)
        },
    ),
    7: Figure(
        "The pickup limit and dynamic pricing",
        {f"limit {count}": _ITERATED | {"pickups": count} for count in (1, 2, 3, 4)}
        | {"dynamic, to 4": _ITERATED | {"pickups": 4, "dynamic_pricing": True}}
        | {"our defaults": RtcgSettings().model_dump(include={*PAPER})},
    ),
}


class _Snapshot(NamedTuple):
    board: FleetState
    waiting: Stops
    outlook: TerminalValues
    trip_duals: Matrix
    vehicle_duals: Matrix


def measure(config: DispatchConfig, day: str | None, figure: int, case: str) -> list[Changes]:
    """A row for each snapshot. Its `objective` is None if the epoch's time ran out."""
    chosen = FIGURES[figure]
    settings = config.rtcg.model_copy(update=PAPER | chosen.cases[case])
    rows = []
    for snapshot in _snapshots(config, day):
        rtcg = Rtcg(snapshot.board.copy(), settings, config.epoch, threads=1)
        rtcg.trip_duals[:], rtcg.vehicle_duals[:] = snapshot.trip_duals, snapshot.vehicle_duals
        started, row = time.perf_counter(), dict[str, Any](requests=len(snapshot.waiting))
        if not chosen.whole:
            _price_a_sample(rtcg, snapshot, config.epoch)
        elif outcome := rtcg.plan(snapshot.waiting, snapshot.outlook):
            row |= {"objective": outcome.objective, "history": outcome.rounds}
        rows.append(row | rtcg.pricer.tally | {"seconds": time.perf_counter() - started})
    return rows


def _price_a_sample(rtcg: Rtcg, snapshot: _Snapshot, epoch: float) -> None:
    batch = make_batch(rtcg.board, snapshot.waiting, snapshot.outlook, rtcg.settings.penalty, epoch)
    sample = batch.vehicles[:: math.ceil(len(batch.vehicles) / _SAMPLED_VEHICLES)].copy()
    duals = rtcg.first_duals(batch)
    rtcg.pricer.price(batch._replace(vehicles=sample), duals, rtcg.settings.pickups, math.inf)


@lru_cache(1)
def _snapshots(config: DispatchConfig, day: str | None) -> list[_Snapshot]:
    return list(_second_half(config, day))


def _second_half(config: DispatchConfig, day: str | None) -> Iterator[_Snapshot]:
    """Evenly spaced, in a day that is dispatched with the paper's objective."""
    env = env_for(AGENTS["rtcg-paper"](config), config)
    env.reset(config.seed, {"day": day})
    simulator, rtcg = env.simulator, env.simulator.dispatcher.rtcg
    assert rtcg is not None
    first, last = simulator.board.trips["earliest"][[0, -1]]
    moments = np.linspace((first + last) / 2, last, config.snapshots, endpoint=False).tolist()
    while moments:
        simulator.gather()
        if simulator.done:
            raise InputError(f"the day has too few epochs for {config.snapshots} snapshots")
        if simulator.now >= moments[0] and len(simulator.waiting):
            del moments[0]
            duals = rtcg.trip_duals.copy(), rtcg.vehicle_duals.copy()
            yield _Snapshot(simulator.board.copy(), simulator.waiting, simulator.outlook(), *duals)
        simulator.dispatcher.plan(simulator.waiting, simulator.outlook())
