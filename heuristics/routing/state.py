"""The state of one annealing chain: its current routes, a draft of the next, and the best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, macro
from flexride.heuristics.arrays import Numbers, Records
from flexride.heuristics.routing.archive import RouteArchive, make_archive
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import FleetRoutes, is_used, make_routes
from flexride.heuristics.search.rng import RngState, random_index

_SPARE_KINDS = 8

# `missing` counts the required requests left out, and `cost` is the objective without them.
# Within a batch, `complete` counts the iterations with none missing, and `work` estimates the
# positions tried, which measures effort in the same way on every machine.
CHAIN_COUNTERS = np.dtype(
    [
        (name, "i8")
        for name in ("complete", "missing", "best_missing", "best_fleet", "iterations", "work")
    ]
    + [(name, "f8") for name in ("cost", "best_cost")],
    align=True,
)


class ChainState(NamedTuple):
    routes: FleetRoutes
    draft: FleetRoutes  # the same as `routes` between iterations
    prices: NDArray[np.float64]  # what the search charges for leaving each request out
    tallies: Records
    rng: RngState
    # Lists, each with its length in front.
    absent: Numbers  # requests that `routes` leave out
    busy: Numbers  # vehicles that `routes` use
    pool: Numbers  # requests that the draft has yet to place
    touched: Numbers  # vehicles whose draft differs
    spares: Numbers  # an idle vehicle of each of some kinds
    candidates: Numbers  # vehicles to try for one request
    best_nodes: NDArray[np.uint32]  # [vehicle, position]
    best_sizes: NDArray[np.int64]
    changed: NDArray[np.bool_]  # by vehicle, since the best
    archive: RouteArchive


def make_chain(model: RoutingModel, rng: RngState, archived: bool) -> ChainState:
    routes = make_routes(model)
    requests, vehicles = len(model.penalties), len(model.vehicles)
    tallies = np.zeros(1, CHAIN_COUNTERS)
    tallies["best_missing"] = requests + 1
    return ChainState(
        routes,
        make_routes(model),
        model.penalties.copy(),
        tallies,
        rng,
        absent=_empty_list(requests),
        busy=_empty_list(vehicles),
        pool=_empty_list(requests),
        touched=_empty_list(vehicles),
        spares=_empty_list(_SPARE_KINDS),
        candidates=_empty_list(vehicles),
        best_nodes=np.zeros(routes.stops.shape, np.uint32),
        best_sizes=np.zeros(vehicles, np.int64),
        changed=np.ones(vehicles, np.bool_),
        archive=make_archive(model, archived),
    )


@helper
def list_idle_vehicles(guide: SearchGuide, chain: ChainState, wanted: bool) -> None:
    """List one idle vehicle of each of a few kinds, or none unless `wanted`."""
    chain.spares[0] = 0
    kinds = len(guide.kind_starts) - 1
    first = random_index(chain.rng, kinds)
    for step in range(kinds if wanted else 0):
        kind = (first + step) % kinds
        for vehicle in guide.by_kind[guide.kind_starts[kind] : guide.kind_starts[kind + 1]]:
            if not is_used(chain.draft, vehicle):
                push(chain.spares, vehicle)
                break
        if chain.spares[0] == _SPARE_KINDS:
            return


def _empty_list(most: int) -> Numbers:
    return np.zeros(most + 1, np.int64)


@macro
def items(numbers: Numbers) -> Numbers:
    """Return the items of a list that is stored with its length in front."""
    return numbers[1 : numbers[0] + 1]


@inlined
def push(numbers: Numbers, number: int) -> None:
    numbers[0] += 1
    numbers[numbers[0]] = number


@inlined
def push_new(numbers: Numbers, number: int) -> bool:
    """Append the number unless it is present, and return whether it was appended."""
    for other in items(numbers):
        if other == number:
            return False
    push(numbers, number)
    return True
