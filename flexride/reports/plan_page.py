"""The HTML report of a plan: its figures, map, timeline and tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from flexride.core.files import JsonObject
from flexride.core.network import EARTH_RADIUS_KM
from flexride.core.plan import Metrics
from flexride.problems.registry import find_problem
from flexride.reports.day import Day
from flexride.reports.pages import page

_SCRIPTS = "day.js", "map.js", "timeline.js", "panels.js", "plan.js"
_BINS = 30
_FIRST_TURN = ord("A")
_MAP_UNITS = 100_000  # across the map's longer side
_LABELS = {
    "eauc": "EAUC, cost a passenger",
    "wafi": "WAFI, spread of waits",
    "alat": "ALAT, minutes late",
    "rr": "RR, % served",
    "served_percent": "% served",
    "vehicles": "vehicles used",
    "drivers": "drivers at hand",
    "p95_wait": "95% wait",
    "max_wait": "longest wait",
    "km": "km driven",
    "gap": "% gap",
}
_CLOCKED_LABELS = {
    "distance": "minutes driven",
    "duration": "minutes on duty",
    "rebalancing": "minutes to rebalance",
}


def plan_page(day: Day) -> bytes:
    plan, since, pickups = day.plan, day.waiting_since, day.pickups
    visits = [visit for journey in day.journeys for visit in journey.visits]
    origins = {name: ride.origin for name, ride in day.rides.items()}
    named = [*day.base_map.points, *(visit.place for visit in visits)]
    named += [end for ride in day.rides.values() for end in (ride.origin, ride.destination)]
    number = {place: at for at, place in enumerate(dict.fromkeys(filter(None, named)))}
    roads: dict[str, list[str]] = defaultdict(list)
    for tail, head in day.base_map.links:
        roads[tail].append(head)
    rides = [(drop.time - pickups[n].time) for n, drop in day.dropoffs.items() if n in pickups]
    data = {
        "problem": plan.problem,
        "clock": day.clock,
        "span": _rounded(day.span),
        "notes": day.notes,
        "counts": "passengers" if day.rides else "parties",
        "indicators": _indicators(day),
        "provenance": _provenance(day),
        "places": list(number),
        "depots": [number[depot] for depot in day.depots],
        **_map(day),
        "roads": [[number[head] for head in roads.get(tail, ())] for tail in day.base_map.points],
        "vehicles": _vehicles(day, number, roads),
        "waits": spread([pickups[name].time - opens for name, opens in since.items()]),
        "rides": spread(rides),
        "untimed": len(pickups) - len(since),
        "unserved": [
            {"request": entry.request, "time": entry.time, "reason": entry.reason}
            | {"place": number.get(origins.get(entry.request, ""))}
            | ({"ride": day.rides[entry.request]._asdict()} if day.rides else {})
            for entry in plan.unserved
        ],
    }
    return page(day.name, "plan.html", _SCRIPTS, data)


def spread(values: Sequence[float]) -> JsonObject | None:
    """Return a histogram from 0, with bins of a round width."""
    if not values:
        return None
    times = np.round(values, 3).clip(min=0)
    rough = max(float(times.max()) / _BINS, 0.1)
    unit = 10.0 ** math.floor(math.log10(rough))
    width = next(step * unit for step in (1, 2, 5, 10) if step * unit >= rough)
    median, p95 = np.quantile(times, (0.5, 0.95)).tolist()
    return {
        "width": width,
        "counts": np.bincount(np.floor((times / width).round(6)).astype(int)).tolist(),
        "figures": {"mean": times.mean(), "median": median, "95%": p95, "longest": times.max()},
    }


def _indicators(day: Day) -> list[tuple[str, float | None]]:
    served = len(day.dropoffs)
    own = {"requests": served + len(day.plan.unserved), "served": served}
    figures: Metrics = {"objective": day.plan.objective, **own, "vehicles": len(day.journeys)}
    figures |= day.plan.metrics | day.checked
    return [(_label(day, key), value) for key, value in figures.items()]


def _provenance(day: Day) -> str:
    """Say which of the indicators were checked against the input."""
    if not day.checked:
        return "These figures are the plan's own. This report has not verified them."
    own = ", ".join(_label(day, key) for key in day.plan.metrics if key not in day.checked)
    others = f", apart from the plan's own, which are not verified: {own}" if own else ""
    return f"These figures were recomputed from the input{others}."


def _label(day: Day, key: str) -> str:
    labels = _LABELS | (_CLOCKED_LABELS if day.clock else {})
    if (problem := find_problem(day.plan.problem)) and problem.objective_label:
        labels["objective"] = f"objective: {problem.objective_label}"
    return labels.get(key, key.replace("_", " "))


def _map(day: Day) -> JsonObject:
    """Return the first places' points on the map, in whole units and with y downwards."""
    if not day.base_map.points:
        return {"points": [], "km": None}
    points = np.array(list(day.base_map.points.values())) * (1, -1)
    unit = (float(np.ptp(points, axis=0).max()) or 1) / _MAP_UNITS
    return {
        "points": ((points - points.min(axis=0)) / unit).round().astype(int).tolist(),
        "km": math.radians(unit) * EARTH_RADIUS_KM if day.base_map.degrees else None,
    }


def _vehicles(day: Day, number: dict[str, int], roads: dict[str, list[str]]) -> list[JsonObject]:
    """Encode the routes as day.js reads them. A path has a letter for the road at each node."""
    turns = {
        (tail, head): chr(_FIRST_TURN + turn)
        for tail, heads in roads.items()
        for turn, head in enumerate(heads)
    }
    vehicles = []
    for vehicle, capacity, visits in day.journeys:
        stops, here = [], None
        for visit in visits:
            way = day.way(here, visit.place) or ()
            stops.append(
                [
                    *(visit.kind, visit.request, number.get(visit.place or "")),
                    *_rounded((visit.time, visit.sets_off, *visit.window)),
                    *(visit.party, visit.load),
                    int(visit.kind == "pickup" and visit.request in day.waiting_since),
                    "".join(map(turns.__getitem__, pairwise([str(here), *way]))),
                ]
            )
            here = visit.place
        vehicles.append({"id": vehicle, "capacity": capacity, "stops": stops})
    return vehicles


def _rounded(times: Iterable[float | None]) -> list[float | None]:
    return [time and round(time, 3) for time in times]
