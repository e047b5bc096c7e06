"""Summarising how an input file is read, for `flexride inspect`."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from flexride.core.data_settings import DataSettings
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, peek_text, read_json
from flexride.core.fleet import OPTIONAL_FLEET_COLUMNS, fleet_columns
from flexride.core.network import Network
from flexride.core.network_files import network_files, read_network
from flexride.core.plan import read_plan
from flexride.core.reading.columns import TableSchema, normalise_header
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.graphml import is_graphml
from flexride.core.reading.links import parse_links
from flexride.core.reading.matrices import is_matrix, is_osrm_reply
from flexride.core.reading.optional_columns import format_cells
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.places import parse_points
from flexride.core.reading.schemas import CENTROIDS, FLEET, LINKS, REQUESTS, TRAFFIC
from flexride.core.reading.service_days import sort_day_names
from flexride.core.reading.sheets import Sheet, read_sheet
from flexride.core.reading.table import Table, as_text, header_score
from flexride.core.reading.tntp import is_tntp, is_trip_table
from flexride.core.reading.trips import ENDS, ZONES, TableRequirements, trip_columns
from flexride.core.reading.units import header_unit
from flexride.core.requests import request_table
from flexride.core.routing.benchmark_files import is_benchmark, read_benchmark
from flexride.core.tables import format_clock

_OPTIONAL = (
    *("rider", *ZONES, "dropoff_earliest", "dropoff_latest", "dwell", "max_ride", "penalty"),
    *("max_coriders", "promised", "vehicle", "booked", "cancelled"),
)
_KINDS = (TRAFFIC, LINKS, CENTROIDS, FLEET, REQUESTS)  # The first wins a tie.
_SHOWN = 3  # rows


@fork_safe
def summarise_file(path: Path, sources: DataSettings) -> JsonObject:
    """Summarise a file. Bad rows are listed, but ambiguous input raises as in any command."""
    path = network_files(path)[0] if path.is_dir() else path
    start, reading = peek_text(path), sources.reading
    if start.lstrip().startswith("{") and "routes" in read_json(path) and not is_osrm_reply(start):
        plan = read_plan(path)
        counts = {"routes": len(plan.routes), "unserved": len(plan.unserved)}
        return {"kind": "plan", "problem": plan.problem, "objective": plan.objective} | counts
    if is_trip_table(start):
        return _summarise_requests(request_table(path, reading), sources)
    formats = {"GraphML": is_graphml, "TNTP": is_tntp, "OSRM table": is_osrm_reply}
    for name in (name for name, is_format in formats.items() if is_format(start)):
        form = {"kind": "network", "format": name}
        return form | _summarise_network(read_network(path, reading, sources.road_speed))
    if is_benchmark(path):
        instance = read_benchmark(path)
        counts = {"requests": len(instance.trips), "vehicles": len(instance.vehicles)}
        return {"kind": "benchmark", "problem": instance.problem} | counts
    return _summarise_table(path, sources)


def _summarise_table(path: Path, sources: DataSettings) -> JsonObject:
    reading = sources.reading
    sheet = read_sheet(
        path, lambda header: max(each for each, _ in _scores(header, reading).values()), reading
    )
    points, schema = _best_schema(sheet, reading)
    if (schema == LINKS or not points) and sheet.header[1:] and is_matrix(sheet, reading):
        try:
            return (
                {"kind": "network"} | sheet.form | _summarise_network(read_network(path, reading))
            )
        except InputError:
            if not sheet.header[0]:  # Else it was never meant as a matrix.
                raise
    if not points:
        raise InputError(
            f"{path}: is no table of trips, vehicles, links or places that is known by its columns "
            f'{", ".join(sheet.header[:40])}; name them as with --columns "origin=NAME"'
        )
    table = Table(path, sheet, schema, reading)
    if table.schema == REQUESTS:
        return _summarise_requests(table, sources)
    if schema == FLEET:
        optional = (*OPTIONAL_FLEET_COLUMNS, "kind", "km_cost", "booked")
        values = fleet_columns(table, sources.area(), sources.network is None, optional)
        table.warn_of_unapplied_rules()
        return _summarise_rows(table) | {"first_rows": _first_rows(pl.DataFrame(values))}
    table.reading = reading.model_copy(update={"skip_bad_rows": True})
    found: JsonObject = {}
    if schema == LINKS:
        found = _summarise_network(parse_links(table, sources.road_speed))
    elif schema == CENTROIDS:
        places, in_degrees = parse_points(table)
        found = {"places": len(places), "in_degrees": in_degrees}
    else:
        table.used |= table.columns.keys()
    return _summarise_rows(table) | found


def _scores(header: Sequence[str], reading: ReadOptions) -> dict[str, tuple[int, TableSchema]]:
    return {schema.name: (header_score(header, schema, reading), schema) for schema in _KINDS}


def _best_schema(sheet: Sheet, reading: ReadOptions) -> tuple[int, TableSchema]:
    """Return the score and schema that best fit a table.

    Requests are tested first, since they may also have all the columns of a fleet or link table.
    """
    scores, header = _scores(sheet.header, reading), sheet.header
    trips, links = (schema.match(header, reading.mapping) for schema in (REQUESTS, LINKS))
    keys = set(map(normalise_header, header))
    has_ends = any({f"origin{part}", f"destination{part}"} <= {*trips} for part in ("", "_lat"))
    like_vehicles = keys & {"capacity", "start", "startlat"} and "passengers" not in trips
    timed = [at for name in ("time", "earliest") for at in trips.get(name, ())]
    like_trips = trips.keys() & {"passengers", "day", "latest", "rider"} or any(
        sheet.cells[:, at].dtype.is_temporal()
        or as_text(sheet.cells[:, at]).str.contains(":").any()
        for at in timed
    )
    like_links = LINKS.is_satisfied_by(links) and (
        not timed
        or "id" not in trips
        or any(map(header_unit, header))
        or keys & {"from", "source", "u"}
    )
    if "factor" in keys and "passengers" not in trips:
        return scores["traffic"]
    if like_links and not like_trips:
        return scores["network"]
    if has_ends and (not like_vehicles or "time" in trips):
        return scores["requests"]
    return max(scores.values(), key=lambda each: each[0])


def _summarise_requests(table: Table, sources: DataSettings) -> JsonObject:
    needs = TableRequirements(sources.window, _OPTIONAL)
    values = trip_columns(table, sources.area(), needs, sources.day)
    table.warn_of_unapplied_rules()
    frame = pl.DataFrame(values).filter(table.good())
    found = _summarise_rows(table) | {"requests": frame.height}
    if frame.is_empty():
        return found
    counts = dict(frame.group_by("day", maintain_order=True).len().iter_rows())
    found |= {
        "passengers": frame["passengers"].sum(),
        "largest_party": frame["passengers"].max(),
        "days": {name: counts[name] for name in sort_day_names(counts) if name},
        "times": [format_clock(time) for time in _extremes(frame["earliest"])],
    }
    if "origin" in frame:
        found["places"] = pl.concat([frame[end] for end in ENDS]).n_unique()
    else:
        for name, axis in (("latitudes", "lat"), ("longitudes", "lon")):
            found[name] = _extremes(pl.concat([frame[f"{end}_{axis}"] for end in ENDS]))
    shown = frame if "latest" in table.used else frame.drop("latest").rename({"earliest": "time"})
    return found | {"first_rows": _first_rows(shown)}


def _summarise_rows(table: Table) -> JsonObject:
    return {
        "kind": table.schema.name,
        **table.sheet.form,
        "header_row": table.sheet.header_row or None,
        "columns": {ours: table.header(ours) for ours in table.columns if ours in table.used},
        "unused_columns": list(table.unused_columns()),
        "units": list(dict.fromkeys(table.units)),
        "rows": len(table),
        "bad_rows": [fault._asdict() for fault in table.faults()],
        "warnings": table.notes,
    }


def _summarise_network(network: Network) -> JsonObject:
    found: JsonObject = {"nodes": len(network.nodes), "links": len(network.links) or None}
    found["read_as"] = network.description
    if network.links:
        minutes = sorted(network.links.values())
        found["median_link_minutes"] = minutes[len(minutes) // 2]
        found["cut_off_nodes"] = len(network.nodes) - len(network.main_component)
    return found | {"nodes_in_degrees": len(network.degrees)}


def _extremes(values: pl.Series) -> list[float]:
    numbers = values.to_numpy()
    return [float(numbers.min()), float(numbers.max())]


def _first_rows(frame: pl.DataFrame) -> list[dict[str, str]]:
    return [
        {name: cell for name, cell in cells.items() if cell}
        for cells in format_cells(frame.head(_SHOWN), frame.columns)
    ]
