"""The columns of each kind of table, and their synonyms."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

from flexride.core.errors import InputError, unknown_name_error

_UNITS = {
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes",
    "hours": "hr hrs hour hours",
    "hhmm": "hhmm",
}
_REMARK = re.compile(r"[(\[](.*)[)\]]\s*$")


@lru_cache(maxsize=4096)
def normalise_header(header: str) -> str:
    """Normalise a header by dropping case, spacing, punctuation and a remark in brackets."""
    plain = _REMARK.sub("", unicodedata.normalize("NFKC", header)).replace("#", "no")
    return re.sub(r"[\W_]+", "", plain.casefold())


def header_unit(header: str) -> str | None:
    """Return the time unit that a header names, as in `Travel time (s)` or `time_min`."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", header)
    last = words[-1].lower() if words else ""
    return next((unit for unit, names in _UNITS.items() if last in names.split()), None)


@dataclass(frozen=True)
class TableSchema:
    """A kind of table: its columns with their synonyms. It must have one set of each `needs`."""

    name: str
    columns: Mapping[str, str]
    needs: Sequence[Sequence[tuple[str, ...]]]

    @cached_property
    def _by_synonym(self) -> dict[str, str]:
        return {key: ours for ours, keys in self.columns.items() for key in keys.split()}

    def owns(self, ours: str) -> bool:
        """Return whether `--columns OURS=...` refers to this kind of table."""
        table, _, column = ours.rpartition(".")
        return (
            table or next((s.name for s in SCHEMAS if column in s.columns), self.name)
        ) == self.name

    def match(
        self, header: Sequence[str], mapping: Mapping[str, str], synonyms: bool = True
    ) -> dict[str, list[int]]:
        """Find each column's positions in the header: by mapping, else by name, else synonym."""
        keys, found = [normalise_header(name) for name in header], dict[str, list[int]]()
        for name, theirs in mapping.items():
            table, _, ours = name.rpartition(".")
            if ours in self.columns and table in ("", self.name):
                exact = [at for at, given in enumerate(header) if given == theirs]
                alike = [
                    at for at, key in enumerate(keys) if key and key == normalise_header(theirs)
                ]
                if exact or alike or self.owns(name):
                    found[ours] = exact or alike
        own_names = {normalise_header(ours): ours for ours in self.columns}
        for names in (own_names, self._by_synonym) if synonyms else (own_names,):
            settled, taken = set(found), {at for places in found.values() for at in places}
            for at, key in enumerate(keys):
                if key in names and names[key] not in settled and at not in taken:
                    found.setdefault(names[key], []).append(at)
        if len(ids := found.get("id", [])) > 1 and len({keys[at] for at in ids}) == len(ids):
            found["id"] = [min(ids, key=lambda at: self.columns["id"].split().index(keys[at]))]
        return {ours: places for ours, places in found.items() if places}

    def is_satisfied_by(self, columns: Mapping[str, object]) -> bool:
        return all(any(set(each) <= columns.keys() for each in need) for need in self.needs)


def _joined(*parts: str) -> str:
    """Concatenate every combination of one word from each part. A dash is the empty word."""
    words = product(*(part.split() for part in parts))
    return " ".join("".join(each).replace("-", "") for each in words)


def _either_way(first: str, second: str) -> str:
    return f"{_joined(first, second)} {_joined(second, first)}"


def _ends(name: str, words: str) -> dict[str, str]:
    return {
        name: _joined(words, "- id node nodeid stop stopid location locationid"),
        f"{name}_lat": _either_way(words, "lat latitude"),
        f"{name}_lon": _either_way(words, "lon lng long longitude"),
    }


_ORIGIN = "origin orig o pickup pick pu from start source board"
_DESTINATION = "destination dest d dropoff drop do to end target alight"
_NUMBER = "id no nr num number ref"
_WITH_UNIT = "- s sec secs seconds min mins minutes hours hhmm"
_NODES = ("origin", "destination")
COORDINATES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")

