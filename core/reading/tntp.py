"""Reading TNTP (Transportation Networks for Research) networks and trip tables."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from flexride.core.errors import InputError, warn
from flexride.core.files import read_text
from flexride.core.limits import MAX_ROWS, require_within
from flexride.core.network import Matrix, Network
from flexride.core.reading import link_units
from flexride.core.reading.nodes import NodePlaces, places_from_xy
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.sheets import Sheet
from flexride.core.reading.units import DURATION_UNITS, header_unit, per_minute
from flexride.core.tables import Row

_LINK = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed")
_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?"
_METADATA = re.compile(r"(?i)<END OF METADATA>")


def is_tntp(start: str) -> bool:
    return bool(_METADATA.search(start))


def is_trip_table(start: str) -> bool:
    return is_tntp(start) and bool(re.search(r"(?im)^\s*origin\s+\d+\s*$", start))


def read_tntp_network(path: Path, unit: str | None) -> Network:
    """Read a network whose times are in `unit`, or else in the unit that the file shows."""
    if is_trip_table(text := read_text(path)):
        raise InputError(f"{path}: is a TNTP trip table; the network's name ends in _net.tntp")
    metadata, rows = _metadata(text), list(_rows(path, text, _LINK))
    if not rows or len(rows) != metadata.get("NUMBER OF LINKS"):
        declared = metadata.get("NUMBER OF LINKS")
        stated = "missing" if declared is None else f"{declared:.0f}"
        raise InputError(f"{path}: has {len(rows)} links, but its NUMBER OF LINKS is {stated}")
    ends = [(_node(row, "init_node"), _node(row, "term_node")) for row in rows]
    times = [row.number("free_flow_time", 0) for row in rows]
    places, step = _read_nodes(node_file(path)), link_units.sample_step(len(rows))
    sample = link_units.LinkSample(
        np.array(times[::step]),
        link_units.straight_km(ends[::step], places.degrees),
        *(_evidence(rows[::step], column) for column in ("length", "speed")),
    )
    unit = link_units.checked_time_unit(path, sample, unit or _unit_in_header(text))
    links = [(*pair, time / per_minute(unit)) for pair, time in zip(ends, times, strict=True)]
    first_through = metadata.get("FIRST THRU NODE", 1)
    zones = {node for pair in ends for node in pair if int(node) < first_through}
    network = Network.from_links(links, zones=zones, source=path).placed(*places)
    return network.described(f"{len(links):,} links; times in {unit}")


def node_file(path: Path) -> Path | None:
    names = (re.sub(r"(?i)_net", new, path.name) for new in ("_node", "_Node", "_nodes", "_Nodes"))
    beside = (path.parent / name for name in names if name != path.name)
    return next((each for each in beside if each.is_file()), None)


def _unit_in_header(text: str) -> str | None:
    """Return the unit that the header gives the times, unless it is the minutes of the template."""
    named = re.search(r"(?i)free[ _]flow[ _]time[ _]*(\([a-z]+\))", text)
    unit = header_unit(named[1], DURATION_UNITS) if named else None
    return None if unit == "minutes" else unit


def _node(row: Row, column: str) -> str:
    """Read a node's number, which may be too large for a float to hold."""
    if digits := re.fullmatch(r"0*([0-9]{1,30})(\.0*)?", row.text(column)):
        return digits[1]
    return str(row.count(column))


def _evidence(rows: list[Row], column: str) -> Matrix:
    """Read a column that only helps to tell the unit, and so may have any cells."""
    texts = (row.cells.get(column, "") for row in rows)
    return np.array([float(text) if re.fullmatch(_NUMBER, text) else 0.0 for text in texts])


def sample_od_trips(path: Path, reading: ReadOptions) -> Sheet:
    """Sample days of single riders in proportion to the flows, uniformly over the period.

    A trip's row is the line of its flow. Flows within a zone are left out.
    """
    require_within(
        path, reading.od_trips * reading.od_days, MAX_ROWS, "trips to draw", "draw fewer"
    )
    text = read_text(path)
    flows = pl.DataFrame(_flows(path, text), ["origin", "destination", "flow", "row"], orient="row")
    total, declared = float(flows["flow"].sum()), _metadata(text).get("TOTAL OD FLOW")
    if declared is not None and abs(total - declared) > 1e-3 * declared + 1:
        raise InputError(
            f"{path}: its flows sum to {total:,.1f}, but its TOTAL OD FLOW is {declared:,.1f}; "
            "it may be cut short"
        )
    flows = flows.filter(pl.col("origin") != pl.col("destination"), pl.col("flow") > 0)
    if flows.is_empty():
        raise InputError(f"{path}: has no flow between two zones")
    shares, count, days = (flows["flow"] / flows["flow"].sum()).to_numpy(), reading.od_trips, []
    for day in range(reading.od_days):
        rng = np.random.default_rng([reading.od_seed, day])
        drawn = flows[rng.choice(len(shares), count, p=shares)]
        seconds = np.sort(rng.integers(0, math.ceil(60 * reading.od_minutes), count))
        days.append(
            drawn.select(
                "origin",
                "destination",
                "row",
                id=pl.int_range(1, count + 1),
                day=pl.lit(day),
                time=pl.duration(seconds=pl.lit(pl.Series(seconds + round(60 * reading.od_start)))),
                passengers=pl.lit(1),
            )
        )
    warn(
        f"{path}: holds flows of {total:,.0f} trips, from which {count:,} a day are drawn; "
        "see the settings od_trips, od_days and od_seed"
    )
    cells = pl.concat(days)
    rows = cells.drop_in_place("row")
    return Sheet(cells.columns, 0, cells, rows, {"format": "TNTP trip table"})


def _flows(path: Path, text: str) -> list[tuple[str, str, float, int]]:
    flows, origin = [], None
    for number, line in enumerate(text.split("\n"), start=1):
        where, line = f"{path}, row {number}", line.partition("~")[0].strip()
        if line.lower().startswith("origin"):
            origin = _node(Row(where, {"origin": line[len("origin") :].strip()}), "origin")
        elif not line.startswith("<"):
            for entry in filter(str.strip, line.split(";")):
                end, _, flow = map(str.strip, entry.partition(":"))
                row = Row(where, {"destination": end, "flow": flow})
                if origin is None:
                    raise row.error("comes before the first Origin")
                flows.append((origin, _node(row, "destination"), row.amount("flow"), number))
    if not flows:
        raise InputError(f"{path}: has no flows")
    return flows


def _metadata(text: str) -> dict[str, float]:
    pairs = re.findall(r"<(.+?)>[ \t]*(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)", text)
    return {key.upper(): float(value) for key, value in pairs}


def _read_nodes(path: Path | None) -> NodePlaces:
    """Read a node file, with or without a header, which may put the latitude first."""
    if path is None:
        return NodePlaces()
    text = read_text(path)
    turned = re.search(r"(?im)^[~\s]*node\S*\s+(y|lat)", text)
    rows = list(_rows(path, text, ("node", "y", "x") if turned else ("node", "x", "y")))
    nodes = rows if rows and rows[0].text("node")[0].isdecimal() else rows[1:]
    return places_from_xy(
        path, {_node(row, "node"): (row.number("x"), row.number("y")) for row in nodes}
    )


def _rows(path: Path, text: str, columns: tuple[str, ...]) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.replace(";", " ").split()
        if cells and cells[0][0] not in "<~":
            yield Row(f"{path}, row {number}", dict(zip(columns, cells, strict=False)))
