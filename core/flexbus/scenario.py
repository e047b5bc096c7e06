"""A scenario: the stops, travel times and demand rates from which days are generated."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from flexride.core.errors import InputError
from flexride.core.files import StrPath, read_json, require_format, write_atomically

SCENARIO_FORMAT = 1
MAX_SCENARIO_REQUESTS = 10_000

NonNegative = Annotated[float, Field(ge=0)]
Weights = Annotated[list[NonNegative], Field(min_length=1)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class TimeBand(_Part):
    """The demand from `start` on, in a gravity model.

    Trips between two stops are in proportion to the origin's weight, times the destination's
    weight, times the deterrence of their travel time.

    Attributes:
        start: Minutes since midnight.
        rates: The mean requests of a day in each of the band's intervals.
        reserved_share: The share of reservations.
        origins: A weight for each stop.
        destinations: A weight for each stop.
        deterrence: A weight for each class of travel times.
    """

    start: NonNegative
    rates: Weights
    reserved_share: float = Field(ge=0, le=1)
    origins: Weights
    destinations: Weights
    deterrence: Weights


class Scenario(_Part):
    """A summary of many days of a flexible-bus service, which holds no trip.

    Attributes:
        source: What it was fitted to, and whom to credit.
        stops: The stops' names.
        depots: Those of them that are depots.
        coordinates: The (lat, lon) of the stops for maps, if they are nodes of a road network.
        opens: When service opens, in minutes since midnight.
        closes: When it closes.
        interval: The minutes to which a rate applies.
        count_deviation: The standard deviation of a day's number of requests.
        party_shares: The shares of parties of 1, 2, ... passengers.
        window_quantiles: Equally spaced quantiles of the minutes from earliest to latest.
        class_limits: The seconds of travel at which each class after the first begins.
        bands: The demand by time of day.
        seconds: The travel times from each stop to each.
    """

    format: int = SCENARIO_FORMAT
    source: str
    stops: list[str] = Field(min_length=2)
    depots: list[str] = Field(min_length=1)
    coordinates: dict[str, tuple[float, float]] = {}
    opens: NonNegative
    closes: NonNegative
    interval: float = Field(ge=1)
    count_deviation: float = Field(ge=0, le=MAX_SCENARIO_REQUESTS)
    party_shares: Weights
    window_quantiles: Weights
    class_limits: list[NonNegative]
    bands: list[TimeBand] = Field(min_length=1)
    seconds: list[list[Annotated[int, Field(ge=0, le=10**6)]]]

    @property
    def mean_requests(self) -> float:
        return sum(sum(band.rates) for band in self.bands)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count, rows = len(self.stops), self.seconds
        _require(len(set(self.stops)) == count, "stops must differ")
        _require(set(self.depots) <= set(self.stops), "depots must be among the stops")
        _require(self.coordinates.keys() <= set(self.stops), "coordinates must be those of stops")
        _require(self.opens < self.closes, "opens must be before closes")
        _require({len(rows), *map(len, rows)} == {count}, f"seconds must be {count} by {count}")
        _require(not any(row[at] for at, row in enumerate(rows)), "seconds needs a diagonal of 0")
        _require(self.class_limits == sorted(self.class_limits), "class_limits must ascend")
        windows = self.window_quantiles
        _require(windows == sorted(windows), "window_quantiles must ascend")
        _require(any(self.party_shares), "party_shares must not all be 0")
        _require(
            0 < self.mean_requests <= MAX_SCENARIO_REQUESTS,
            f"the rates must add up to more than 0, and at most {MAX_SCENARIO_REQUESTS:,}",
        )
        for band in self.bands:
            _require(
                len(band.origins) == len(band.destinations) == count,
                "origins and destinations need a weight for each stop",
            )
            _require(
                len(band.deterrence) == len(self.class_limits) + 1,
                "deterrence needs a weight for each class",
            )
        return self

    def write(self, path: StrPath) -> None:
        """Write the scenario as JSON with a line for each key, whole or not at all."""
        keys = type(self).model_fields
        lines = (self.model_dump_json(include={key})[1:-1] for key in keys)
        write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ValueError(rule)


def read_scenario(path: StrPath) -> Scenario:
    """Read a scenario file, or raise `InputError` with what is wrong in it."""
    content = read_json(path)
    require_format(path, content.get("format"), SCENARIO_FORMAT)
    try:
        return Scenario.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        cause = f"{key}: {first['msg']}" if key else first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path}: not a scenario: {cause}") from None
