"""Branch and price for the first mile, with best-bound node selection (He et al., §4.4)."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from flexride.heuristics.colgen.master import PADDING, LpSolution
from flexride.heuristics.first_mile.cuts import violated_cuts
from flexride.heuristics.first_mile.incumbent import Incumbent
from flexride.heuristics.first_mile.master import BranchingArc, BranchingDecisions, FirstMileMaster
from flexride.heuristics.first_mile.rounding import lp_support, round_solution
from flexride.heuristics.search.budget import Budget

Split = tuple[BranchingDecisions, BranchingDecisions]

_INTEGRALITY_TOLERANCE = 1e-5
_CUT_ROUNDS, _CANDIDATES = 10, 30


def branch_and_price(paths: FirstMileMaster, best: Incumbent, budget: Budget) -> None:
    """Improve `best` and its bound, until they meet or the budget is spent."""
    ties, open_bound = count(), math.inf
    with budget.watched():
        _add_root_cuts(paths, best, budget)
        tree = [(best.bound, next(ties), BranchingDecisions())]
        brancher = _StrongBranching(paths, best, budget)
        while tree and tree[0][0] < best.cutoff and not budget.exhausted:
            bound, _, decisions = heapq.heappop(tree)
            paths.decide(decisions)
            relaxed = paths.generate_columns(budget, cutoff=best.cutoff)
            bound, best.nodes = max(bound, paths.bound), best.nodes + 1
            if relaxed is not None and bound < best.cutoff:
                best.offer(round_solution(paths, relaxed))
            if bound >= best.cutoff:
                continue
            children = brancher.split(relaxed, decisions) if relaxed else ()
            for child in children:
                heapq.heappush(tree, (bound, next(ties), child))
            if not children:  # Time or the store of labels has run out.
                open_bound = min(open_bound, bound)
    best.bound = min(best.cost, open_bound, *(bound for bound, *_ in tree[:1]))


def _add_root_cuts(paths: FirstMileMaster, best: Incumbent, budget: Budget) -> None:
    """Add cuts at the root, while some are violated and the limit on cuts allows."""
    for _ in range(_CUT_ROUNDS if paths.settings.cuts else 0):
        if (
            best.proven
            or budget.exhausted
            or not (root := paths.generate_columns(budget, cutoff=best.cutoff))
        ):
            return
        best.bound = max(best.bound, paths.bound)
        duals = root.duals[len(root.duals) - len(paths.cuts) :]
        binding = [
            cut
            for cut, dual in zip(paths.cuts, duals, strict=True)
            if dual < -_INTEGRALITY_TOLERANCE
        ]
        numbers, values = lp_support(paths, root)
        room = paths.settings.cuts - len(binding)
        if not (new := violated_cuts(paths.model, paths.arcs_of(numbers)[0], values, room)):
            return
        paths.cut(binding + new)


class _StrongBranching:
    """Strong branching: tries each new candidate on the existing columns, and caches its gain."""

    def __init__(self, paths: FirstMileMaster, best: Incumbent, budget: Budget) -> None:
        self._paths, self._best, self._budget = paths, best, budget
        self._gains: dict[BranchingArc | int, float] = {}

    def split(self, relaxed: LpSolution, decisions: BranchingDecisions) -> Split | tuple[()]:
        splits = dict(islice(_branching_candidates(self._paths, relaxed, decisions), _CANDIDATES))
        for subject, children in splits.items():
            if subject not in self._gains:
                gains = (self._gain(child, relaxed.objective) for child in children)
                self._gains[subject] = math.prod(gains)
        return splits[max(splits, key=self._gains.__getitem__)] if splits else ()

    def _gain(self, child: BranchingDecisions, objective: float) -> float:
        self._paths.decide(child)
        relaxed = self._paths.generate_columns(self._budget, rounds=0)
        return (
            max(min(relaxed.objective, self._best.cost) - objective, _INTEGRALITY_TOLERANCE)
            if relaxed
            else 0.0
        )


def _branching_candidates(
    paths: FirstMileMaster, relaxed: LpSolution, given: BranchingDecisions
) -> Iterator[tuple[BranchingArc | int, Split]]:
    """Yield branching candidates: fractional counts of cars, then arcs, most fractional first."""
    numbers, values = lp_support(paths, relaxed)
    totals = np.zeros(len(paths.lower) + 1)
    np.add.at(totals, paths.pool.columns.rows[numbers], values[:, None])
    tails, heads = paths.arcs_of(numbers)
    flows = defaultdict[BranchingArc, float](float)
    for column, leg in np.argwhere(tails != PADDING).tolist():
        flows[BranchingArc(int(tails[column, leg]), int(heads[column, leg]))] += values[column]
    for row in (paths.dummy, paths.hired, paths.trips, *range(paths.dummy)):
        if _INTEGRALITY_TOLERANCE < totals[row] % 1 < 1 - _INTEGRALITY_TOLERANCE:
            lower, upper = given.rows.get(row, (paths.lower[row], paths.upper[row]))
            halves = (lower, math.floor(totals[row])), (math.ceil(totals[row]), upper)
            fewer, more = (given._replace(rows={**given.rows, row: half}) for half in halves)
            yield row, (fewer, more)
    for arc in sorted(flows, key=lambda arc: abs(flows[arc] - 0.5)):
        if arc not in given.arcs and flows[arc] < 1 - _INTEGRALITY_TOLERANCE:
            taken, forbidden = (
                given._replace(arcs={**given.arcs, arc: on}) for on in (True, False)
            )
            yield arc, (taken, forbidden)
