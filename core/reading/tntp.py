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
from flexride.core.network import Network, Position
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.sheets import Sheet
from flexride.core.tables import Row

_LINK = ("init_node", "term_node", "capacity", "length", "free_flow_time")
_METADATA = re.compile(r"(?i)<END OF METADATA>")


def is_tntp(start: str) -> bool:
    return bool(_METADATA.search(start))


def is_trip_table(start: str) -> bool:
    return is_tntp(start) and bool(re.search(r"(?im)^\s*origin\s+\d+\s*$", start))


def read_tntp_network(path: Path, per_minute: float) -> Network:
    if is_trip_table(text := read_text(path)):
        raise InputError(f"{path}: is a TNTP trip table; the network's name ends in _net.tntp")
    metadata, rows = _metadata(text), list(_rows(path, text, _LINK))
    if not rows or len(rows) != metadata.get("NUMBER OF LINKS"):
        declared = metadata.get("NUMBER OF LINKS")
        stated = "missing" if declared is None else f"{declared:.0f}"
        raise InputError(f"{path}: has {len(rows)} links, but its NUMBER OF LINKS is {stated}")
    links = [
        (
            str(row.count("init_node")),
            str(row.count("term_node")),
            row.number("free_flow_time", 0) / per_minute,
        )
        for row in rows
    ]
    first_through = metadata.get("FIRST THRU NODE", 1)
    zones = {node for *ends, _ in links for node in ends if int(node) < first_through}
    positions = _positions(node_file(path))
    # The format does not say what X and Y are, but a grid's would be whole or large.
    on_earth = all(abs(x) <= 180 and abs(y) <= 90 for x, y in positions.values())
    in_degrees = (
        on_earth and len(positions) > 1 and np.ptp(list(positions.values()), axis=0).max() < 2
    )
    degrees = {node: (y, x) for node, (x, y) in positions.items()} if in_degrees else {}
    return Network.from_links(links, zones=zones, positions=positions, degrees=degrees, source=path)


def node_file(path: Path) -> Path | None:
    beside = path.with_name(path.name.replace("_net", "_node"))
    return beside if beside != path and beside.exists() else None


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


def _flows(path: Path, text: str) -> list[tuple[int, int, float, int]]:
    flows, origin = [], None
    for number, line in enumerate(text.split("\n"), start=1):
        where, line = f"{path}, row {number}", line.partition("~")[0].strip()
        if line.lower().startswith("origin"):
            origin = Row(where, {"origin": line[len("origin") :].strip()}).count("origin")
        elif not line.startswith("<"):
            for entry in filter(str.strip, line.split(";")):
                end, _, flow = map(str.strip, entry.partition(":"))
                row = Row(where, {"destination": end, "flow": flow})
                if origin is None:
                    raise row.error("comes before the first Origin")
                flows.append((origin, row.count("destination"), row.amount("flow"), number))
    if not flows:
        raise InputError(f"{path}: has no flows")
    return flows


def _metadata(text: str) -> dict[str, float]:
    pairs = re.findall(r"<(.+?)>[ \t]*(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)", text)
    return {key.upper(): float(value) for key, value in pairs}


def _positions(path: Path | None) -> dict[str, Position]:
    if path is None:
        return {}
    nodes = list(_rows(path, read_text(path), ("node", "x", "y")))[1:]
    return {row.text("node"): (row.number("x"), row.number("y")) for row in nodes}


def _rows(path: Path, text: str, columns: tuple[str, ...]) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.replace(";", " ").split()
        if cells and cells[0][0] not in "<~":
            yield Row(f"{path}, row {number}", dict(zip(columns, cells, strict=False)))
