"""Reading travel times between all places, from a matrix or from a reply of OSRM's table."""

import re
from pathlib import Path

import numpy as np

from flexride.core.errors import InputError, warn
from flexride.core.files import read_json
from flexride.core.limits import MAX_PLACES, require_within
from flexride.core.network import Matrix, Network, Position
from flexride.core.reading import link_units
from flexride.core.reading.bad_rows import describe_bad_rows
from flexride.core.reading.columns import TableSchema
from flexride.core.reading.ids import known_spellings
from flexride.core.reading.links import TIME_RANGE
from flexride.core.reading.nodes import NodePlaces, read_node_places
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.schemas import LINKS
from flexride.core.reading.sheets import Sheet
from flexride.core.reading.table import Table, as_text, header_score
from flexride.core.reading.units import DURATION_UNITS, header_unit, per_minute

NO_ROUTE = ("null", "none", "nan", "na", "n/a", "#n/a", "inf", "infinity", "-")


def is_matrix(sheet: Sheet, reading: ReadOptions) -> bool:
    if not sheet.cells.width:
        return True
    first = set(as_text(sheet.cells[:, 0].head(len(sheet.header))))
    return first == set(sheet.header[1:]) or not header_score(sheet.header, LINKS, reading)


def is_osrm_reply(start: str) -> bool:
    keys = r'"(durations|distances|sources|destinations|code)"\s*:'
    return start.lstrip().startswith("{") and bool(re.search(keys, start[:200]))


def parse_matrix(path: Path, sheet: Sheet, reading: ReadOptions) -> Network:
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
    table = Table(path, sheet, TableSchema("matrix", {}), reading)
    table.columns = {f"column {at + 1}": at for at in range(len(sheet.header))}
    first, *others = table.columns
    names = table.text(first)
    names = names.replace(
        known_spellings(path, names.drop_nulls(), set(nodes), reading.ignore_case)
    )
    missing = next(iter(sorted(set(nodes) - set(names))), None)
    table.flag(
        ~names.is_in(nodes) | ~names.is_first_distinct(),
        lambda at: f"expected node {missing}, which heads a column but no row, not {names[at]}",
    )
    columns = [table.number(name, TIME_RANGE, False, NO_ROUTE).to_numpy() for name in others]
    if faults := table.faults():
        raise InputError(f"{path}, {describe_bad_rows(faults[:5])}")
    row_of = {name: at for at, name in enumerate(names)}
    times = np.column_stack(columns)[[row_of[node] for node in nodes]]
    if np.isnan(times[-1, -1]) and not np.isnan(times.diagonal()[:-1]).all():
        raise table.error(f"{others[-1]} is empty; the file may be cut short", row_of[nodes[-1]])
    times = _mirrored_if_triangular(path, times)
    unit = reading.link_unit or header_unit(sheet.header[0], DURATION_UNITS)
    return _network(path, nodes, times, unit, read_node_places(path, set(nodes), reading))


def read_osrm_reply(path: Path, reading: ReadOptions) -> Network:
    """Read the seconds between places, which are numbered from 0 in the order of the request."""
    reply = read_json(path)
    if reply.get("code", "Ok") != "Ok":
        raise InputError(f"{path}: is OSRM's error {reply['code']}: {reply.get('message', '')}")
    if "durations" not in reply:
        raise InputError(f"{path}: has no durations; ask OSRM's table for annotations=duration")
    try:
        times = np.array(reply["durations"], np.float64)
        sources, targets = (_locations(reply.get(key) or []) for key in ("sources", "destinations"))
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(
            f"{path}: its durations or locations are not as OSRM writes them"
        ) from None
    square = times.ndim == 2 and 0 < len(times) == times.shape[1]
    if not square or len(sources) not in (0, len(times)) or targets not in ({}, sources or targets):
        raise InputError(f"{path}: its sources and destinations must be the same places")
    if (times < 0).any():
        raise InputError(f"{path}: has a negative duration")
    nodes = tuple(map(str, range(len(times))))
    places = NodePlaces(degrees=sources) if sources else read_node_places(path, set(nodes), reading)
    return _network(path, nodes, times, reading.link_unit or "seconds", places)


def _locations(waypoints: list[dict[str, list[float]]]) -> dict[str, Position]:
    points = [each["location"] for each in waypoints]
    if not all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in points):
        raise ValueError
    return {str(at): (float(lat), float(lon)) for at, (lon, lat) in enumerate(points)}


def _mirrored_if_triangular(path: Path, times: Matrix) -> Matrix:
    empty = np.isnan(times)
    for half in (empty, empty.T) if len(times) > 2 else ():
        if np.triu(~half, 1).sum() == np.tril(half, -1).sum() == len(times) * (len(times) - 1) / 2:
            warn(f"{path}: has times on one side of its diagonal, which are taken for both ways")
            return np.where(empty, times.T, times)
    return times


def _network(
    path: Path, nodes: tuple[str, ...], times: Matrix, unit: str | None, places: NodePlaces
) -> Network:
    np.fill_diagonal(times, 0)
    # A step of any fixed size could meet only the diagonal.
    rows, columns = np.random.default_rng(0).integers(len(nodes), size=(2, 200))
    ends = [(nodes[row], nodes[column]) for row, column in zip(rows, columns, strict=True)]
    links = link_units.LinkSample(
        times[rows, columns], link_units.straight_km(ends, places.degrees)
    )
    unit = link_units.checked_time_unit(path, links, unit)
    times = np.ascontiguousarray(times / per_minute(unit))
    description = f"a matrix of {len(nodes):,} places; times in {unit}"
    if (no_route := ~np.isfinite(times)).any():
        times[no_route] = np.inf
        row, column = np.unravel_index(no_route.argmax(), times.shape)
        warn(
            f"{path}: has no time, and so no route, for {no_route.sum():,} pairs of places, "
            f"such as from {nodes[row]} to {nodes[column]}"
        )
    return Network(nodes, matrix=times).placed(*places).described(description)
