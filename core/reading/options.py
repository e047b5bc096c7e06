"""The settings that control how input files are read."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer

from flexride.core.reading.schemas import LINKS, NODES, parse_mapping
from flexride.core.settings import Minute, Settings


class ReadOptions(Settings):
    columns: tuple[str, ...] = ()
    """Column names, each as OURS=THEIRS; in Python or TOML, a table of ours to theirs."""
    skip_bad_rows: bool = False
    """Skip bad rows with a warning."""
    centroids: Path | None = None
    """Path of a table of zone centroids, with `id`, `lat` and `lon`."""
    encoding: str | None = None
    """Code page of a table that is not Unicode, such as cp1250."""
    sheet: str | None = None
    """Worksheet, or file of a zip archive, to read. If unset, the one that has the columns."""
    decimal: Literal["point", "comma"] | None = None
    """Decimal mark. The other mark may then group thousands."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Order of day, month and year in a date like 01/02/24."""
    time_unit: Literal["seconds", "minutes", "hours", "days", "hhmm", "hhmmss", "h.mm"] | None = (
        None
    )
    """Unit of times of day that are plain numbers, in every table. 7:05 is 705 in `hhmm`, and 7.05
    in `h.mm`. If unset, minutes, provided that they fit the table."""
    link_unit: Literal["seconds", "minutes", "hours"] | None = None
    """Time unit of a matrix, a TNTP file, or a link column that names none."""
    length_unit: Literal["m", "km", "ft", "mi"] | None = None
    """Unit of a link table's lengths, if its header names none."""
    speed_unit: Literal["kph", "mph", "mps"] | None = None
    """Unit of a link table's speeds, if its header names none. If unset, mph goes with lengths in
    miles or feet, and kph with others."""
    ignore_case: bool | None = None
    """Whether ids that differ only in case are the same. If unset, the data decides, with a
    warning."""
    timezone: str | None = None
    """Time zone for Unix times, times with a UTC offset and days on which the clocks change, such
    as America/New_York. If unset, clock times are kept as written."""
    day_start: Minute | None = Field(default=None, ge=0, lt=1440)
    """Earlier times belong to the day before; in minutes or HH:MM. If unset, it is inferred."""
    swap_lat_lon: bool | None = None
    """Whether the request table's latitudes and longitudes are swapped. For other tables, use
    `columns`."""
    snap_km: float = Field(default=0.5, ge=0)
    """Warn of places more than this many km from the network."""
    sort_rows: bool = True
    """Sort rows by id. If false, the file's order breaks ties; that is the default for an
    environment that you make yourself."""
    verbatim: bool = False
    """Use no column synonyms in request and fleet tables, and make no guesses about midnight,
    units of time, spellings of ids or coordinates."""
    od_trips: int = Field(default=100, ge=1, le=1_000_000)
    """Trips per day to sample from a TNTP trip table."""
    od_days: int = Field(default=1, ge=1, le=1000)
    """Days to sample from a TNTP table."""
    od_start: Minute = Field(default=420.0, ge=0, le=2880)
    """When the sampled trips begin, in minutes or HH:MM."""
    od_minutes: float = Field(default=120.0, gt=0, le=2880)
    """Minutes over which the sampled trips are spread."""
    od_seed: int = Field(default=0, ge=0)
    """Seed for sampling from a TNTP trip table."""

    @field_validator("columns", mode="before")
    @classmethod
    def _as_pairs(cls, given: object) -> tuple[str, ...]:
        if isinstance(given, Mapping):
            pairs = [f"{ours}={theirs}" for ours, theirs in given.items()]
        else:
            texts = given if isinstance(given, list | tuple) else [given]
            # A header may hold a comma, so only one before another assignment separates.
            pairs = [pair for text in texts for pair in re.split(r",(?=[^,=]+=)", str(text))]
        return tuple("=".join(parse_mapping(pair)) for pair in pairs)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
        except LookupError:
            raise ValueError("input should be a code page such as cp1250") from None
        return name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("input should be a zone such as America/New_York") from None

    @model_serializer(mode="wrap")
    def _omit_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        """Omit defaults, so that stored runs, studies and journals without them still match."""
        usual = [n for n, f in ReadOptions.model_fields.items() if getattr(self, n) == f.default]
        return {name: value for name, value in dump(self).items() if name not in usual}

    @property
    def mapping(self) -> dict[str, str]:
        return dict(map(parse_mapping, self.columns))

    def for_network(self) -> "ReadOptions":
        """Keep only the options for networks, since tables that flexride wrote need no others."""
        named = ((pair, pair.partition("=")[0]) for pair in self.columns)
        own = [pair for pair, ours in named if LINKS.owns(ours) or NODES.owns(ours)]
        kept = ["skip_bad_rows", "encoding", "sheet", "decimal", "ignore_case"]
        kept += ["link_unit", "length_unit", "speed_unit"]
        return ReadOptions(columns=tuple(own), **{name: getattr(self, name) for name in kept})


DEFAULT_READ_OPTIONS = ReadOptions()
