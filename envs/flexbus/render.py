"""Draws the flexible buses and their routes on a map."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.itinerary import DROPOFF, PICKUP, Itineraries, Visit
from flexride.core.flexbus.state import WAITING, FlexBusState, Floats
from flexride.core.tables import format_clock
from flexride.envs.drawing import Picture, figure_to_pixels, place_coordinates

_LABELLED_NODES = 40


def draw_routes(instance: FlexBusInstance, itineraries: Itineraries, title: str) -> Picture:
    """Draw whole routes, and mark the unserved requests as waiting."""
    served = {visit.target for visits in itineraries for visit in visits if visit.kind == PICKUP}
    left = [r.origin for number, r in enumerate(instance.requests) if number not in served]
    return _draw(instance, itineraries, np.inf, [instance.stop_index[node] for node in left], title)


def draw_snapshot(
    instance: FlexBusInstance, situation: FlexBusState, itineraries: Itineraries
) -> Picture:
    requests, now = situation.requests, situation.now
    waiting = requests["origin"][(requests["status"] == WAITING) | (requests["picked_at"] > now)]
    return _draw(instance, itineraries, now, waiting.tolist(), format_clock(round(now * 60) / 60))


def _draw(
    instance: FlexBusInstance, itineraries: Itineraries, now: float, waiting: list[int], title: str
) -> Picture:
    figure = Figure(figsize=(6.4, 6.4), dpi=100)
    axes = figure.add_axes((0.02, 0.07, 0.96, 0.87))
    points = place_coordinates(instance.network, instance.stops, instance.travel)
    _draw_network(axes, instance, points)
    _mark(axes, points[: len(instance.depots)], s=170, c="black", marker="s", label="depot")
    _mark(axes, points[waiting], s=150, fc="none", ec="crimson", label="waiting", zorder=3)
    for bus, visits in enumerate(itineraries):
        # Each bus is drawn a little aside, so that shared roads show every colour.
        aside = 0.004 * np.ptp(points, axis=0).max() * (bus % 10 - min(len(itineraries), 10) / 2)
        path, colour = (
            _path(instance, points, bus, list(visits), now) + aside,
            colormaps["tab10"](bus % 10),
        )
        axes.plot(*path.T, color=colour, linewidth=1.5, alpha=0.8)
        _mark(axes, path[-1:], s=70, color=colour, zorder=5, label="bus" if bus == 0 else None)
    axes.set(title=title, aspect="equal")
    axes.set_axis_off()
    figure.legend(loc="lower center", ncols=3, frameon=False)
    return figure_to_pixels(figure)


def _mark(axes: Axes, points: Floats, **style: Any) -> None:
    axes.scatter(points[:, 0], points[:, 1], **style)


def _draw_network(axes: Axes, instance: FlexBusInstance, points: Floats) -> None:
    positions = instance.network.positions
    if all(stop in positions for stop in instance.stops):
        links = [link for link in instance.network.links if set(link) <= positions.keys()]
        roads = [(positions[tail], positions[head]) for tail, head in links]
        axes.add_collection(LineCollection(roads, colors="0.85", linewidths=1, zorder=0))
    # The stops of a larger network, or of coordinates, would give away unrevealed requests.
    if instance.network.links and len(instance.network.nodes) <= _LABELLED_NODES:
        _mark(axes, points, s=12, c="0.6")
        for stop, (x, y) in zip(instance.stops, points, strict=True):
            axes.annotate(stop, (x, y), (9, 7), textcoords="offset points", color="0.4", size=8)


def _path(
    instance: FlexBusInstance, points: Floats, bus: int, visits: list[Visit], now: float
) -> Floats:
    """Return the points that the bus has visited, ending with its current position."""
    here = instance.stop_index[instance.home(bus)]
    path = [points[here]]
    for kind, target, time in visits:
        there = target
        if kind in (PICKUP, DROPOFF):
            request = instance.requests[target]
            there = instance.stop_index[request.origin if kind == PICKUP else request.destination]
        if time > now:
            to_go = min((time - now) / max(instance.travel[here, there], 1e-9), 1.0)
            path.append(points[there] + to_go * (points[here] - points[there]))
            break
        path.append(points[there])
        here = there
    return np.array(path)
