"""The tail swap (2-opt*): two vehicles exchange the rest of their routes while both are empty.

Reinsertion alone would need to move many requests at once to do this.
"""

import numpy as np

from flexride.core.compiled import helper, inlined
from flexride.heuristics.chance import uniform
from flexride.heuristics.routing.guide import Guide
from flexride.heuristics.routing.model import Model, Records
from flexride.heuristics.routing.routes import Routes, assign, link, place, refresh, route
from flexride.heuristics.routing.state import Chain, find_spares, push_new

_WITH_SPARE = 0.1  # probability of swapping with an idle vehicle, which splits or moves a route
_NOISE = 3.0  # as a multiple of `guide.unit`


@helper
def swap_tails(model: Model, guide: Guide, chain: Chain) -> float:
    """Swap the tail of the first ruined route with another, and return the change in cost."""
    draft, one = chain.draft, chain.touched[1]
    find_spares(guide, chain, uniform(chain.chance) < _WITH_SPARE)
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
    _graft(model, draft, one, cut, theirs[other_cut + 1 :])
    _graft(model, draft, other, other_cut, draft.trial[cut + 1 : len(ours)])
    return refresh(model, draft, one) + refresh(model, draft, other)


@inlined
def _choose_cuts(model: Model, guide: Guide, chain: Chain, one: int, other: int) -> tuple[int, int]:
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
            added = _joint(model, ours, cut, theirs, other_cut)
            added += _joint(model, theirs, other_cut, ours, cut)
            if added < least:
                added += _NOISE * guide.unit * uniform(chain.chance)
            if added < least:
                least, cuts = added, (cut, other_cut)
    return cuts


@inlined
def _joint(model: Model, head: Records, cut: int, tail: Records, tail_cut: int) -> float:
    """Return the driving added by continuing with the other tail, or inf if that is too late."""
    last, following = head[cut], tail[tail_cut + 1]
    drive = model.travel[last.place, following.place]
    return drive - last.leg if last.earliest + last.dwell + drive <= following.latest else np.inf


@inlined
def _graft(model: Model, routes: Routes, vehicle: int, cut: int, tail: Records) -> None:
    stops, size = routes.stops[vehicle], cut + 1 + len(tail)
    for at in range(len(tail)):
        stops[cut + 1 + at] = tail[at]
    place(model, stops, size - 1, model.vehicles[vehicle].depot + 1)
    link(model, stops, cut)
    link(model, stops, size - 2)
    routes.sizes[vehicle] = size
    assign(routes, vehicle, vehicle)
