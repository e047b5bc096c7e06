"""The settings that settle what a file leaves open."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer

from flexride.core.reading.columns import LINKS, parse_mapping
from flexride.core.settings import Minute, Settings


class Reading(Settings):
    columns: tuple[str, ...] = Field(default=(), description="Each as OURS=THEIRS.")
    skip_bad_rows: bool = Field(default=False, description="List bad rows, and go on.")
    centroids: Path | None = Field(default=None, description="Where the zones of trips lie.")
    encoding: str | None = Field(default=None, description="Of a table that is not Unicode.")
    sheet: str | None = Field(default=None, description="Of a workbook with several tables.")
    decimal: Literal["point", "comma"] | None = Field(default=None, description="As in 1.5 or 1,5.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="Of a date like 01/02/24."
    )
    time_unit: Literal["seconds", "minutes", "hours", "days", "hhmm"] | None = Field(
        default=None, description="Of times that are plain numbers."
    )
    link_unit: Literal["seconds", "minutes", "hours"] | None = Field(
        default=None, description="Of a network's times."
    )
    timezone: str | None = Field(default=None, description="For Unix times and UTC offsets.")
    day_start: Minute | None = Field(
        default=None, ge=0, lt=1440, description="Earlier times belong to the day before."
    )
    swap_lat_lon: bool | None = Field(default=None, description="In the request table.")
    snap_km: float = Field(default=0.5, ge=0, description="Further from a node gets a warning.")
    sort_rows: bool = Field(default=True, description="By id, so that their order decides nothing.")
    verbatim: bool = Field(default=False, description="No synonyms or guesses.")
    od_trips: int = Field(default=100, ge=1, le=1_000_000, description="A day, from a trip table.")
    od_days: int = Field(default=1, ge=1, le=1000, description="Days drawn from a trip table.")
    od_start: Minute = Field(default=420.0, ge=0, le=2880, description="When those trips begin.")
    od_minutes: float = Field(default=120.0, gt=0, le=2880, description="How long they go on.")
    od_seed: int = Field(default=0, ge=0, description="For drawing them.")

    @field_validator("columns", mode="before")
    @classmethod
    def _as_pairs(cls, given: Any) -> Any:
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
    def _only_if_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored runs, studies and journals that name none of these still match their settings."""
        usual = [n for n, f in Reading.model_fields.items() if getattr(self, n) == f.default]
        return {name: value for name, value in dump(self).items() if name not in usual}

    @property
    def mapping(self) -> dict[str, str]:
        return dict(map(parse_mapping, self.columns))

    def for_network(self) -> "Reading":
        """Only what bears on a network, since tables that flexride wrote need none of the rest."""
        own = [pair for pair in self.columns if LINKS.owns(pair.partition("=")[0])]
        kept = ("skip_bad_rows", "encoding", "sheet", "decimal", "link_unit")
        return Reading(columns=tuple(own), **{name: getattr(self, name) for name in kept})


USUAL = Reading()
