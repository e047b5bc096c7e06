"""A pool of a search's runners-up, one of which may be best once its times are optimised."""

from flexride.heuristics.flexbus.annealing.state import copy_of
from flexride.heuristics.flexbus.multistart import rank
from flexride.heuristics.flexbus.routes import BusRoutes

_VisitOrders = frozenset[bytes]


class ElitePool:
    """Keeps the best `size` solutions offered whose visit orders have not been taken before."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: dict[_VisitOrders, tuple[tuple[float, float], BusRoutes]] = {}
        self._taken: set[_VisitOrders] = set()

    def offer(self, routes: BusRoutes) -> None:
        if self._size == 0:
            return
        requests = routes.visits["request"]
        orders = frozenset(requests[bus, :n].tobytes() for bus, n in enumerate(routes.lengths))
        score, kept = rank(routes), self._kept
        if orders not in self._taken and (orders not in kept or score < kept[orders][0]):
            kept[orders] = score, copy_of(routes)
            if len(kept) > self._size:
                del kept[max(kept, key=lambda orders: kept[orders][0])]

    def take(self) -> list[BusRoutes]:
        kept, self._kept = self._kept, {}
        self._taken.update(kept)
        return [routes for _, routes in kept.values()]
