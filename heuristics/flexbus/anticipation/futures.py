"""Improving a plan against sampled calls: its cost plus what it would cost to insert them."""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.itinerary import DROPOFF, PICKUP
from flexride.core.flexbus.state import REQUEST, Floats, Records
from flexride.core.network import Matrix
from flexride.heuristics.flexbus.annealing.loop import AnnealingRun
from flexride.heuristics.flexbus.annealing.state import (
    copy_routes,
)
from flexride.heuristics.flexbus.anticipation.value_search import (
    Valuation,
    accept,
    plan_cost,
    propose_at_random_prices,
)
from flexride.heuristics.flexbus.insertion import LEAST_GAIN
from flexride.heuristics.flexbus.routes import (
    BusProgress,
    BusRoutes,
    cost_with_return,
    is_same_route,
    progress_at,
    serve,
)

_PROPOSALS = 10  # at most, for each candidate


class SampledCalls(NamedTuple):
    """Calls that may come, and the least cost of each on each bus's route."""

    routes: BusRoutes  # a view of the search's routes, whose requests end with the samples
    weight: float  # of one sample's cost in the objective
    on_accepted: Matrix  # [buses, samples]
    on_proposed: Matrix


def sampled_calls(run: AnnealingRun, samples: Records, weight: float) -> SampledCalls:
    routes = run.state.routes
    known = routes.situation.requests
    requests = np.empty(len(known) + len(samples), REQUEST)
    requests[: len(known)], requests[len(known) :] = known, samples
    view = routes._replace(
        situation=routes.situation._replace(requests=requests),
        not_before=np.zeros(len(requests)),
        trial=np.zeros(len(requests)),
    )
    shape = len(routes.lengths), len(samples)
    return SampledCalls(view, weight, np.zeros(shape), np.zeros(shape))


@kernel
def descend_with_samples(
    run: AnnealingRun,
    samples: SampledCalls,
    valuation: Valuation | None,
    candidates: int,
    margin: float,
    spread: float,
) -> None:
    """Improve the best plan, until `candidates` other plans have been tried on the samples.

    That is slow, so it is spared a plan that without them costs more by over `margin`.
    """
    state = run.state
    copy_routes(run.best, state.routes)
    cost = plan_cost(run, valuation, True)
    total = cost + future_cost(run, samples, True)
    _accept(run, samples, valuation)
    for _ in range(_PROPOSALS * candidates):
        propose_at_random_prices(state, cost, spread)
        proposed = plan_cost(run, valuation, False)
        if abs(proposed - cost) > LEAST_GAIN and proposed < cost + margin:
            candidates -= 1
            with_future = proposed + future_cost(run, samples, False)
            if with_future < total:
                cost, total = proposed, with_future
                _accept(run, samples, valuation)
        copy_routes(run.accepted, state.routes)
        if candidates == 0:
            break
    copy_routes(run.accepted, run.best)


@inlined
def _accept(run: AnnealingRun, samples: SampledCalls, valuation: Valuation | None) -> None:
    accept(run, valuation)
    for bus in range(samples.on_accepted.shape[0]):
        for sample in range(samples.on_accepted.shape[1]):
            samples.on_accepted[bus, sample] = samples.on_proposed[bus, sample]


@helper
def future_cost(run: AnnealingRun, samples: SampledCalls, all_buses: bool) -> float:
    """Return the weighted cost of the samples, each of which is inserted or rejected by itself."""
    routes, view, known = run.state.routes, samples.routes, len(run.state.routes.bus_of)
    buses, count = samples.on_proposed.shape
    for index in range(known):
        view.not_before[index] = routes.not_before[index]
        view.trial[index] = routes.waited_until[index]
    for bus in range(buses):
        is_same = not all_buses and is_same_route(routes, run.accepted, bus)
        for sample in range(count):
            samples.on_proposed[bus, sample] = (
                samples.on_accepted[bus, sample]
                if is_same
                else _cheapest_insertion(view, bus, known + sample, routes.waited_until)
            )
    total = 0.0
    for sample in range(count):
        least = math.inf
        for bus in range(buses):
            least = min(least, samples.on_proposed[bus, sample])
        total += least
    return samples.weight * total


@helper
def _cheapest_insertion(routes: BusRoutes, bus: int, index: int, planned: Floats) -> float:
    """Return the least that a call adds to a route's cost, or its penalty if that is less."""
    situation, length = routes.situation, routes.lengths[bus]
    call, visits = situation.requests[index], routes.visits[bus]
    least: float = call.penalty
    for pickup in range(length + 1):
        before = progress_at(routes, bus, pickup)
        if before.time > call.expires_at:
            break
        if pickup < length and visits[pickup].time <= call.revealed_at:
            continue
        # The bus cannot set off for the call before it is made.
        drive = situation.travel[before.stop, call.origin]
        routes.not_before[index] = max(before.time, call.revealed_at) + drive
        carrying = serve(routes, before, index, PICKUP, routes.trial)
        for dropoff in range(pickup, length + 1):
            after = serve(routes, carrying, index, DROPOFF, routes.trial)
            if math.isinf(after.cost):
                break
            least = min(least, _added_cost(routes, after, bus, dropoff, least))
            if dropoff < length:
                passed = visits[dropoff]
                carrying = serve(routes, carrying, passed.request, passed.kind, routes.trial)
        for visit in visits[pickup:length]:
            routes.trial[visit.request] = planned[visit.request]
    return least


@inlined
def _added_cost(
    routes: BusRoutes, progress: BusProgress, bus: int, first: int, cutoff: float
) -> float:
    """Return what a changed route costs more, if it continues with visit `first` onward."""
    length = routes.lengths[bus]
    for position in range(first, length):
        visit = routes.visits[bus, position]
        progress = serve(routes, progress, visit.request, visit.kind, routes.trial)
        added: float = progress.cost - visit.spent
        if added - (routes.visits[bus, length - 1].idle - visit.idle) >= cutoff:
            return math.inf  # Not even the end of all its later idling would make up for it.
        if progress.load == 0 and progress.time == visit.time:
            return added
    return float(cost_with_return(routes.situation, progress) - routes.costs[bus])
