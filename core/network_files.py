"""Reading a network from a link table, a travel-time matrix, or a TNTP or GraphML file."""

import hashlib
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from flexride.core.errors import InputError, warn
from flexride.core.files import StrPath, peek_text, read_bytes
from flexride.core.limits import MAX_LINKS, MAX_PLACES, require_within
from flexride.core.network import Network, Position
from flexride.core.reading.bad_rows import describe_bad_rows
from flexride.core.reading.columns import LINKS, NODES, TableSchema, header_unit
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.graphml import is_graphml, read_graphml
from flexride.core.reading.options import DEFAULT_READ_OPTIONS, ReadOptions
from flexride.core.reading.places import read_points
from flexride.core.reading.sheets import Sheet, read_sheet
from flexride.core.reading.table import Range, Table, header_score
from flexride.core.reading.tntp import is_tntp, node_file, read_tntp_network

_PER_MINUTE = {"seconds": 60, "minutes": 1, "hours": 1 / 60}
_NODE_TABLES = ("csv", "tsv", "csv.gz", "parquet", "xlsx")
_TIME = Range(low=0)


def read_network(
    path: StrPath, reading: ReadOptions = DEFAULT_READ_OPTIONS, speed: float = 40.0
) -> Network:
    """Read a network of any format. `speed`, in km/h, is for links that have only a length."""
    path, digest = Path(path), hashlib.sha256()
    for file in filter(None, (path, node_file(path), _node_table(path))):
        digest.update(read_bytes(file))
    return _read_cached(path, reading.for_network(), speed, digest.digest())


@lru_cache(maxsize=1)
def _read_cached(path: Path, reading: ReadOptions, speed: float, digest: bytes) -> Network:
    """Read a network and cache it, since one command needs it several times."""
    if is_graphml(start := peek_text(path)):
        return read_graphml(path, speed)
    if is_tntp(start):
        return read_tntp_network(path, _PER_MINUTE[reading.link_unit or "minutes"])
    return _read_tabular(path, reading)


@fork_safe
def _read_tabular(path: Path, reading: ReadOptions) -> Network:
    sheet = read_sheet(path, lambda header: header_score(header, LINKS, reading), reading)
    if not is_matrix(sheet, reading):
        return parse_links(Table(path, sheet, LINKS, reading))
    return _parse_matrix(path, sheet, reading)


def is_matrix(sheet: Sheet, reading: ReadOptions) -> bool:
    first = sheet.cells[:, 0].head(2).cast(pl.String).str.strip_chars().to_list()
    return first == sheet.header[1:3] or not header_score(sheet.header, LINKS, reading)


def parse_links(table: Table) -> Network:
    require_within(table.path, len(table), MAX_LINKS, "links", "simplify or crop it")
    *_, column = table.choose(
        *(("from", "to", name) for name in ("seconds", "minutes", "travel_time"))
    )
    stated = column if column in _PER_MINUTE else header_unit(table.header(column))
    if (unit := stated or table.reading.link_unit) not in _PER_MINUTE:
        raise table.error(
            f"column {table.header(column)} has no unit; name it with --set link_unit=seconds, "
            "minutes or hours"
        )
    values = {"from": table.text("from"), "to": table.text("to")}
    frame = table.settle(values | {"time": table.number(column, _TIME)}, "links")
    links = [(tail, head, time / _PER_MINUTE[unit]) for tail, head, time, _ in frame.iter_rows()]
    points, in_degrees = _read_node_coordinates(Path(table.path), table.reading)
    positions, degrees = ({}, points) if in_degrees else (points, {})
    return Network.from_links(links, positions=positions, degrees=degrees, source=table.path)


def _parse_matrix(path: Path, sheet: Sheet, reading: ReadOptions) -> Network:
    """Parse a travel-time matrix whose rows are origins and whose columns are destinations."""
    nodes, height = tuple(sheet.header[1:]), len(sheet.rows)
    if not height or not nodes or (height != len(nodes) and sheet.header[0]):
        raise InputError(
            f"{path}: is neither a link table (from, to, and seconds or minutes; see --columns), "
            "a TNTP or GraphML file, nor a matrix with its nodes along the first row and down the "
            "first column"
        )
    require_within(path, len(nodes), MAX_PLACES, "nodes", "give a link table instead")
    if len(set(nodes)) < len(nodes) or not all(nodes):
        raise InputError(f"{path}, row {sheet.header_row}: a node heads two columns, or none")
    if height != len(nodes):
        raise InputError(f"{path}: has {len(nodes)} nodes in its header but {height} rows")
    table = Table(path, sheet, TableSchema("matrix", {}, []), reading)
    table.columns = {f"column {at + 1}": at for at in range(len(sheet.header))}
    first, *others = table.columns
    table.flag(
        table.text(first) != pl.Series(nodes),
        lambda at: f"expected node {nodes[at]} and {len(nodes)} times, as in the header",
    )
    matrix = np.column_stack([table.number(name, _TIME).to_numpy() for name in others])
    if faults := table.faults():
        raise InputError(f"{path}, {describe_bad_rows(faults[:5])}")
    np.fill_diagonal(matrix, 0)
    matrix = np.ascontiguousarray(matrix / _PER_MINUTE[reading.link_unit or "minutes"])
    points, in_degrees = _read_node_coordinates(path, reading)
    positions, degrees = ({}, points) if in_degrees else (points, {})
    return Network(nodes, matrix=matrix).placed(positions, degrees)


def _node_table(network: Path) -> Path | None:
    beside = (network.with_name(f"nodes.{suffix}") for suffix in _NODE_TABLES)
    return next((path for path in beside if path != network and path.is_file()), None)


def _read_node_coordinates(network: Path, reading: ReadOptions) -> tuple[dict[str, Position], bool]:
    try:
        return read_points(path, NODES, reading) if (path := _node_table(network)) else ({}, False)
    except InputError as error:
        warn(f"not used to place the nodes: {error}")
        return {}, False
