"""Provides the days that the flexible-bus environment plays, from a table or at random."""

import numpy as np

from flexride.core.errors import InputError
from flexride.core.flexbus.instance import FlexBusInstance, make_instance
from flexride.core.flexbus.rules import RevealMode
from flexride.core.flexbus.state import FlexBusState, initial_state
from flexride.core.requests import Request, require_day
from flexride.envs.days import DaySource, Episode, Split, digest_of_trips
from flexride.envs.flexbus.demand import BuiltInDemand, Demand
from flexride.envs.flexbus.recorded_demand import RecordedDemand
from flexride.envs.flexbus.scenario_demand import ScenarioDemand
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.envs.flexbus.user_demand import UserDemand

_KEPT_TIMES = 2**25  # travel times of the recorded days that are kept ready, which take 256 MB


class FlexBusDaySource(DaySource[FlexBusEnvSettings, FlexBusInstance]):
    """The days of a table or folder, or days of a scenario, a user's generator or Sioux Falls.

    Attributes:
        recorded: The days of the table or folder, if there is one.
        is_built_in: Whether the days are generated on Sioux Falls.
        is_one_day: Whether all episodes are the same.
    """

    other_days_hint = "judge it with the train_days of its run, or on another table"

    def __init__(self, settings: FlexBusEnvSettings) -> None:
        super().__init__(settings)
        self.demand = demand = _demand_for(settings)
        self.recorded = recorded = demand if isinstance(demand, RecordedDemand) else None
        self.days: list[str] = list(recorded.days) if recorded else []
        self.depots, self.is_built_in = demand.depots, isinstance(demand, BuiltInDemand)
        self._count = settings.sample if recorded else settings.request_count
        self._is_whole = bool(recorded) and not (self._count or settings.request_range)
        self._is_whole &= not settings.vehicle_range
        self.is_sampled = bool(recorded) and not self._is_whole
        self.is_one_day = self._is_whole and len(self.days) == 1
        self._rules = settings.replace(opens=demand.hours[0], closes=demand.hours[1])
        self._kept: dict[str, FlexBusInstance] = {}
        self._kept_states: dict[FlexBusInstance, FlexBusState] = {}
        self._room = _KEPT_TIMES
        if self.is_one_day:
            self.day(Episode(0))  # A bad request is reported at once.

    def names(self, split: Split) -> list[str | None]:
        """Return the days of a split. The setting `split` replaces `train` and `test`."""
        if self.recorded is None:
            return []
        if len(self.days) == 1:
            return [self.settings.day]
        if split == "validation":
            return [*self.recorded.names(split)]
        if not (names := self.recorded.names(played := self.settings.split or split)):
            raise InputError(
                f"{self.settings.requests}: none of its {len(self.days)} days is left for the "
                f"split {played}; change train_days or validation_days"
            )
        return [*names]

    def choose_day(self, rng: np.random.Generator, day: object) -> str | None:
        """Return the name of the day that a reset's option asks for, or else draw one."""
        if day is not None:
            return self._require_day(str(day))
        return self.choose_training_day(rng)

    def choose_training_day(self, rng: np.random.Generator) -> str | None:
        if self.settings.train_days == 0 and self.settings.split is None and self.days[1:]:
            return self.days[int(rng.integers(len(self.days)))]  # All are test days.
        return super().choose_training_day(rng)

    def fingerprint(self, episode: Episode) -> str:
        day = self.day(episode)
        if self.demand.hours == (self.settings.opens, self.settings.closes):
            return day.fingerprint()
        return f"{day.fingerprint()}-{day.opens:g}-{day.closes:g}"

    def trips_fingerprint(self, name: str | None) -> str:
        return digest_of_trips(self.recorded_trips(name))

    def recorded_trips(self, name: str | None) -> list[Request]:
        """Return all the trips of one of the table's days, of which an episode may draw some."""
        assert self.recorded is not None
        return self.recorded.days[self._require_day(name)]

    def draw(self, rng: np.random.Generator, name: str | None = None) -> FlexBusInstance:
        day, settings = self._require_day(name), self.settings
        if day in self._kept:
            return self._kept[day]
        vehicles = _draw_within(rng, settings.vehicle_range) or settings.vehicles
        count = _draw_within(rng, settings.request_range) or self._count
        requests = self.demand.requests(rng, day, count)
        instance = make_instance(
            self.demand.network_for(requests),
            requests,
            self.depots,
            vehicles,
            self._rules,
            self.reveal,
            settings.waypoints,
            one_of_many=not (self.is_one_day or self.is_built_in),
        )
        if self._is_whole and self._room > 0:
            self._kept[day], self._room = instance, self._room - instance.travel.size
            self._kept_states[instance] = initial_state(instance)
        return instance

    def initial_state(self, rng: np.random.Generator, name: str | None) -> FlexBusState:
        """Draw a day as the simulator takes it. Its arrays are shared, and must not be changed."""
        instance = self.draw(rng, name)
        return self._kept_states.get(instance) or initial_state(instance)

    def training_states(self, rng: np.random.Generator, count: int) -> list[FlexBusState]:
        """Draw `count` training days as the simulator takes them."""
        return [self.initial_state(rng, self.choose_training_day(rng)) for _ in range(count)]

    def training_fingerprints(self) -> list[str]:
        """Return the fingerprints of a table's training days. Generated days have none."""
        return sorted(map(self.trips_fingerprint, self.names("train")))

    @property
    def reveal(self) -> RevealMode:
        static = self.is_built_in and self.settings.demand == "static"
        return self.settings.reveal or ("start" if static else "submit")

    @property
    def slots(self) -> int:
        settings = self.settings
        if settings.slots != "all":
            return settings.slots
        if settings.request_range:
            return settings.request_range[1]
        return self._count or self.demand.usual_maximum

    def _require_day(self, name: str | None) -> str:
        if (table := self.settings.requests) is None:
            if name is not None:
                raise InputError("a day can be chosen only from a request table")
            return ""
        assert self.recorded is not None
        return require_day(table, self.recorded.days, name or None)


def _demand_for(settings: FlexBusEnvSettings) -> Demand:
    if settings.requests is not None:
        return RecordedDemand(settings)
    for key in ("sample", "train_days", "validation_days", "split"):
        if getattr(settings, key) is not None:
            raise InputError(f"the setting {key} needs a request table")
    if settings.scenario is not None:
        return ScenarioDemand(settings)
    return BuiltInDemand(settings) if settings.generator is None else UserDemand(settings)


def _draw_within(rng: np.random.Generator, ends: tuple[int, int] | None) -> int | None:
    return None if ends is None else int(rng.integers(ends[0], ends[1] + 1))
