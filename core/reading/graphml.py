"""Reading a street network from GraphML, as OSMnx saves it."""

import io
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from flexride.core.errors import InputError, warn
from flexride.core.files import read_bytes
from flexride.core.limits import MAX_LINKS, MAX_NODES, require_within
from flexride.core.network import Network, Position
from flexride.core.reading.speeds import parse_speed
from flexride.core.tables import Row

_NUMBERS = ("travel_time", "length", "x", "y", "lat", "lon")


def is_graphml(start: str) -> bool:
    return "<graphml" in start


def read_graphml(path: Path, speed: float) -> Network:
    """Read links timed by `travel_time`, else by length at `speed_kph`, `maxspeed` or `speed`."""
    data = read_bytes(path)
    require_within(path, data.count(b"<node "), MAX_NODES, "nodes", "simplify or crop it")
    require_within(path, data.count(b"<edge "), MAX_LINKS, "links", "simplify or crop it")
    links, guessed = [], 0
    positions, degrees = dict[str, Position](), dict[str, Position]()
    for tag, row in _elements(path, data):
        if tag == "edge":
            guessed += not (row.has("travel_time") or _speed(row))
            tail, head, minutes = row.text("source"), row.text("target"), _minutes(row, speed)
            links.append((tail, head, minutes))
            if row.cells["directed"] == "false":
                links.append((head, tail, minutes))
        elif row.has("lat") and row.has("lon"):
            degrees[row.text("id")] = row.number("lat", -90, 90), row.number("lon", -180, 180)
        elif row.has("x") and row.has("y"):
            positions[row.text("id")] = row.number("x"), row.number("y")
    if not links:
        raise InputError(f"{path}: has no links")
    if all(abs(x) <= 180 and abs(y) <= 90 for x, y in positions.values()):  # Else it is projected.
        degrees, positions = degrees | {node: (y, x) for node, (x, y) in positions.items()}, {}
    if guessed:
        warn(
            f"{path}: {guessed:,} links have no time or speed, and take road_speed, {speed:g} km/h"
        )
    network = Network.from_links(links, positions=positions, degrees=degrees, source=path)
    return network.described(f"{len(links):,} links; times in seconds, lengths in m, speeds in kph")


def _minutes(edge: Row, speed: float) -> float:
    if edge.has("travel_time"):
        return edge.amount("travel_time") / 60
    if not edge.has("length"):
        raise edge.error("has neither travel_time in seconds nor length in metres")
    return edge.amount("length") / 1000 / (_speed(edge) or speed) * 60


def _speed(edge: Row) -> float | None:
    return parse_speed(edge.cells.get("speed_kph", "")) or parse_speed(
        edge.cells.get("maxspeed", "")
    )


def _elements(path: Path, data: bytes) -> Iterator[tuple[str, Row]]:
    """Yield each node and edge, with its attributes and data as cells."""
    if b"<!ENTITY" in data:
        raise InputError(f"{path}: declares XML entities, which GraphML has no use for")
    names, directed = {}, "true"
    try:
        for event, element in iterparse(io.BytesIO(data), ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if tag == "graph" and event == "start":
                directed = "false" if element.get("edgedefault") == "undirected" else "true"
            elif tag == "key":
                names[element.get("id", "")] = element.get("attr.name", "")
            elif tag in ("node", "edge") and event == "end":
                cells = {names.get(each.get("key", ""), ""): each.text or "" for each in element}
                cells |= {name: _number(cells[name]) for name in _NUMBERS if name in cells}
                cells |= {"directed": directed} | element.attrib
                yield tag, Row(f"{path}, {_name_of(tag, element)}", cells)
                element.clear()
    except (ParseError, LookupError, ValueError) as error:  # the last two for its encoding
        raise InputError(f"{path}: is damaged or cut short, and no GraphML: {error}") from None


def _number(text: str) -> str:
    """Give a number a decimal point. OSMnx writes a missing one as nan."""
    return "" if text.strip().lower() == "nan" else text.replace(",", ".")


def _name_of(tag: str, element: Element) -> str:
    if tag == "node":
        return f"node {element.get('id')}"
    return f"edge from {element.get('source')} to {element.get('target')}"
