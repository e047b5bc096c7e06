"""An archive of the routes seen in good solutions, from which set partitioning chooses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper
from flexride.heuristics.arrays import Records
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import FleetRoutes, route

_SLOTS, _LONGEST, _MAX_OFFERED = 2**14, 64, 4000
_MAX_REQUESTS = 400  # Larger instances keep no archive, since the MIP would take too long.

# `key` hashes the kind of vehicle and the set of requests. `merit` is the least cost of a
# plan in which that set was seen.
ENTRY = np.dtype(
    [("key", "u8"), ("merit", "f8"), ("cost", "f8"), ("kind", "i4"), ("size", "i4")], align=True
)


class RouteArchive(NamedTuple):
    """A hash table of routes. On a collision, the route from the better solution is kept."""

    entries: Records
    nodes: NDArray[np.uint16]  # [slot, position]
    keys: NDArray[np.uint64]  # random, by node


class ArchivedRoute(NamedTuple):
    cost: float
    kind: int
    order: list[int]


def make_archive(model: RoutingModel, wanted: bool) -> RouteArchive:
    slots = _SLOTS if wanted and len(model.penalties) <= _MAX_REQUESTS else 0
    entries = np.zeros(slots, ENTRY)
    entries["merit"] = np.inf
    keys = np.random.default_rng(0).integers(2**64, size=len(model.nodes), dtype=np.uint64)
    return RouteArchive(entries, np.zeros((slots, _LONGEST), np.uint16), keys)


@helper
def archive_route(
    model: RoutingModel, archive: RouteArchive, routes: FleetRoutes, vehicle: int, merit: float
) -> None:
    """Archive a vehicle's route, which is part of a solution that costs `merit`."""
    stops, kind = route(routes, vehicle)[1:-1], model.vehicles[vehicle].kind
    if len(archive.entries) == 0 or not 0 < len(stops) <= _LONGEST:
        return
    key = archive.keys[-1 - kind]
    for stop in stops:
        key ^= archive.keys[stop.node]
    slot = key % np.uint64(_SLOTS)
    entry, cost = archive.entries[slot], routes.costs[vehicle]
    if cost < entry.cost if entry.key == key else merit < entry.merit:
        entry.key, entry.cost, entry.kind, entry.size = key, cost, kind, len(stops)
        for at in range(len(stops)):
            archive.nodes[slot, at] = stops[at].node
    entry.merit = min(entry.merit, merit)


def best_archived(archives: list[RouteArchive]) -> list[ArchivedRoute]:
    """Return the routes of the best solutions, each set of requests once in its cheapest order."""
    entries = np.concatenate([archive.entries for archive in archives])
    filled = np.flatnonzero(entries["size"])
    by_cost = filled[np.argsort(entries["cost"][filled], kind="stable")]
    distinct = by_cost[np.unique(entries["key"][by_cost], return_index=True)[1]]
    seen = []
    for at in distinct[np.argsort(entries["merit"][distinct], kind="stable")][:_MAX_OFFERED]:
        *_, cost, kind, size = entries[at].item()
        seen.append(
            ArchivedRoute(cost, kind, archives[at // _SLOTS].nodes[at % _SLOTS, :size].tolist())
        )
    return seen
