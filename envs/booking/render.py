"""Draws the routes of a booking day on a timeline."""

from matplotlib.figure import Figure

from flexride.core.booking.rules import BookingRequest
from flexride.core.plan import Plan
from flexride.envs.drawing import Picture, figure_to_pixels


def draw_routes(plan: Plan, caller: BookingRequest | None = None) -> Picture:
    """Draw a bar for each route, with its rides on top. Shared rides appear darker."""
    figure = Figure(figsize=(8, 4.8), dpi=100, layout="constrained")
    axes = figure.add_subplot()
    routes = sorted(plan.routes, key=lambda route: route.stops[0].time)
    for row, route in enumerate(routes):
        hours = {(stop.kind, stop.request): stop.time / 60 for stop in route.stops}
        leaves = route.stops[0].time / 60
        rides = [
            (at, hours["dropoff", r] - at) for (kind, r), at in hours.items() if kind == "pickup"
        ]
        bar = row - 0.35, 0.7
        axes.broken_barh([(leaves, hours["depot", None] - leaves)], bar, color="0.88")
        axes.broken_barh(rides, bar, color="tab:blue", alpha=0.45, linewidth=0)
    if caller is not None:
        axes.axvspan(caller.earliest / 60, caller.latest / 60, color="tab:orange", alpha=0.2)
    title = f"{plan.metrics['served']} trips on {len(routes)} routes, cost {plan.objective:,.0f}"
    axes.set(title=title, xlabel="hour", ylabel="route", yticks=[])
    axes.set_xlim(
        min(axes.get_xlim()[0], 4) if routes or caller else 4, max(axes.get_xlim()[1], 22)
    )
    axes.invert_yaxis()
    return figure_to_pixels(figure)
