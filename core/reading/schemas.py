"""The kinds of table that flexride reads, with their columns. The manual is written from these."""

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.reading.columns import Column, TableSchema

_ORIGIN = "origin|orig|o|pickup|pick|pu|from|start|source|board"
_DESTINATION = "destination|dest|d|dropoff|drop|do|to|end|target|alight"
_NUMBER = "id|no|nr|num|number|ref"
_WITH_UNIT = "[s|sec|secs|seconds|min|mins|minutes|hours|hhmm]"
_LAT, _LON = "lat|latitude", "lon|lng|long|longitude"
_SPOT = "centroid|station|stop|location|point|block"
_LIMITS = "max maximum limit deadline earliest latest window due required priority"

COORDINATES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")


def _place(name: str, meaning: str, words: str, fallbacks: str = "") -> dict[str, Column]:
    """Return the columns of one place: its id, and its two coordinates."""
    by_id = f"{words} [id|node|nodeid|stop|stopid|location|locationid]"
    station = f"{fallbacks} station id|number|code|no, {fallbacks} station [name]"
    return {
        name: Column(f"{meaning}, as a node, a zone or `lat,lon`.", by_id, fallbacks and station)
    } | {
        f"{name}_{axis}": Column(
            f"Its {names.rpartition('|')[2]}, in degrees.",
            f"{words} {names}, {names} {words}",
            fallbacks and f"{fallbacks} {_SPOT} {names}",
        )
        for axis, names in (("lat", _LAT), ("lon", _LON))
    }


