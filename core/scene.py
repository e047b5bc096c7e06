"""A plan's `scene`: the places, requests and fleet needed to draw it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    NonNegativeInt,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from flexride.core.errors import InputError
from flexride.core.layout import estimate_positions
from flexride.core.network import Matrix, Network, Position, parse_place
from flexride.core.plan import Plan, Route
from flexride.core.plan_checks import TOLERANCE
from flexride.core.requests import Request

TravelFunction = Callable[
    [Sequence[str], Sequence[str]], Matrix
]  # from each of some places to others

_MAX_SCENE_LINKS = 2000  # A larger network would outweigh the plan.
_LEGS_AT_ONCE = 200
_MINUTE_DECIMALS, _POINT_DECIMALS = 3, 7

_Index = NonNegativeInt  # of a place
_Degrees = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
_WINDOWS = TypeAdapter(dict[str, tuple[FiniteFloat, FiniteFloat]])


class SceneRequest(NamedTuple):
    """A request with its requested or promised time windows. An open end of a window is None."""

    id: str
    origin: str
    destination: str
    passengers: int
    earliest: float
    latest: float | None = None
    dropoff_earliest: float | None = None
    dropoff_latest: float | None = None

    @classmethod
    def of(cls, request: Request) -> Self:
        places, window = (request.origin, request.destination), (request.earliest, request.latest)
        return cls(request.id, *places, request.passengers, *window)


class SceneVehicle(NamedTuple):
    """A vehicle's capacity, and its start and end places for depot stops that name no node."""

    capacity: int
    start: str | None = None
    end: str | None = None


class _Columns(BaseModel):
    """A table stored as lists of equal length. A column that is all None is omitted."""

    model_config = ConfigDict(allow_inf_nan=False)

    id: list[str]

    @model_validator(mode="after")
    def _require_equal_lengths(self) -> Self:
        if any(column is not None and len(column) != len(self.id) for _, column in self):
            raise ValueError("its lists differ in length")
        return self


class _Places(_Columns):
    degrees: list[_Degrees | None] | None = None
    position: list[Position | None] | None = None


class _Requests(_Columns):
    origin: list[_Index]
    destination: list[_Index]
    passengers: list[NonNegativeInt]
    earliest: list[float]
    latest: list[float | None] | None = None
    dropoff_earliest: list[float | None] | None = None
    dropoff_latest: list[float | None] | None = None


class _Vehicles(_Columns):
    capacity: list[NonNegativeInt]
    start: list[_Index | None]
    end: list[_Index | None]
    drives: list[list[float | None]]  # the minutes from each stop to the next


class Scene(BaseModel):
    """The input data that is stored with a plan so that the plan can be drawn.

    If `laid_out`, positions are estimated from travel times. Without `clock`, time has no unit.
    """

    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1] = 1
    clock: bool = True
    laid_out: bool = False
    places: _Places
    links: list[tuple[_Index, _Index, Annotated[float, Field(ge=0)]]] = []
    requests: _Requests
    vehicles: _Vehicles

    @model_validator(mode="after")
    def _require_known_places(self) -> Self:
        ends = [end for link in self.links for end in link[:2]]
        ends += [end for end in self.vehicles.start + self.vehicles.end if end is not None]
        ends += self.requests.origin + self.requests.destination
        if max(ends, default=-1) >= len(self.places.id):
            raise ValueError("it refers to a place that it does not list")
        return self

    def rides(self) -> dict[str, SceneRequest]:
        columns, names = dict(self.requests), self.places.id
        for end in ("origin", "destination"):
            columns[end] = [names[place] for place in columns[end]]
        blank = [None] * len(self.requests.id)
        rows = zip(*(columns[field] or blank for field in SceneRequest._fields), strict=True)
        return {ride.id: ride for ride in map(SceneRequest._make, rows)}

    def fleet(self) -> dict[str, SceneVehicle]:
        vehicles, names = self.vehicles, self.places.id
        rows = zip(vehicles.id, vehicles.capacity, vehicles.start, vehicles.end, strict=True)
        return {
            vehicle: SceneVehicle(seats, *(None if end is None else names[end] for end in ends))
            for vehicle, seats, *ends in rows
        }

    def network(self) -> Network:
        names = self.places.id
        degrees, positions = (
            {name: point for name, point in zip(names, column or (), strict=False) if point}
            for column in (self.places.degrees, self.places.position)
        )
        links = {(names[tail], names[head]): minutes for tail, head, minutes in self.links}
        return Network(tuple(names), links, positions=positions, degrees=degrees)

    def differences(self, other: Self) -> list[str]:
        """Name the parts that differ by more than rounding, whatever the order of the vehicles."""
        ours, theirs = self._parts(), other._parts()
        return [part for part in ours if not _alike(ours[part], theirs[part])]

    def _parts(self) -> dict[str, object]:
        parts = self.model_dump()
        parts["vehicles"] = sorted(zip(*parts["vehicles"].values(), strict=True), key=itemgetter(0))
        if self.laid_out:  # Such an estimate may come out mirrored on another machine.
            del parts["places"]["position"]
        return parts

    def attached_to(self, plan: Plan) -> Plan:
        return plan.model_copy(update={"scene": self.model_dump(mode="json", exclude_none=True)})


