"""The tail swap (2-opt*): two vehicles exchange the rest of their routes while both are empty.

Reinsertion alone would need to move many requests at once to do this.
"""

import numpy as np

from flexride.core.compiled import helper, inlined
from flexride.heuristics.arrays import Records
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import (
    FleetRoutes,
    assign,
    refresh,
    route,
    set_node,
    update_leg,
)
from flexride.heuristics.routing.state import ChainState, list_idle_vehicles, push_new
from flexride.heuristics.search.rng import uniform

_WITH_SPARE = 0.1  # probability of swapping with an idle vehicle, which splits or moves a route
_NOISE = 3.0  # as a multiple of `guide.unit`


@helper
def swap_tails(model: RoutingModel, guide: SearchGuide, chain: ChainState) -> float:
    """Swap tails between the first route that lost requests and another. Return the added cost."""
    draft, one = chain.draft, chain.touched[1]
    list_idle_vehicles(guide, chain, uniform(chain.rng) < _WITH_SPARE)
    if chain.spares[0] > 0 and chain.spares[1] != one:
        other = chain.spares[1]
        push_new(chain.touched, other)
    elif chain.touched[0] > 1:
        other = chain.touched[2]
    else:
        return 0.0
    ours, theirs = route(draft, one), route(draft, other)
    cut, other_cut = _choose_cuts(model, guide, chain, one, other)
    if cut < 0 or max(cut + len(theirs) - other_cut, other_cut + len(ours) - cut) > len(
        draft.trial
    ):
        return 0.0
    for at in range(cut + 1, len(ours)):
        draft.trial[at] = ours[at]
    _attach_tail(model, draft, one, cut, theirs[other_cut + 1 :])
    _attach_tail(model, draft, other, other_cut, draft.trial[cut + 1 : len(ours)])
    return refresh(model, draft, one) + refresh(model, draft, other)


@inlined
def _choose_cuts(
    model: RoutingModel, guide: SearchGuide, chain: ChainState, one: int, other: int
) -> tuple[int, int]:
    """Return the last position that each route keeps, for little added driving; -1 if none."""
    ours, theirs = route(chain.draft, one), route(chain.draft, other)
    alike = model.vehicles[one].kind == model.vehicles[other].kind
    least, cuts = np.inf, (-1, -1)
    for cut in range(len(ours) - 1):
        if ours[cut].load > 0:
            continue
        for other_cut in range(len(theirs) - 1):
            kept = cut + other_cut
            pointless = (alike and kept == 0) or kept == len(ours) + len(theirs) - 4
            if pointless or theirs[other_cut].load > 0:
                continue
            added = _join_cost(model, ours, cut, theirs, other_cut)
            added += _join_cost(model, theirs, other_cut, ours, cut)
            if added < least:
                added += _NOISE * guide.unit * uniform(chain.rng)
            if added < least:
                least, cuts = added, (cut, other_cut)
    return cuts


@inlined
def _join_cost(model: RoutingModel, head: Records, cut: int, tail: Records, tail_cut: int) -> float:
    """Return the driving added by continuing with the other tail, or inf if that is too late."""
    last, following = head[cut], tail[tail_cut + 1]
    drive = model.travel[last.place, following.place]
    return drive - last.leg if last.earliest + last.dwell + drive <= following.latest else np.inf


@inlined
def _attach_tail(
    model: RoutingModel, routes: FleetRoutes, vehicle: int, cut: int, tail: Records
) -> None:
    stops, size = routes.stops[vehicle], cut + 1 + len(tail)
    for at in range(len(tail)):
        stops[cut + 1 + at] = tail[at]
    set_node(model, stops, size - 1, model.vehicles[vehicle].depot + 1)
    update_leg(model, stops, cut)
    update_leg(model, stops, size - 2)
    routes.sizes[vehicle] = size
    assign(routes, vehicle, vehicle)
