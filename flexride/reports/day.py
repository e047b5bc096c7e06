"""The data from which every report of a plan is made: its stops, requests and map."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from flexride.core.plan import Metrics, Plan, Route
from flexride.core.scene import SceneRequest
from flexride.reports.base_map import BaseMap, Leg

Window = tuple[float | None, float | None]
_OPEN: Window = None, None
_MAX_DEPOTS = 12


class Visit(NamedTuple):
    """A stop as reports show it, with when the vehicle `sets_off` for it and its `load` after.

    It sets off just in time if the drive is `timed`, and else at once.
    """

    kind: str
    request: str | None
    place: str | None
    time: float
    sets_off: float
    timed: bool
    party: int
    load: int
    window: Window


class Journey(NamedTuple):
    vehicle: str
    capacity: int | None
    visits: list[Visit]

    def legs(self) -> Iterator[Leg]:
        return pairwise(visit.place for visit in self.visits if visit.place is not None)


@dataclass(frozen=True, eq=False)
class Day:
    """A plan with its requests and map. `notes` tell the reader what is missing or wrong.

    Without `rides`, loads count parties. `checked` has the metrics that were recomputed.
    """

    name: str
    plan: Plan
    checked: Metrics
    journeys: list[Journey]
    rides: Mapping[str, SceneRequest]
    base_map: BaseMap
    clock: bool
    notes: list[str]

    @cached_property
    def span(self) -> tuple[float, float]:
        times = [visit.time for journey in self.journeys for visit in journey.visits]
        times = times or [entry.time for entry in self.plan.unserved]
        return min(times, default=0.0), max(times, default=0.0)

    @cached_property
    def depots(self) -> list[str]:
        """The depots, or none if there are so many that they are just scattered starts."""
        visits = (visit for journey in self.journeys for visit in journey.visits)
        places = {visit.place for visit in visits if visit.kind == "depot"}
        return sorted(filter(None, places)) if len(places) <= _MAX_DEPOTS else []

    @cached_property
    def pickups(self) -> dict[str, Visit]:
        return self._visits_of("pickup")

    @cached_property
    def dropoffs(self) -> dict[str, Visit]:
        return self._visits_of("dropoff")

    @cached_property
    def waiting_since(self) -> dict[str, float]:
        """The opening of each pickup window, for the requests that are timed by it."""
        return {
            name: opens
            for name, visit in self.pickups.items()
            if (opens := visit.window[0]) is not None
            and not _timed_by_dropoff(self.rides.get(name))
        }

    @cached_property
    def _ways(self) -> dict[Leg, list[str]]:
        return self.base_map.ways(leg for journey in self.journeys for leg in journey.legs())

    def way(self, tail: str | None, head: str | None) -> list[str] | None:
        """Return the nodes after `tail` along the roads, or None if no road is known."""
        return None if tail is None or head is None else self._ways.get((tail, head))

    def _visits_of(self, kind: str) -> dict[str, Visit]:
        visits = (visit for journey in self.journeys for visit in journey.visits)
        return {str(visit.request): visit for visit in visits if visit.kind == kind}


def visits_of(
    route: Route,
    places: Sequence[str | None],
    drives: Sequence[float | None],
    rides: Mapping[str, SceneRequest],
    promised: Mapping[str, Window],
) -> list[Visit]:
    def party(request: str | None) -> int:
        return ride.passengers if (ride := rides.get(request or "")) else 1

    boarding = {stop.request for stop in route.stops if stop.kind == "pickup"}
    # The first mile has riders who are on board from the start.
    load = sum(
        party(stop.request)
        for stop in route.stops
        if stop.kind == "dropoff" and stop.request not in boarding
    )
    visits: list[Visit] = []
    for stop, place, drive in zip(route.stops, places, [0.0, *drives], strict=False):
        before = visits[-1] if visits else None
        if drive is None and before is not None and place is not None and place == before.place:
            drive = 0.0
        since = min(before.time, stop.time) if before else stop.time
        sets_off = since if drive is None else max(stop.time - drive, since)
        request = stop.request if stop.kind in ("pickup", "dropoff") else None
        seats = 0 if request is None else party(request)
        load += seats if stop.kind == "pickup" else -seats
        window = _OPEN if request is None else _window(stop.kind, request, rides, promised)
        times = stop.time, sets_off, drive is not None
        visits.append(Visit(stop.kind, request, place, *times, seats, load, window))
    return visits


def _window(
    kind: str, request: str, rides: Mapping[str, SceneRequest], promised: Mapping[str, Window]
) -> Window:
    if (ride := rides.get(request)) is None:
        return promised.get(request, _OPEN) if kind == "pickup" else _OPEN
    if kind == "pickup":
        return ride.earliest, ride.latest
    return ride.dropoff_earliest, ride.dropoff_latest


def _timed_by_dropoff(ride: SceneRequest | None) -> bool:
    """Return whether only the drop-off has a window, as in Cordeau's outbound trips."""
    if ride is None or ride.earliest or not (ride.dropoff_earliest and ride.dropoff_latest):
        return False
    return ride.latest is None or ride.dropoff_latest - ride.dropoff_earliest < ride.latest