def make_scene(
    plan: Plan,
    rides: Iterable[SceneRequest],
    seating: Callable[[str], SceneVehicle | None],
    network: Network | None,
    travel: TravelFunction,
    clock: bool = True,
) -> Scene:
    """Build a plan's scene, sorted so that it does not depend on the order of input rows."""
    ride_by_id = {ride.id: ride for ride in sorted(rides)}
    routes = [
        (route, vehicle_info) for route in plan.routes if (vehicle_info := seating(route.vehicle))
    ]
    visits = [stop_places(route, ride_by_id, vehicle_info) for route, vehicle_info in routes]
    small = network is not None and len(network.links) <= _MAX_SCENE_LINKS and not network.zones
    links = network.links if network is not None and small else {}
    used = {end for ride in ride_by_id.values() for end in (ride.origin, ride.destination)}
    names = sorted(used.union(*links, *(filter(None, each) for each in visits)))
    drives = [leg_times(each, travel) for each in visits]
    index: dict[str | None, int] = {name: number for number, name in enumerate(names)}
    columns = {
        field: [getattr(ride, field) for ride in ride_by_id.values()]
        for field in SceneRequest._fields
    }
    for end in ("origin", "destination"):
        columns[end] = [index[place] for place in columns[end]]
    for bound in SceneRequest._fields[4:]:
        if set(bounds := list(map(_minutes, columns.pop(bound)))) != {None}:
            columns[bound] = bounds
    located = _locate(names, network)
    if located is None and network is not None and links:  # `travel` may lack the unused nodes.
        travel = matrix_travel_function(network.nodes, network.minutes(network.nodes))
    return Scene(
        clock=clock,
        laid_out=located is None,
        places=located or _laid_out(names, travel),
        links=sorted((index[tail], index[head], time) for (tail, head), time in links.items()),
        requests=_Requests(**columns),
        vehicles=_Vehicles(
            id=[route.vehicle for route, _ in routes],
            capacity=[vehicle_info.capacity for _, vehicle_info in routes],
            start=[index.get(vehicle_info.start) for _, vehicle_info in routes],
            end=[index.get(vehicle_info.end) for _, vehicle_info in routes],
            drives=drives,
        ),
    )


def promised_windows(plan: Plan) -> dict[str, tuple[float, float]]:
    """Return a booking plan's windows, or none if malformed (the plan check reports that)."""
    try:
        return _WINDOWS.validate_python(getattr(plan, "windows", {}))
    except ValidationError:
        return {}


def stop_places(
    route: Route, rides: Mapping[str, SceneRequest], vehicle_info: SceneVehicle | None
) -> list[str | None]:
    """Return the place of each stop, or None where neither the plan nor the input gives it."""
    places: list[str | None] = []
    for stop in route.stops:
        place = stop.node
        if place is None and stop.kind == "depot" and vehicle_info is not None:
            place = vehicle_info.end if places else vehicle_info.start
        elif place is None and (ride := rides.get(stop.request or "")):
            place = ride.origin if stop.kind == "pickup" else ride.destination
        places.append(place)
    return places


def leg_times(places: Sequence[str | None], travel: TravelFunction) -> list[float | None]:
    names, minutes = [place or "" for place in places], list[float]()
    for first in range(0, len(names) - 1, _LEGS_AT_ONCE):
        some = names[first : first + _LEGS_AT_ONCE + 1]
        try:
            minutes += travel(some[:-1], some[1:]).diagonal().tolist()
        except InputError:  # Another tool's plan may stop off the roads.
            minutes += [math.inf] * (len(some) - 1)
    return list(map(_minutes, minutes))


def matrix_travel_function(places: Sequence[str], matrix: Matrix) -> TravelFunction:
    """Wrap a matrix as a travel-time function, which is infinite for unlisted places."""
    index = {place: number for number, place in enumerate(places)}

    def travel(tails: Sequence[str], heads: Sequence[str]) -> Matrix:
        rows, columns = np.ix_(*([index.get(end, -1) for end in ends] for ends in (tails, heads)))
        return np.where((rows < 0) | (columns < 0), np.inf, matrix[rows, columns])

    return travel


def _locate(names: list[str], network: Network | None) -> _Places | None:
    """Return the places with their coordinates, or None if unknown. "lat,lon" ids need none."""
    if network is None or (not network.links and all(map(parse_place, names))):
        return _Places(id=names)
    for key, known in ("degrees", network.degrees), ("position", network.positions):
        if any(points := [known.get(name) for name in names]):
            rounded = [point and np.round(point, _POINT_DECIMALS).tolist() for point in points]
            return _Places.model_validate({"id": names, key: rounded})
    return None


def _laid_out(names: list[str], travel: TravelFunction) -> _Places:
    def with_landmarks(some: slice) -> tuple[Matrix, Matrix]:
        return travel(names, names[some]), travel(names[some], names)

    points = estimate_positions(len(names), with_landmarks).round(_MINUTE_DECIMALS)
    return _Places(id=names, position=points.tolist())


def _alike(ours: object, theirs: object) -> bool:
    if ours == theirs:
        return True
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return _alike([*ours.items()], [*theirs.items()])
    if isinstance(ours, list | tuple) and isinstance(theirs, list | tuple):
        return len(ours) == len(theirs) and all(map(_alike, ours, theirs))
    return isinstance(ours, float) and isinstance(theirs, float) and abs(ours - theirs) <= TOLERANCE


def _minutes(time: float | None) -> float | None:
    return round(time, _MINUTE_DECIMALS) if time is not None and math.isfinite(time) else None
