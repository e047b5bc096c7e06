"""Routes, stops and the unserved as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator

from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.reports.day import Day, Journey
from flexride.reports.day_loading import REMEDY

Feature = JsonObject


def geojson(day: Day) -> str:
    if not day.base_map.degrees:
        remedy = "" if day.rides else f"; or {REMEDY}"
        raise InputError(
            f"{day.name}: GeoJSON needs latitude and longitude, which its places lack; give a "
            f"--network whose nodes have them{remedy}"
        )
    features = [feature for journey in day.journeys for feature in _driven(day, journey)]
    for entry in day.plan.unserved:
        ride = day.rides.get(entry.request)
        at = _point(day, ride.origin) if ride and ride.origin in day.base_map.degrees else None
        about = {"request": entry.request, "time": entry.time, "reason": entry.reason}
        features.append(_feature("Point", at, kind="unserved", **about))
    lines = ",\n".join(json.dumps(each, separators=(",", ":")) for each in features)
    return f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'


def _driven(day: Day, journey: Journey) -> Iterator[Feature]:
    vehicle, capacity, visits = journey
    places = [visits[0].place]
    for visit in visits[1:]:
        if visit.place != places[-1]:
            places += day.way(places[-1], visit.place) or [visit.place]
    line = [_point(day, place) for place in places]
    yield _feature(
        "LineString",
        line if len(line) > 1 else line * 2,
        kind="route",
        vehicle=vehicle,
        capacity=capacity,
        start=round(visits[0].time, 3),
        end=round(visits[-1].time, 3),
        served=sum(visit.kind == "dropoff" for visit in visits),
    )
    for number, visit in enumerate(visits, start=1):
        yield _feature(
            "Point",
            _point(day, visit.place),
            kind=visit.kind,
            vehicle=vehicle,
            stop=number,
            request=visit.request,
            place=visit.place,
            time=round(visit.time, 3),
            load=visit.load,
        )


def _point(day: Day, place: str | None) -> tuple[float, float]:
    if place is None:
        raise InputError(f"{day.name}: has a stop that names no node; {REMEDY}")
    if place not in day.base_map.degrees:
        raise InputError(f"{day.name}: GeoJSON needs the latitude and longitude of node {place}")
    lat, lon = day.base_map.degrees[place]
    return lon, lat


def _feature(shape: str, coordinates: object, **properties: object) -> Feature:
    geometry = None if coordinates is None else {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