REQUESTS = TableSchema(
    "requests",
    {
        "id": Column(
            "Any text that is unique within the day.",
            f"request|trip|booking|order|ride|job|reservation [{_NUMBER}]",
            "rental|journey|unique id|key|number",
        ),
        **_place("origin", "The pickup", _ORIGIN, "origin|pickup|start|from|departure"),
        **_place("destination", "The drop-off", _DESTINATION, "destination|dropoff|end|to|return"),
        "earliest": Column(
            "The start of the pickup window.",
            "earliest|early [pickup|pu|departure] [time], pickup earliest, [pickup] window start, "
            "tw start, ready time",
        ),
        "latest": Column(
            "The end of the pickup window.",
            "latest|late [pickup|pu|departure] [time], pickup latest, [pickup] window end, tw end",
        ),
        "time": Column(
            "The requested time, in place of a window.",
            "[pickup|pu|request|requested|requestedpickup|departure|depart|start|scheduled|sched|"
            "sch|scheduledpickup|trip|tripstart|tpeppickup|lpeppickup|trippickup] "
            f"time|datetime|timestamp {_WITH_UNIT}, sch time in hhmmss",
            "requested|started|pickup|pickedup at|on, [trip] start|pickup|origin|checkout "
            "time|datetime|date [local|tr], departure",
        ),
        "passengers": Column(
            "The seats needed. An empty cell is one seat.",
            "[num|noof|numberof|total] pax|passengers|riders|persons|people, "
            "passenger|pax|rider count, party [size], group size, seats, load, passenger types",
        ),
        "kind": Column(
            "`immediate`, which is the default, or `reservation`.",
            "[trip|request|booking] type, trip kind",
        ),
        "day": Column(
            "The day of the trip, which `--day` chooses.",
            "[l|service|trip|travel|pickup|operating] date|day",
        ),
        "rider": Column(
            "`shifts`: who rides.", f"rider|client|customer [{_NUMBER}|name], passenger|user id"
        ),
        "origin_zone": Column(
            "The pickup's zone.", f"{_ORIGIN} zone|zoneid|taz|zip", "pickup|start community area"
        ),
        "destination_zone": Column(
            "The drop-off's zone.",
            f"{_DESTINATION} zone|zoneid|taz|zip",
            "dropoff|end community area",
        ),
        "dropoff_earliest": Column(
            "`darp`: the earliest drop-off.", "earliest dropoff|arrival [time]"
        ),
        "dropoff_latest": Column(
            "`darp`, `first-mile`: the latest drop-off.", "latest dropoff|arrival [time]"
        ),
        "dwell": Column("`darp`, `first-mile`: the minutes at a stop.", "dwell time"),
        "max_ride": Column(
            "`darp`, `first-mile`: the longest ride, in minutes.", "max|maximum ride time"
        ),
        "penalty": Column("`darp`: the cost of leaving the request out."),
        "max_coriders": Column("`first-mile`: the most other passengers."),
        "promised": Column("`first-mile`: the exact time of the pickup."),
        "vehicle": Column("`first-mile`: the car that the party is in."),
        "booked": Column("`first-mile`: the time of the booking."),
        "cancelled": Column("`first-mile`: the time of the cancellation."),
    },
    [
        [("origin", "destination"), COORDINATES, ("origin_zone", "destination_zone")],
        [("earliest", "latest"), ("time",)],
    ],
    f"{_LIMITS} appointment appt arrive arrival status cancel canceled cancelled cancellation "
    "noshow wheelchair wheelchairs wc wav mobility escort escorts pca attendant attendants "
    "companion companions guest guests dwell load unload service penalty promised vehicle",
)
FLEET = TableSchema(
    "fleet",
    {
        "id": Column(
            "The vehicle's name.", f"vehicle|veh|bus|van|car|fleet [{_NUMBER}|name], name"
        ),
        **_place("start", "Where its route starts", "start|origin|depot|garage|home"),
        **_place("end", "Where its route ends", "end|destination"),
        "capacity": Column(
            "Its seats.", "seats, cap, seating capacity, seat count, max passengers"
        ),
        "earliest": Column(
            "The start of its hours.", "shift start, start time, available from, pull out"
        ),
        "latest": Column(
            "The end of its hours.", "shift end, end time, available until|to, pull in"
        ),
        "max_duration": Column(
            "`darp`: its longest route, in minutes.", "maximum duration, max route duration"
        ),
        "cost": Column("`darp`, `first-mile`: the cost of using it at all.", "fixed cost"),
        "kind": Column("`first-mile`: `public` or `private`."),
        "km_cost": Column("`first-mile`: its cost per km.", "cost per km"),
        "booked": Column("`first-mile`: when it becomes known."),
    },
    [[("id",)]],
    f"{_LIMITS} break breaks lunch wheelchair wheelchairs wc lift ramp shift hours available "
    "active status range speed capacity seats cost day date",
    REQUESTS.columns,
)
_DRIVE = "travel|drive|freeflow|link"
LINKS = TableSchema(
    "network",
    {
        "from": Column(
            "The node that the link leaves.",
            "from|source|origin|start|tail|init|u [node|nodeid|id]",
        ),
        "to": Column(
            "The node that it reaches.", "to|target|destination|end|head|term|v [node|nodeid|id]"
        ),
        "seconds": Column("Its time in seconds.", "sec|secs"),
        "minutes": Column("Its time in minutes.", "min|mins"),
        "travel_time": Column(
            "Its time, in the unit of the header or of `link_unit`.",
            f"[{_DRIVE}] time|duration {_WITH_UNIT}, {_DRIVE} seconds|minutes|hours, hours, cost",
        ),
        "length": Column(
            "Its length, in the unit of the header or of `length_unit`.",
            "length|distance|dist [m|km|mi|ft|meters|metres|miles|feet], km, miles",
        ),
        "speed": Column(
            "Its speed, in the unit of the header or of `speed_unit`.",
            "[free|freeflow] speed [kph|kmh|mph|mps]",
        ),
        "maxspeed": Column(
            "Its speed limit, which counts if it has no speed.", "speed limit [kph|kmh|mph]"
        ),
        "directed": Column("If false, it can be driven both ways.", "one way"),
        "two_way": Column("If true, it can be driven both ways.", "bidirectional"),
        "dir_flag": Column("1 is forwards, -1 is backwards and 0 is both ways."),
        "allowed_uses": Column("If these are only walking, cycling or rail, it is left out."),
    },
    [[("from", "to")], [("seconds",), ("minutes",), ("travel_time",), ("length",)]],
    "closed closure blocked access restricted restriction direction dir delay penalty",
)
_POINTS = {
    "id": Column(
        "The name of the node, stop or zone.",
        f"node|stop|zone|location [{_NUMBER}], osmid, taz",
        "station id|number|code",
    ),
    "lat": Column("Its latitude.", f"[centroid|stop] {_LAT}, {_LAT} centroid|stop"),
    "lon": Column("Its longitude.", f"[centroid|stop] {_LON}, {_LON} centroid|stop"),
    "x": Column("Its longitude, or its position from west to east.", "x coord"),
    "y": Column("Its latitude, or its position from south to north.", "y coord"),
}
_POINT_NEEDS: list[list[tuple[str, ...]]] = [[("id",)], [("lat", "lon"), ("y", "x")]]
_POINT_RULES = f"{_LIMITS} dwell closed opens closes"
CENTROIDS = TableSchema("centroids", _POINTS, _POINT_NEEDS, _POINT_RULES, ["id"])
NODES = TableSchema("nodes", _POINTS, _POINT_NEEDS, _POINT_RULES, _POINTS)
TRAFFIC = TableSchema(
    "traffic",
    {
        "time": Column("When the change begins."),
        "factor": Column("The multiple of its free-flow time that a drive takes from then on."),
        "from": Column("With `to`, the one link that changes."),
        "to": Column("The end of that link."),
    },
    [[("time", "factor")]],
    f"{_LIMITS} end until duration day date closed speed",
    ["time", "from", "to"],
)
SCHEMAS = (REQUESTS, FLEET, LINKS, CENTROIDS, NODES, TRAFFIC)

_MAPPABLE = [
    *dict.fromkeys(column for schema in SCHEMAS for column in schema.columns),
    *(f"{schema.name}.{column}" for schema in SCHEMAS for column in schema.columns),
]


def parse_mapping(pair: str) -> tuple[str, str]:
    """Parse OURS=THEIRS, or an unambiguous THEIRS=OURS, into our column name and the user's."""
    left, equals, right = (part.strip() for part in pair.partition("="))
    if not equals:
        raise InputError(f"columns are mapped like origin=Pickup Stop, and {pair!r} has no =")
    for ours, theirs in ((left, right), (right, left), (left.lower(), right)):
        if ours in _MAPPABLE:
            return ours, theirs
    raise unknown_name_error(
        "column", left, [name for name in _MAPPABLE if ("." in name) == ("." in left)]
    )
