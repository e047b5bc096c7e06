"""Set partitioning: combine routes from different solutions into the cheapest solution."""

from collections.abc import Sequence

import numpy as np

from flexride.core.errors import warn
from flexride.heuristics.colgen.highs import SolverError
from flexride.heuristics.colgen.master import MasterProblem, pad_rows
from flexride.heuristics.routing.archive import ArchivedRoute
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.search.budget import Budget

_MAX_COLUMNS = 600
_MIP_NODE_LIMIT = 100


def recombine(
    model: RoutingModel,
    incumbent: Sequence[ArchivedRoute],
    others: Sequence[ArchivedRoute],
    budget: Budget,
) -> Orders:
    """Return routes that serve the incumbent's required requests and cost no more than it."""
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
    pickups = [[node // 2 for node in each.order if node % 2 == 0] for each in seen]
    pairs = list(zip(seen, pickups, strict=True))
    costs = np.array([each.cost - sum(rewards[row] for row in own) for each, own in pairs])
    rows = pad_rows([[*own, requests + each.kind, len(lower) - 1] for each, own in pairs])
    relaxation, relaxed = MasterProblem(lower, upper), None
    relaxation.add(costs, rows)
    chosen = list(range(len(incumbent)))
    try:
        relaxed = relaxation.relax(budget)
    except SolverError as error:
        warn(f"routes were not recombined, so the plan may be worse than usual ({error})")
    if relaxed:
        # A route whose reduced cost exceeds the gap is in no better plan.
        gap, reduced_costs = costs[chosen].sum() - relaxed.objective, relaxed.reduced_costs
        useful = [at for at in np.flatnonzero(reduced_costs < gap).tolist() if at >= len(chosen)]
        useful.sort(key=lambda at: reduced_costs[at])
        shortlist = chosen + useful[:_MAX_COLUMNS]
        master = MasterProblem(lower, upper)
        master.add(costs[shortlist], rows[shortlist])
        chosen = [shortlist[at] for at in master.choose(chosen, _MIP_NODE_LIMIT, budget)]
    orders: Orders = [[] for _ in kinds]
    idle = [np.flatnonzero(kinds == kind).tolist() for kind in range(len(counts))]
    for at in chosen:
        orders[idle[seen[at].kind].pop(0)] = seen[at].order
    return orders
