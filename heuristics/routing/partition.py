"""The best plan that can be put together from routes of different plans."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from flexride.heuristics.master import Column, Master
from flexride.heuristics.routing.archive import Seen
from flexride.heuristics.routing.model import Model
from flexride.heuristics.routing.routes import Orders

_MOST_CHOICES = 600
_NODES = 100


def recombine(
    model: Model,
    incumbent: Sequence[Seen],
    others: Sequence[Seen],
    deadline: float,
    stopped: Callable[[], bool],
) -> Orders:
    """A plan that serves the incumbent's required requests, and is no worse than it."""
    seen, requests, kinds = [*incumbent, *others], len(model.penalties), model.vehicles["kind"]
    served = {node // 2 for each in incumbent for node in each.order}
    required = np.isinf(model.penalties)
    # Rows: each request, each kind of vehicle, and the whole fleet.
    counts = np.bincount(kinds).tolist()
    lower = [float(required[r] and r in served) for r in range(requests)] + [0.0] * (
        len(counts) + 1
    )
    upper = [1.0] * requests + counts + [len(incumbent) if model.fewest_vehicles else len(kinds)]
    rewards = np.where(required, 0.0, model.penalties).tolist()
    columns = []
    for each in seen:
        rows = [node // 2 for node in each.order if node % 2 == 0]
        cost = each.cost - sum(rewards[row] for row in rows)
        columns.append(Column(cost, [*rows, requests + each.kind, len(lower) - 1]))
    relaxation = Master(lower, upper)
    relaxation.add(columns)
    chosen = list(range(len(incumbent)))
    if priced := relaxation.reduced_costs(_left(deadline)):
        bound, reduced_costs = priced
        # A route whose reduced cost exceeds the gap is in no better plan.
        gap = sum(columns[at].cost for at in chosen) - bound
        hopeful = [at for at in np.flatnonzero(reduced_costs < gap).tolist() if at >= len(chosen)]
        hopeful.sort(key=lambda at: reduced_costs[at])
        shortlist = chosen + hopeful[:_MOST_CHOICES]
        master = Master(lower, upper)
        master.add([columns[at] for at in shortlist])
        chosen = [shortlist[at] for at in master.choose(chosen, _NODES, _left(deadline), stopped)]
    orders: Orders = [[] for _ in kinds]
    idle = [np.flatnonzero(kinds == kind).tolist() for kind in range(len(counts))]
    for at in chosen:
        orders[idle[seen[at].kind].pop(0)] = seen[at].order
    return orders


def _left(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.0)
