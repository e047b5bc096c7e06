"""Loading what a report shows of a plan: from its scene, from its input, or from it alone."""

from dataclasses import replace

from pydantic import ValidationError

from flexride.core.data_settings import DataSettings
from flexride.core.errors import BrokenPlanError, InputError, warn
from flexride.core.layout import estimate_positions
from flexride.core.network import Network
from flexride.core.plan import Metrics, Plan
from flexride.core.plan_checks import false_metrics
from flexride.core.reading.options import ReadOptions
from flexride.core.scene import (
    Scene,
    leg_times,
    matrix_travel_function,
    promised_windows,
    stop_places,
)
from flexride.core.settings import Values
from flexride.problems.registry import find_problem, problem_named
from flexride.reports.base_map import BaseMap
from flexride.reports.day import Day, Journey, visits_of

REMEDY = "give --requests FILE and the options that made the plan"
_LAID_OUT = "Places have no coordinates, so the map lays them out by their travel times."
_LATEST = 1e12
_OF_NETWORKS = {"network", "road_speed", *ReadOptions.model_fields}


def load_day(plan: Plan, name: str, settings: Values) -> Day:
    """Load a plan's day. `settings` are those of `check`, or only those that read a `network`."""
    _require_times(plan, name)
    scene, lack = _own_scene(plan)
    checked, faults = Metrics(), list[str]()
    others = sorted(settings.keys() - _OF_NETWORKS)
    if "requests" in settings or (others and scene is None):
        scene, checked, faults = _from_input(plan, settings)
    elif others:
        problem_named(plan.problem).configure(settings)  # A misspelt key is still an error.
        warn(f"{', '.join(others)}: not used without --requests, since the plan has a scene")
    elif scene is None:
        windows = "" if promised_windows(plan) else "windows, "
        faults.append(
            f"The plan {lack}, so its passengers, {windows}capacities and driving times are "
            f"unknown, and loads count parties. For those, {REMEDY}."
        )
    for fault in faults:
        warn(f"{name}: {fault}")
    roads = DataSettings.of(
        {key: settings[key] for key in settings.keys() & _OF_NETWORKS}
    ).read_network()
    if roads is not None:
        _require_nodes(plan, roads, settings["network"])
    base_map, laid_out = _base_map(plan, scene, roads)
    journeys = _journeys(plan, scene, roads)
    visits = [visit for journey in journeys for visit in journey.visits]
    notes = faults + [_LAID_OUT] * laid_out
    if base_map.points and (lost := sum(visit.place not in base_map.points for visit in visits)):
        notes.append(f"The map lacks {lost:,} of {len(visits):,} stops, whose places are unknown.")
    rides = scene.rides() if scene else {}
    problem = find_problem(plan.problem)
    clock = scene.clock if scene else problem is None or problem.has_clock
    return Day(name, plan, checked, journeys, rides, base_map, clock, notes)


def _require_times(plan: Plan, name: str) -> None:
    times = [stop.time for route in plan.routes for stop in route.stops]
    for time in (*times, *(entry.time for entry in plan.unserved)):
        if abs(time) > _LATEST:
            raise InputError(f"{name}: {time:g} is no time of a day or of a benchmark")


def _own_scene(plan: Plan) -> tuple[Scene | None, str]:
    """Return the plan's own scene, or else why it has none."""
    if (stored := getattr(plan, "scene", None)) is None:
        return None, "has no scene"
    try:
        scene = Scene.model_validate(stored)
    except ValidationError:
        return None, "has a scene that cannot be read"
    if (name := _unknown_request(plan, scene)) is not None:
        return None, f"has a scene without request {name}"
    return scene, ""


def _from_input(plan: Plan, settings: Values) -> tuple[Scene | None, Metrics, list[str]]:
    """Read the input for a scene, checked metrics and faults. A broken plan is still shown."""
    problem = problem_named(plan.problem)
    config = problem.configure(settings)
    scene = problem.scene(config, instance := problem.load_for_plan(config, plan), plan)
    if scene is not None and (name := _unknown_request(plan, scene)) is not None:
        source = settings.get("requests", "the built-in scenario")
        raise InputError(f"{source}: has no request {name}, which the plan has; {REMEDY}")
    try:
        checked = problem.check_rules(config, instance, plan)
    except BrokenPlanError as error:
        return scene, {}, [f"The plan breaks a rule: {error}."]
    if false := ", ".join(false_metrics(plan, checked)):
        return (
            scene,
            checked,
            [f"The plan's own figures are false, so these are recomputed: {false}."],
        )
    return scene, checked, []


def _unknown_request(plan: Plan, scene: Scene) -> str | None:
    stops = (stop for route in plan.routes for stop in route.stops)
    names = [stop.request for stop in stops if stop.kind in ("pickup", "dropoff")]
    names += [entry.request for entry in plan.unserved]
    known = set(scene.requests.id)
    return next((name for name in names if name not in known), None)


def _nodes(plan: Plan) -> tuple[str, ...]:
    stops = (stop for route in plan.routes for stop in route.stops)
    return tuple(dict.fromkeys(stop.node for stop in stops if stop.node is not None))


def _require_nodes(plan: Plan, roads: Network, path: object) -> None:
    for node in _nodes(plan):
        if node not in roads.index:
            raise InputError(f"{path}: has no node {node}, at which the plan stops")


def _base_map(plan: Plan, scene: Scene | None, roads: Network | None) -> tuple[BaseMap, bool]:
    """Return the map, and whether its places are only estimated from travel times."""
    if roads is not None and (base_map := BaseMap.of(roads)).points:
        return base_map, False
    if scene is not None:
        return BaseMap.of(scene.network()), scene.laid_out
    nodes = _nodes(plan)
    if roads is None or not nodes:
        return BaseMap.of(Network(nodes)), False
    travel = roads.minutes(nodes)
    points = estimate_positions(len(nodes), lambda some: (travel[:, some], travel[some]))
    return BaseMap.of(
        replace(roads, positions=dict(zip(nodes, points.tolist(), strict=True)))
    ), True


def _journeys(plan: Plan, scene: Scene | None, roads: Network | None) -> list[Journey]:
    rides, fleet = (scene.rides(), scene.fleet()) if scene else ({}, {})
    timed = dict(zip(scene.vehicles.id, scene.vehicles.drives, strict=True)) if scene else {}
    travel = None
    if scene is None and roads is not None and (nodes := _nodes(plan)):
        travel = matrix_travel_function(nodes, roads.minutes(nodes))
    promised, journeys = promised_windows(plan), []
    for route in plan.routes:
        own = fleet.get(route.vehicle)
        places = stop_places(route, rides, own)
        drives = leg_times(places, travel) if travel else timed.get(route.vehicle, [])
        if len(drives) != len(places) - 1:  # The route was edited, or the plan is alone.
            drives = [None] * (len(places) - 1)
        if visits := visits_of(route, places, drives, rides, promised):
            journeys.append(Journey(route.vehicle, own.capacity if own else None, visits))
    return journeys
