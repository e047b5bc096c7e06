"""Days from a user's own generator, whose requests are checked."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from flexride.core.data_settings import canonical_place
from flexride.core.errors import InputError
from flexride.core.flexbus.instance import check_requests
from flexride.core.network import parse_place
from flexride.core.requests import Request
from flexride.core.settings import Minute, Settings
from flexride.core.user_code import call_user_code, import_callable
from flexride.envs.flexbus.demand import Demand, sampled
from flexride.envs.flexbus.settings import FlexBusEnvSettings

_TRIAL_DAYS, _TRIAL_SEED = 10, (0, 0, 1)  # No integer seed gives the same stream.


class _Row(Settings):
    """A generated request, with the columns of a request table."""

    id: str | None = None
    origin: str
    destination: str
    earliest: Minute = Field(ge=0)
    latest: Minute | None = None
    passengers: int = 1
    kind: Literal["immediate", "reservation"] = "immediate"

    @field_validator("*", mode="before")
    @classmethod
    def _plain(cls, value: object) -> object:
        """Convert NumPy's values, and a place that is given as (lat, lon)."""
        value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        return ",".join(map(str, value)) if isinstance(value, tuple | list) else value


class UserDemand(Demand):
    """The days that the function of the setting `generator` returns."""

    def __init__(self, settings: FlexBusEnvSettings) -> None:
        super().__init__(settings)
        generator = settings.generator
        assert generator is not None
        if None in self.hours:
            raise InputError("a generator needs fixed service hours; set opens and closes")
        if settings.day is not None:
            raise InputError("a day can be chosen only from a request table")
        self._generate = import_callable(generator) if isinstance(generator, str) else generator
        self._name = f"generator {getattr(self._generate, '__name__', generator)}"
        rng = np.random.default_rng(_TRIAL_SEED)
        days = [self.requests(rng, "", None) for _ in range(_TRIAL_DAYS)]
        on_a_map = settings.network is None and parse_place(days[0][0].origin)
        if on_a_map and not all(map(parse_place, self.depots)):
            raise InputError(f"{self._name}: trips with coordinates need --depot LAT,LON")
        for day in days:
            check_requests(self.network_for(day), day, settings)
        self.usual_maximum = 2 * max(map(len, days))

    def requests(self, rng: np.random.Generator, day: str, count: int | None) -> list[Request]:
        rows = call_user_code(self._generate, f"{self._name} failed", rng)
        if hasattr(rows, "to_dicts"):  # a table of polars
            rows = rows.to_dicts()
        elif hasattr(rows, "to_dict"):  # or of pandas
            rows = rows.to_dict("records")
        if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
            raise InputError(
                f"{self._name}: must return a list of requests, not {type(rows).__name__}"
            )
        listed: list[object] = call_user_code(list, f"{self._name} failed", rows)
        if not listed:
            raise InputError(f"{self._name}: returned no requests, and a day needs at least one")
        return sampled(rng, [self._request(row, at) for at, row in enumerate(listed, 1)], count)

    def _request(self, values: object, number: int) -> Request:
        where = f"{self._name}, request {number}"
        if not isinstance(values, Mapping):
            raise InputError(f"{where}: must be a dictionary, not {type(values).__name__}")
        for key in ("origin", "destination", "earliest"):
            if key not in values:
                raise InputError(f"{where}: has no {key}")
        try:
            row = _Row.of(values)
        except InputError as error:
            raise InputError(f"{where}: {str(error).replace('setting', 'key', 1)}") from None
        return Request(
            row.id or str(number),
            canonical_place(row.origin),
            canonical_place(row.destination),
            row.earliest,
            row.earliest + self.settings.window if row.latest is None else row.latest,
            row.passengers,
            row.kind == "reservation",
            where=where,
        )
