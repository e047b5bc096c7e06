"""The trials of the dispatch study, which plan single epochs again with other techniques."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flexride.core import clock
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.network import Matrix
from flexride.heuristics.dispatch.batch import make_batch
from flexride.heuristics.dispatch.fleet_state import FleetState, Stops
from flexride.heuristics.dispatch.labels import LABEL_ORDERS
from flexride.heuristics.dispatch.rtcg import Rtcg
from flexride.heuristics.dispatch.settings import MAX_CANDIDATES, RtcgSettings
from flexride.heuristics.dispatch.terminal_values import TerminalValues
from flexride.heuristics.search.budget import Budget
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.dispatch.spec import DispatchProblem

# The paper's common settings (§5), with all of our additions off.
_PAPER: JsonObject = {
    **{"rounds": 1, "steps": 10**9, "columns": 50, "pickups": 2, "labels": 0},
    **{"candidates": MAX_CANDIDATES, "start_routes": False, "prune_by_duals": False},
    **{"relaxed_dominance": False, "pickups_first": False, "dynamic_pricing": False},
}
_COLD, _ITERATED = {"carry_duals": False}, {"rounds": 1000}
_SAMPLED_VEHICLES = 20


class Comparison(NamedTuple):
    """The cases of a figure, each with its changes to the settings. The first is the baseline."""

    title: str
    cases: dict[str, JsonObject]
    whole: bool = True  # Else only a sample of the vehicles is priced, and nothing is planned.


FIGURES = {
    3: Comparison(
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
    4: Comparison("Relaxed dominance", {"exact": {}, "relaxed": {"relaxed_dominance": True}}),
    5: Comparison(
        "Pickups after a drop-off", {"allowed": _COLD, "prevented": _COLD | {"pickups_first": True}}
    ),
    6: Comparison(
        "Truncated labeling",
        {"all labels": _COLD}
        | {
            f"{order}, {count}": _COLD | {"order": order, "labels": count}
            for order in LABEL_ORDERS
            for count in (5, 15, 25, 35)
        },
    ),
    7: Comparison(
        "The pickup limit and dynamic pricing",
        {f"limit {count}": _ITERATED | {"pickups": count} for count in (1, 2, 3, 4)}
        | {"dynamic, to 4": _ITERATED | {"pickups": 4, "dynamic_pricing": True}}
        | {"our defaults": RtcgSettings().model_dump(include={*_PAPER})},
    ),
}


class _Snapshot(NamedTuple):
    fleet: FleetState
    waiting: Stops
    values: TerminalValues
    trip_duals: Matrix
    vehicle_duals: Matrix


def replan_epochs(
    config: DispatchConfig, day: str | None, figure: int, case: str
) -> list[JsonObject]:
    """Return a row for each epoch. It has no `objective` if the epoch's time ran out."""
    settings, rows = config.rtcg.model_copy(update=_PAPER | FIGURES[figure].cases[case]), []
    for snapshot in _snapshots(config, day):
        rtcg = Rtcg(snapshot.fleet.copy(), settings, config.epoch, threads=1)
        rtcg.trip_duals[:], rtcg.vehicle_duals[:] = snapshot.trip_duals, snapshot.vehicle_duals
        started, row = clock.now(), dict[str, object](requests=len(snapshot.waiting))
        if not FIGURES[figure].whole:
            _price_a_sample(rtcg, snapshot, config.epoch)
        elif outcome := rtcg.plan(snapshot.waiting, snapshot.values):
            row |= {"objective": outcome.objective, "history": outcome.rounds}
        rows.append({**row, **rtcg.pricer.tally, "seconds": clock.now() - started})
    return rows


def _price_a_sample(rtcg: Rtcg, snapshot: _Snapshot, epoch: float) -> None:
    batch = make_batch(rtcg.fleet, snapshot.waiting, snapshot.values, rtcg.settings.penalty, epoch)
    sample = batch.vehicles[:: math.ceil(len(batch.vehicles) / _SAMPLED_VEHICLES)].copy()
    duals = rtcg.first_duals(batch)
    rtcg.pricer.price(batch._replace(vehicles=sample), duals, rtcg.settings.pickups, Budget())


@lru_cache(1)
def _snapshots(config: DispatchConfig, day: str | None) -> list[_Snapshot]:
    """Dispatch a day with the paper's objective, and copy epochs evenly from its second half."""
    env = DispatchProblem.env.make_for(DispatchProblem.env.agents["rtcg-paper"](config), config)
    env.reset(config.seed, {"day": day})
    simulator, rtcg, taken = env.simulator, env.simulator.dispatcher.rtcg, list[_Snapshot]()
    assert rtcg is not None
    first, last = simulator.fleet.trips["earliest"][[0, -1]]
    moments = np.linspace((first + last) / 2, last, config.snapshots, endpoint=False)
    while len(taken) < config.snapshots:
        simulator.drive_to_next_epoch()
        if simulator.done:
            raise InputError(f"the day has too few epochs for {config.snapshots} snapshots")
        waiting, values = simulator.waiting, simulator.terminal_values()
        if simulator.now >= moments[len(taken)] and len(waiting):
            duals = rtcg.trip_duals.copy(), rtcg.vehicle_duals.copy()
            taken.append(_Snapshot(simulator.fleet.copy(), waiting, values, *duals))
        simulator.dispatcher.plan(waiting, values)
    return taken
