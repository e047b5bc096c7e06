"""Readers for the benchmark files of Cordeau, Li & Lim, and Sartori & Buriol."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexride.core.errors import InputError
from flexride.core.files import StrPath, peek_text, read_text
from flexride.core.network import Matrix, Network, project
from flexride.core.reading.notes import note_reading
from flexride.core.routing.instance import (
    MAX_ROUTING_REQUESTS,
    RoutingInstance,
    RoutingVehicle,
    ServiceTask,
    Trip,
)
from flexride.core.tables import MAX_VALUE, Row

_CORDEAU_HEADER = ("vehicles", "size", "route duration", "capacity", "ride time")
_CORDEAU_NODE = ("node", "x", "y", "service", "load", "earliest", "latest")
_LI_LIM_HEADER = ("vehicles", "capacity", "speed")
_PDPTW_NODE = ("node", "x", "y", "load", "earliest", "latest", "service", "pickup", "delivery")
_SARTORI_MARK = re.compile(r"(?m)^\s*(NODES|EDGES)\s*$")


def is_benchmark(path: StrPath) -> bool:
    """Return whether the file is meant as a benchmark, even a malformed one, and not a table."""
    text = peek_text(path)
    numbers = re.search(r"(?m)^[ \t]*(?:-?[\d.]+[ \t]+){2,}-?[\d.]+[ \t]*$", text)
    if re.search(r"(?i)\b(origin|pickup[ _]lat)", text) or (
        numbers and re.search(r"(?i)([a-z][^\t\n]*\t){2}", text[: numbers.start()])
    ):
        return False
    return bool(_SARTORI_MARK.search(text) or text.startswith("NAME:") or numbers)


def read_benchmark(path: StrPath, vehicles: int | None = None) -> RoutingInstance:
    """Read a file of any of the three formats. `vehicles` replaces the size of its fleet."""
    instance = _read(path)
    note_reading(
        path,
        f"a {instance.problem} benchmark in its own units; requests: {len(instance.trips):,}",
    )
    if vehicles is None:
        return instance
    numbers = range(min(vehicles, len(instance.trips)))
    return replace(
        instance, vehicles=tuple(replace(instance.vehicles[0], id=str(n)) for n in numbers)
    )


def _read(path: StrPath) -> RoutingInstance:
    text = read_text(path)
    lines = [
        _Line(f"{path}, line {number}", line.split())
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip()
    ]
    if len(lines) < 2:
        raise InputError(f"{path}, line {len(lines) + 1}: the file ends before its nodes")
    if _SARTORI_MARK.search(text) or ":" in lines[0].words[0]:
        return _read_sartori(lines)
    if len(lines[0].words) == len(_CORDEAU_HEADER) or len(lines[1].words) == len(_CORDEAU_NODE):
        return _read_cordeau(lines)
    return _read_li_lim(lines)


class _Line:
    def __init__(self, where: str, words: list[str]) -> None:
        self.where, self.words = where, words

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def row(self, columns: Sequence[str]) -> Row:
        if len(self.words) != len(columns):
            raise self.error(
                f"has {len(self.words)} values, and needs {len(columns)}: {', '.join(columns)}"
            )
        row = Row(self.where, dict(zip(columns, self.words, strict=True)))
        for column in columns:
            row.number(column, -MAX_VALUE, MAX_VALUE)
        return row


def _read_cordeau(lines: list[_Line]) -> RoutingInstance:
    header, nodes = lines[0].row(_CORDEAU_HEADER), _nodes(lines[1:], _CORDEAU_NODE)
    # The size counts requests where a second depot row ends the file, or else nodes.
    size = header.count("size")
    if len(nodes) != 2 * size + 2 and (size % 2 or len(nodes) - size not in (1, 2)):
        raise nodes[-1].error(f"the file ends at node {len(nodes) - 1}, but its size is {size}")
    count = (len(nodes) - 1) // 2
    last = nodes[-1] if len(nodes) % 2 == 0 else nodes[0]
    max_ride = header.amount("ride time")
    trips = [_trip(nodes, node, node + count, max_ride) for node in range(1, count + 1)]
    if last.number("load") != 0:
        raise last.error("a depot has no load")
    vehicles = _fleet(
        header.count("vehicles"),
        header.count("capacity"),
        (_task(nodes[0]), _task(last)),
        header.amount("route duration"),
        most=count,
    )
    return _instance("darp", _planar_network(nodes), _euclidean(nodes), trips, vehicles)


def _read_li_lim(lines: list[_Line]) -> RoutingInstance:
    header, nodes = lines[0].row(_LI_LIM_HEADER), _nodes(lines[1:], _PDPTW_NODE)
    fleet = header.count("vehicles"), header.count("capacity")
    return _pdptw(nodes, _planar_network(nodes), _euclidean(nodes), *fleet)


def _read_sartori(lines: list[_Line]) -> RoutingInstance:
    marks = {line.words[0]: at for at, line in enumerate(lines) if len(line.words) == 1}
    for mark in ("NODES", "EDGES"):
        if mark not in marks:
            raise lines[-1].error(f"the file ends without a line {mark}")
    size, capacity = (
        _header_value(lines[: marks["NODES"] + 1], key) for key in ("SIZE", "CAPACITY")
    )
    nodes = _nodes(lines[marks["NODES"] + 1 : marks["EDGES"]], _PDPTW_NODE)
    if len(nodes) != size:
        raise lines[marks["EDGES"]].error(f"follows {len(nodes)} nodes, but SIZE is {size}")
    end = marks.get("EOF", len(lines))
    if lines[end + 1 :]:
        raise lines[end + 1].error("follows EOF")
    travel = [_times(line, size) for line in lines[marks["EDGES"] + 1 : end]]
    if len(travel) != size:
        raise lines[-1].error(f"ends {len(travel)} rows of EDGES, but SIZE is {size}")
    return _pdptw(nodes, _geographic_network(nodes), np.array(travel), size, capacity)


def _header_value(header: list[_Line], key: str) -> int:
    for line in header:
        name, _, value = " ".join(line.words).partition(":")
        if name.strip() == key:
            return Row(line.where, {key: value.strip()}).count(key)
    raise header[-1].error(f"no line above gives the {key}")


def _times(line: _Line, size: int) -> Matrix:
    if len(line.words) != size:
        raise line.error(f"has {len(line.words)} travel times, and needs {size}")
    try:
        times = np.array(line.words, dtype=np.float64)
    except ValueError:
        raise line.error("has a travel time that is not a number") from None
    if not ((times >= 0) & (times <= MAX_VALUE)).all():
        raise line.error(f"has a travel time that is not between 0 and {MAX_VALUE:g}")
    return times


def _pdptw(
    nodes: list[Row], network: Network, travel: Matrix, vehicles: int, capacity: int
) -> RoutingInstance:
    trips = []
    for number, node in enumerate(nodes[1:], start=1):
        own, other = ("delivery", "pickup") if node.number("delivery") else ("pickup", "delivery")
        mate = node.count(own)
        if node.number(other):
            raise node.error("names both a pickup and a delivery")
        if mate >= len(nodes):
            raise node.error(f"its {own} {mate} is past the last node, {len(nodes) - 1}")
        if nodes[mate].number(other) != number:
            raise node.error(f"its {own} {mate} does not name it as its {other}")
        if own == "delivery":
            trips.append(_trip(nodes, number, mate, np.inf))
    if not trips:
        raise nodes[0].error("no request follows the depot")
    depot = _task(nodes[0])
    fleet = _fleet(vehicles, capacity, (depot, depot), np.inf, most=len(trips))
    return _instance("pdptw", network, travel, trips, fleet)


def _instance(
    problem: str,
    network: Network,
    travel: Matrix,
    trips: list[Trip],
    fleet: tuple[RoutingVehicle, ...],
) -> RoutingInstance:
    return RoutingInstance(
        problem,
        network.nodes,
        travel,
        tuple(trips),
        fleet,
        fewest_vehicles=problem == "pdptw",
        numbered_fleet=True,
        network=network,
        clock=False,
    )


def _nodes(lines: list[_Line], columns: Sequence[str]) -> list[Row]:
    if len(lines) > 2 * MAX_ROUTING_REQUESTS + 2:
        raise lines[-1].error(
            f"the file has over {MAX_ROUTING_REQUESTS:,} requests, too many to plan"
        )
    nodes = [line.row(columns) for line in lines]
    for number, node in enumerate(nodes):
        if node.number("node") != number:
            raise node.error(f"expected node {number}, not {node.text('node')}")
    return nodes


def _trip(nodes: list[Row], pickup: int, dropoff: int, max_ride: float) -> Trip:
    seats = nodes[pickup].count("load", low=0)
    if nodes[dropoff].number("load") != -seats:
        raise nodes[dropoff].error(f"must unload the {seats} that node {pickup} loads")
    return Trip(str(pickup), _task(nodes[pickup]), _task(nodes[dropoff]), seats, max_ride)


def _task(node: Row) -> ServiceTask:
    earliest, latest = node.amount("earliest"), node.number("latest")
    if latest < earliest:
        raise node.error(f"latest {latest:g} is before earliest {earliest:g}")
    return ServiceTask(node.count("node", low=0), earliest, latest, node.amount("service"))


def _fleet(
    count: int,
    capacity: int,
    depots: tuple[ServiceTask, ServiceTask],
    max_duration: float,
    most: int,
) -> tuple[RoutingVehicle, ...]:
    start, end = depots
    limits = start.place, end.place, capacity, start.earliest, end.latest, max_duration
    return tuple(RoutingVehicle(str(number), *limits) for number in range(min(count, most)))


def _planar_network(nodes: list[Row]) -> Network:
    points = {str(at): (node.number("x"), node.number("y")) for at, node in enumerate(nodes)}
    return Network(tuple(points), positions=points)


def _geographic_network(nodes: list[Row]) -> Network:
    """Build the network of a Sartori & Buriol file, whose x and y are latitude and longitude."""
    plane = _planar_network(nodes)
    if any(abs(lat) > 90 or abs(lon) > 180 for lat, lon in plane.positions.values()):
        return plane
    return Network(plane.nodes, positions=project(plane.positions), degrees=plane.positions)


def _euclidean(nodes: list[Row]) -> Matrix:
    points = np.array([complex(node.number("x"), node.number("y")) for node in nodes])
    travel = np.empty((len(points), len(points)))
    for row, point in zip(travel, points, strict=True):
        np.abs(points - point, out=row)
    return travel