REQUESTS = TableSchema(
    "requests",
    {
        "id": _joined("request trip booking order ride job reservation", f"{_NUMBER} -"),
        **_ends("origin", _ORIGIN),
        **_ends("destination", _DESTINATION),
        "earliest": _joined("earliest early", "- pickup pu departure", "- time")
        + " pickupearliest windowstart pickupwindowstart twstart readytime",
        "latest": _joined("latest late", "- pickup pu departure", "- time")
        + " pickuplatest windowend pickupwindowend twend",
        "time": _joined(
            "- pickup pu request requested requestedpickup departure depart start scheduled sched "
            "sch scheduledpickup trip tripstart tpeppickup lpeppickup trippickup",
            "time datetime timestamp",
            _WITH_UNIT,
        )
        + " schtimeinhhmmss",
        "passengers": _joined("- num noof numberof total", "pax passengers riders persons people")
        + " passengercount paxcount ridercount party partysize groupsize seats load passengertypes",
        "kind": "type triptype requesttype bookingtype tripkind",
        "day": _joined("- l service trip travel pickup operating", "date day"),
        "rider": _joined("rider client customer", f"{_NUMBER} name -") + " passengerid userid",
        "origin_zone": _joined(_ORIGIN, "zone zoneid taz zip"),
        "destination_zone": _joined(_DESTINATION, "zone zoneid taz zip"),
        "dropoff_earliest": _joined("earliest", "dropoff arrival", "- time"),
        "dropoff_latest": _joined("latest", "dropoff arrival", "- time"),
        "dwell": "dwelltime",
        "max_ride": "maxridetime maximumridetime",
        **dict.fromkeys(("penalty", "max_coriders", "promised", "vehicle"), ""),
        **dict.fromkeys(("booked", "cancelled"), ""),
    },
    [
        [_NODES, COORDINATES, ("origin_zone", "destination_zone")],
        [("earliest", "latest"), ("time",)],
    ],
)
FLEET = TableSchema(
    "fleet",
    {
        "id": _joined("vehicle veh bus van car fleet", f"{_NUMBER} name -") + " name",
        **_ends("start", "start origin depot garage home"),
        **_ends("end", "end destination"),
        "capacity": "seats cap seatingcapacity seatcount maxpassengers",
        "earliest": "shiftstart starttime availablefrom pullout",
        "latest": "shiftend endtime availableuntil availableto pullin",
        "max_duration": "maximumduration maxrouteduration",
        "cost": "fixedcost",
        "kind": "",
        "km_cost": "costperkm",
        "booked": "",
    },
    [[("id",)]],
)
_DRIVE = "travel drive freeflow link"
LINKS = TableSchema(
    "network",
    {
        "from": _joined("from source origin start tail init u", "- node nodeid id"),
        "to": _joined("to target destination end head term v", "- node nodeid id"),
        "seconds": "sec secs",
        "minutes": "min mins",
        "travel_time": _joined(f"- {_DRIVE}", "time duration", _WITH_UNIT)
        + f" {_joined(_DRIVE, 'seconds minutes hours')} hours cost",
    },
    [[("from", "to")], [("seconds",), ("minutes",), ("travel_time",)]],
)
_POINTS = {
    "id": _joined("node zone location stop", f"{_NUMBER} -") + " osmid taz",
    "lat": _either_way("- centroid stop", "lat latitude"),
    "lon": _either_way("- centroid stop", "lon lng long longitude"),
    "x": "xcoord",
    "y": "ycoord",
}
CENTROIDS = TableSchema("centroids", _POINTS, [[("id",)], [("lat", "lon"), ("y", "x")]])
NODES = TableSchema("nodes", _POINTS, CENTROIDS.needs)
TRAFFIC = TableSchema(
    "traffic", dict.fromkeys(("time", "factor", "from", "to"), ""), [[("time", "factor")]]
)
SCHEMAS = (REQUESTS, FLEET, LINKS, CENTROIDS, TRAFFIC)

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
