"""Finding and reading the table that gives a network's nodes their positions."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flexride.core.errors import InputError, warn
from flexride.core.network import Position
from flexride.core.reading.ids import known_spellings
from flexride.core.reading.notes import note_reading
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.places import parse_points
from flexride.core.reading.schemas import NODES
from flexride.core.reading.table import read_table

_SUFFIXES = ("csv", "tsv", "csv.gz", "parquet", "xlsx", "csv.zip", "zip")
_GRID_REACH = 5  # A made-up grid starts near 0, where on Earth there is hardly any land.


class NodePlaces(NamedTuple):
    """The nodes' (x, y) for drawing and their (lat, lon), either of which may be empty."""

    positions: Mapping[str, Position] = {}
    degrees: Mapping[str, Position] = {}


def table_in(folder: Path, *stems: str) -> Path | None:
    """Return the first table in the folder that has one of these names, in any format."""
    paths = (folder / f"{stem}.{suffix}" for stem in stems for suffix in _SUFFIXES)
    return next((path for path in paths if path.is_file()), None)


def node_table(network: Path) -> Path | None:
    """Return the node table beside a network: `nodes`, `node`, or `x_nodes` for `x_edges`."""
    stem = network.name.partition(".")[0]
    own = re.sub(r"(?i)(edge|link|arc)(?=s?\b|s?_)", "node", stem)
    return table_in(network.parent, *(each for each in ("nodes", own, "node") if each != stem))


def read_node_places(network: Path, nodes: Collection[str], reading: ReadOptions) -> NodePlaces:
    """Read the node table beside a network. One that cannot be used only gets a warning."""
    if (path := node_table(network)) is None:
        return NodePlaces()
    try:
        points, in_degrees = parse_points(read_table(path, NODES, reading))
    except InputError as error:
        warn(f"not used to place the nodes: {error}")
        return NodePlaces()
    spelt = known_spellings(path, points, nodes, reading.ignore_case)
    points = {known: points[given] for given, known in spelt.items()} | points
    return NodePlaces(degrees=points) if in_degrees else places_from_xy(path, points)


def places_from_xy(path: Path, points: Mapping[str, Position]) -> NodePlaces:
    """Take (x, y) as longitude and latitude too, if they look like a region of the Earth."""
    if len(points) < 2:
        return NodePlaces(points)
    xy = np.array(list(points.values()))
    on_earth = (np.abs(xy) <= (180, 90)).all() and (xy != xy.round()).any()
    extent, finely = np.ptp(xy, axis=0).max(), (xy != xy.round(3)).any()
    if on_earth and extent < (10 if finely else 2) and np.abs(xy).min(axis=0).max() > _GRID_REACH:
        note_reading(path, "x as longitude and y as latitude")
        return NodePlaces(points, {node: (y, x) for node, (x, y) in points.items()})
    return NodePlaces(points)
