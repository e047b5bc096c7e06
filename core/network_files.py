"""Readers for networks: link tables, TNTP files and matrices."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flexride.core.errors import InputError
from flexride.core.files import StrPath, read_text
from flexride.core.network import Network, Position, project
from flexride.core.tables import Row, read_grid, read_table

# A row with the cells "from" and "to". The corner of a matrix may say "from/to".
_LINK_HEADER = re.compile(r"(?im)^(?=.*\bfrom\b(?![/\\]))(?=.*\bto\b)")
_TNTP_LINK = ("init_node", "term_node", "capacity", "length", "free_flow_time")


def read_network(path: StrPath) -> Network:
    """Read a network, telling its kind from its content."""
    text = read_text(path)
    if "<END OF METADATA>" in text.upper():
        return _read_tntp(Path(path), text)
    if _LINK_HEADER.search(text):
        return _read_links(Path(path))
    grid = read_grid(path)
    if len(grid) < 2 or (len(grid) != len(grid[0].cells) and grid[0].cells["column 1"]):
        raise InputError(
            f"{path}: is neither a link table (from, to, and seconds or minutes), a TNTP file, "
            "nor a matrix with its nodes along the first row and down the first column"
        )
    return _read_matrix(path, grid)


def _read_links(path: Path) -> Network:
    table = read_table(path, ("from", "to", "seconds", "minutes"))
    *_, unit = table.choose(("from", "to", "seconds"), ("from", "to", "minutes"))
    if not table.rows:
        raise InputError(f"{path}: has no links")
    per_minute = 60 if unit == "seconds" else 1
    links = [
        (row.text("from"), row.text("to"), row.number(unit, low=0) / per_minute)
        for row in table.rows
    ]
    return Network.from_links(links, positions=_read_positions(path.with_name("nodes.csv")))


def _read_positions(path: Path) -> dict[str, Position]:
    if not path.exists():
        return {}
    try:
        table = read_table(path, ("id", "lat", "lon", "x", "y"))
        _, first, second = table.choose(("id", "lat", "lon"), ("id", "x", "y"))
        points = {row.text("id"): (row.number(first), row.number(second)) for row in table.rows}
    except InputError as error:
        logging.getLogger(__name__).warning("warning: not used for pictures: %s", error)
        return {}
    return project(points) if points and first == "lat" else points


def _read_matrix(path: StrPath, grid: list[Row]) -> Network:
    """Minutes from the node that starts each row to the node that heads each column."""
    header, *rows = grid
    corner, *columns = header.cells
    nodes = tuple(header.text(column) for column in columns)
    if len(set(nodes)) < len(nodes):
        raise header.error("a node heads two columns")
    if len(rows) != len(nodes):
        raise InputError(f"{path}: has {len(nodes)} nodes in its header but {len(rows)} rows")
    for node, row in zip(nodes, rows, strict=True):
        if row.text(corner) != node or len(row.cells) > len(header.cells):
            raise row.error(f"expected node {node} and {len(nodes)} times, as in the header")
    matrix = np.array([[row.number(column, low=0) for column in columns] for row in rows])
    np.fill_diagonal(matrix, 0)
    return Network(nodes, matrix=matrix)


def _read_tntp(path: Path, text: str) -> Network:
    metadata = {key.upper(): int(value) for key, value in re.findall(r"<(.+?)>[ \t]*(\d+)", text)}
    rows = list(_tntp_rows(path, text, _TNTP_LINK))
    if not rows or len(rows) != metadata.get("NUMBER OF LINKS"):
        declared = metadata.get("NUMBER OF LINKS", "missing")
        raise InputError(f"{path}: has {len(rows)} links, but its NUMBER OF LINKS is {declared}")
    links = [
        (str(row.count("init_node")), str(row.count("term_node")), row.number("free_flow_time", 0))
        for row in rows
    ]
    positions = {}
    node_file = path.with_name(path.name.replace("_net", "_node"))
    if node_file != path and node_file.exists():
        _, *nodes = _tntp_rows(node_file, read_text(node_file), ("node", "x", "y"))
        positions = {row.text("node"): (row.number("x"), row.number("y")) for row in nodes}
    zones = map(str, range(1, metadata.get("FIRST THRU NODE", 1)))
    return Network.from_links(links, zones=zones, positions=positions)


def _tntp_rows(path: Path, text: str, columns: tuple[str, ...]) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.replace(";", " ").split()
        if cells and cells[0][0] not in "<~":
            yield Row(f"{path}, row {number}", dict(zip(columns, cells, strict=False)))
