"""The final times of routes, chosen by a linear program that minimises time on board."""

import numpy as np

from flexride.heuristics.arrays import Records
from flexride.heuristics.colgen.highs import HighsSolver
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import FleetRoutes
from flexride.heuristics.routing.schedule import EPSILON

_ROUNDING = 4 * EPSILON
_DECIMALS = 6


def timetables(model: RoutingModel, routes: FleetRoutes) -> dict[int, list[float]]:
    """Return the time of each stop, depots included, for each vehicle in use.

    The times minimise first passengers' time on board, then the route's duration, and then the
    times themselves. If duration is the objective, it comes first.
    """
    highs = HighsSolver()
    return {
        vehicle: _timetable(highs, model, vehicle, routes.stops[vehicle, :size])
        for vehicle, size in enumerate(routes.sizes.tolist())
        if size > 2
    }


def _timetable(
    highs: HighsSolver, model: RoutingModel, vehicle: int, stops: Records
) -> list[float]:
    nodes, last = model.nodes[stops["node"]], len(stops) - 1
    position = {node: at for at, node in enumerate(stops["node"].tolist())}
    boards = [at for at in range(1, last) if stops["node"][at] % 2 == 0]
    alights = [position[stops["node"][at] + 1] for at in boards]
    shortest = max(stops["elapsed"][-1], stops["earliest"][-1] - stops["latest"][0])
    longest = shortest if model.by_duration else model.vehicles["max_duration"][vehicle]
    # Each row bounds the time between two stops: consecutive ones, a ride's ends, the depots.
    first, second = [*range(last), *boards, 0], [*range(1, last + 1), *alights, last]
    least = [*(stops["dwell"] + stops["leg"])[:-1], *[0.0] * (len(boards) + 1)]
    most = np.array([*[np.inf] * last, *nodes["reach"][boards], longest]) + _ROUNDING
    # Times move in blocks, so a weight above the sum of all lesser ones ranks strictly first.
    weights, per_duration = np.ones(len(stops)), len(stops) + 1
    weights[[0, last]] += -per_duration, per_duration
    on_board = 2 * per_duration * np.clip(nodes["seats"][boards], 1, 1000)
    weights[boards] -= on_board
    weights[alights] += on_board
    highs.clear()
    highs.add_columns(weights, nodes["earliest"], nodes["latest"] + _ROUNDING)
    rows, columns = len(first), np.column_stack([first, second]).ravel()
    highs.add_rows(least, most, 2 * np.arange(rows), columns, np.tile([-1.0, 1.0], rows))
    highs.solve()
    return [round(time, _DECIMALS) + 0.0 for time in highs.values().tolist()]
