"""Matching the places in a table (nodes, zones or coordinates) to the network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from flexride.core.errors import warn
from flexride.core.files import StrPath
from flexride.core.network import Matrix, Network, Position, great_circle_km, parse_place, place_id
from flexride.core.reading.bad_rows import format_row_ranges
from flexride.core.reading.columns import normalise_header
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.ids import known_spellings, spelling_among
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.schemas import CENTROIDS
from flexride.core.reading.sheets import empty_cells
from flexride.core.reading.table import LATITUDE, LONGITUDE, Range, Table, read_table

_SAME_REGION_KM = 200
_INHABITED = (-60, 80)  # latitudes
_SAMPLED = 1000


@dataclass(frozen=True)
class ServiceArea:
    """The network, zones and depots to match places to. Without the first two, places are kept."""

    network: Network | None = None
    zones: Mapping[str, Position] = field(default_factory=dict)
    depots: Sequence[str] = ()

    def depot(self, name: str, reading: ReadOptions) -> str:
        """Return the node or the coordinates for a depot that is a node, a zone or "lat,lon"."""
        nodes = self.network.index if self.network else {}
        if name not in self.zones and name not in nodes and not parse_place(name):
            name = spelling_among("--depot", name, [*self.zones, *nodes], reading)
        point = self.zones.get(name) or parse_place(name)
        if point is None or (self.network and name in self.network.index and not self.zones):
            return name
        if self.network is None or not self.network.degrees:
            return place_id(*point)
        [node], [km] = self.network.nearest(np.array([point]))
        if km > reading.snap_km:
            warn(
                f"--depot {name} is {km:,.1f} km from the nearest node, {node}, and is moved there"
            )
        return node

    @property
    def centre(self) -> Position | None:
        if self.network is not None and self.network.degrees:
            return next(iter(self.network.degrees.values()))
        return next(filter(None, map(parse_place, self.depots)), None)


NO_SERVICE_AREA = ServiceArea()


def read_places(table: Table, end: str, area: ServiceArea, required: bool = True) -> pl.Series:
    """Read a column of places, each a node, a zone or "lat,lon" in one cell."""
    names, network = table.text(end, required), area.network
    if network is None and not area.zones:
        return names
    known = area.zones or (network.index if network else {})
    written = names.drop_nulls().unique().to_list()
    if spelt := known_spellings(table.path, written, known, table.reading.ignore_case):
        names, written = names.replace(spelt), [spelt.get(name, name) for name in written]
    if area.zones:
        points = {name: area.zones[name] for name in written if name in area.zones}
        unknown = [name for name in written if name not in points]
        cause = f"unknown zone: {end} {{}} is not in {table.reading.centroids}"
        cause += '; name the column of its ids with --columns "centroids.id=NAME"' * (not points)
    else:
        assert network is not None
        unknown = [name for name in written if name not in network.index]
        points = {name: point for name in unknown if (point := parse_place(name))}
        points = points if network.degrees else {}
        unknown = [name for name in unknown if name not in points]
        cause = f"unknown node: {end} {{}} is not in the network"
        cause += "; coordinates need no --network" * any(map(parse_place, unknown))
    table.flag(names.is_in(unknown), lambda at: cause.replace("{}", names[at], 1))
    if not points:
        return names
    if network is None:
        return names.replace({name: place_id(*point) for name, point in points.items()})
    lat, lon = (
        names.replace_strict({name: point[axis] for name, point in points.items()}, default=None)
        for axis in (0, 1)
    )
    return snap_to_network(table, end, lat, lon, network).fill_null(names)


def read_coordinates(
    table: Table, columns: tuple[str, str], area: ServiceArea, required: bool = True
) -> tuple[pl.Series, pl.Series]:
    """Read latitude and longitude columns, checking that they are not swapped."""
    is_trip = table.schema.name == "requests"
    stated = table.reading.swap_lat_lon if is_trip else None
    first, second = reversed(columns) if stated else columns
    lat, lon = (table.number(name, Range(-360, 360), required) for name in (first, second))
    table.flag(lat.is_null() != lon.is_null(), lambda _: f"has only one of {first} and {second}")
    if not table.reading.verbatim and (usual := _typical(lat, lon)):
        if stated is None and (sign := _evidence_of_swap(usual, area.centre)):
            swap = f"{table.option(first, table.header(second))} and the reverse"
            remedy = "--set swap_lat_lon=true, or false if they are right" if is_trip else swap
            raise table.error(
                f"latitude and longitude look swapped in {first} and {second}: {sign}; use {remedy}"
            )
        # A device with no fix reports zeros, which elsewhere are far out at sea.
        zero = ((lat == 0) & (abs(usual[0]) > 1)) | ((lon == 0) & (abs(usual[1]) > 1))
        table.flag(zero, lambda at: f"{first} and {second} are {lat[at]:g}, {lon[at]:g}: no place")
        if _km(usual, usual[::-1]) > 2 * _SAME_REGION_KM:
            turned = ((lat - usual[1]).abs() < 1) & ((lon - usual[0]).abs() < 1)
            table.flag(turned, lambda _: f"{first} and {second} are swapped, unlike other rows")
    table.require_range(lat, LATITUDE)
    table.require_range(lon, LONGITUDE)
    return lat, lon


def snap_to_network(
    table: Table, end: str, lat: pl.Series, lon: pl.Series, network: Network
) -> pl.Series:
    """Return the nearest node to each point, with a warning for points that are far from it."""
    if not network.degrees:
        raise table.error(
            "has coordinates, but the network has none to match them with: put a nodes.csv with "
            "id, lat and lon, in degrees, beside it; else coordinates need no --network"
        )
    known = lat.is_not_null() & lon.is_not_null() & table.good()
    nodes, km = network.nearest(pl.DataFrame({"lat": lat, "lon": lon}).filter(known).to_numpy())
    if (far := km > table.reading.snap_km).any():
        rows = table.rows.filter(known).filter(pl.Series(far)).to_list()
        table.warn(
            f"in {len(rows):,} of {len(table):,} rows, {end} is over {table.reading.snap_km:g} km "
            f"from the network, at most {km.max():,.1f} km, and is moved to the nearest node: "
            f"{format_row_ranges(rows)}"
        )
    places = pl.repeat(None, len(table), dtype=pl.String, eager=True)
    return places.scatter(known.arg_true(), pl.Series(nodes, dtype=pl.String))


def parse_points(table: Table, degrees: bool = False) -> tuple[dict[str, Position], bool]:
    """Return (lat, lon) or else (x, y) by id, and whether they are in degrees."""
    table.choose(("id",))
    columns = table.choose(("lat", "lon"), ("y", "x"))
    if normalise_header(table.header("id")) == "stopid":  # GTFS lets a station's parts have none.
        table.keep(
            ~(empty_cells(table.peek(columns[0])) & empty_cells(table.peek(columns[1]))),
            "without a place",
        )
    if degrees := degrees or columns == ("lat", "lon"):
        first, second = read_coordinates(table, (columns[0], columns[1]), NO_SERVICE_AREA)
    else:
        first, second = table.number("x"), table.number("y")
    table.units += ["degrees"] * degrees
    ids = table.text("id")
    # Some lists of zones repeat one for each of its parts.
    places = pl.DataFrame({"id": ids, "first": first, "second": second})
    again = ~ids.is_first_distinct() & places.to_struct().is_first_distinct()
    table.flag(again, lambda at: f"duplicate id {ids[at]}, in another place")
    frame = table.settle(places.to_dict(), "places")
    return {name: (a, b) for name, a, b, _ in frame.iter_rows()}, degrees


@fork_safe
def read_centroids(path: StrPath, reading: ReadOptions) -> dict[str, Position]:
    return parse_points(read_table(path, CENTROIDS, reading), degrees=True)[0]


def _typical(lat: pl.Series, lon: pl.Series) -> Position | None:
    step = max(len(lat) // _SAMPLED, 1)
    points: Matrix = np.column_stack([each.gather_every(step).to_numpy() for each in (lat, lon)])
    points = points[~np.isnan(points).any(axis=1) & points.any(axis=1)]
    if not len(points):
        return None
    first, second = points[np.argsort(points[:, 0])[len(points) // 2]]
    return float(first), float(second)


def _evidence_of_swap(usual: Position, centre: Position | None) -> str | None:
    lat, lon = usual
    if centre is not None and _km(usual, centre) < _SAME_REGION_KM:
        return None
    if centre is not None and _km((lon, lat), centre) < _SAME_REGION_KM:
        km = _km(usual, centre)
        return (
            f"{lat:g}, {lon:g} is {km:,.0f} km from the depot or network, and the reverse is near"
        )
    if not _INHABITED[0] < lat < _INHABITED[1] and _INHABITED[0] < lon < _INHABITED[1]:
        return f"{lat:g} is no latitude of a town"
    return None


def _km(first: Position, second: Position) -> float:
    return float(great_circle_km(np.radians([first]), np.radians([second]))[0, 0])
