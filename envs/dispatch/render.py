"""Draws a map of the dispatch fleet and the waiting riders."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from flexride.core.dispatch.zoning import Zoning
from flexride.core.tables import format_clock
from flexride.envs.dispatch.simulator import DispatchSimulator
from flexride.envs.drawing import Picture, figure_to_pixels, place_coordinates

_FLEET_MARKER_AREA = 12_000  # marker area of the whole fleet, in square points


def draw_city(simulator: DispatchSimulator, zoning: Zoning) -> Picture:
    """Draw the places tinted by zone, with each vehicle at the end of its current leg."""
    city, fleet, now = simulator.instance.city, simulator.fleet, simulator.now
    x, y = place_coordinates(city.network, city.places, city.travel).T
    figure = Figure(figsize=(6.4, 6.4), dpi=100)
    axes = figure.add_axes((0.02, 0.07, 0.96, 0.87))
    places, known = fleet.vehicles["place"], fleet.trips[: simulator.known]
    shown = np.arange(len(x))
    if city.sites:  # Its other places are those of requests that are still to come.
        shown = np.unique(np.concatenate([places, known["origin"], known["destination"]]))
    tints = colormaps["tab20"](zoning.of_place[shown] % 20, alpha=0.22)
    area = min(4 * _FLEET_MARKER_AREA / len(shown), 150)
    axes.scatter(x[shown], y[shown], s=area, c=tints, marker="s", linewidths=0)
    size = float(np.clip(_FLEET_MARKER_AREA / len(places), 4, 30))
    for label, colour, marked in (
        ("driving", "0.45", np.delete(places, simulator.idle_vehicles())),
        ("idle", "tab:blue", places[simulator.idle_vehicles()]),
        ("waiting", "crimson", known["origin"][known["picked"] > now]),
    ):
        axes.scatter(x[marked], y[marked], s=size, c=colour, label=label, linewidths=0, alpha=0.8)
    axes.set(title=format_clock(round(now * 60) / 60), aspect="equal")
    axes.set_axis_off()
    figure.legend(loc="lower center", ncols=3, frameon=False)
    return figure_to_pixels(figure)
