"""A pool of a search's runners-up, one of which may be best once its times are optimised."""

from flexride.heuristics.flexbus.annealing.state import copy_of
from flexride.heuristics.flexbus.routes import Routes
from flexride.heuristics.flexbus.search import rank

Orders = frozenset[bytes]


class Elite:
    """Keeps the best `size` solutions offered whose visit orders have not been taken before."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: dict[Orders, tuple[tuple[float, float], Routes]] = {}
        self._taken: set[Orders] = set()

    def offer(self, routes: Routes) -> None:
        if self._size == 0:
            return
        requests = routes.visits["request"]
        orders = frozenset(requests[bus, :n].tobytes() for bus, n in enumerate(routes.lengths))
        score, kept = rank(routes), self._kept
        if orders not in self._taken and (orders not in kept or score < kept[orders][0]):
            kept[orders] = score, copy_of(routes)
            if len(kept) > self._size:
                del kept[max(kept, key=lambda orders: kept[orders][0])]

    def take(self) -> list[Routes]:
        kept, self._kept = self._kept, {}
        self._taken.update(kept)
        return [routes for _, routes in kept.values()]
