"""The flexible-bus simulator, which owns the episodes' arrays and calls the kernels on them."""

import operator
from collections.abc import Sequence

import numpy as np

from flexride.core.flexbus.actions import TimedAction, action_count
from flexride.core.flexbus.itinerary import Visit
from flexride.core.flexbus.state import BUS, HIDDEN, REQUEST, STOP, FlexBusState, Integers, Records
from flexride.core.network import Matrix
from flexride.envs.flexbus.kernels import MODES, ObservationMode, restart_ended, step_batch
from flexride.envs.flexbus.observations import FEATURES, URGENCY_HEAD
from flexride.envs.flexbus.shortlist import CHOICES, COLUMNS, observe_shortlists
from flexride.envs.flexbus.types import (
    CLOCK,
    DROP,
    LEG,
    REWARD,
    EpisodeBatch,
    InitialStates,
    Observations,
)


def observation_shape(mode: ObservationMode, slots: int) -> tuple[int, ...]:
    if mode == "shortlist":
        return 1 + CHOICES, COLUMNS
    return (1 + slots, FEATURES) if mode == "features" else (URGENCY_HEAD + 2 * slots,)


class FlexBusSimulator:
    """Plays `episodes` at once, each starting from the next of `situations` in turn.

    The situations share their rules. The arrays have a row for each of `vehicles`, by default
    the largest fleet among them, and the buses that a situation lacks are off duty.
    """

    def __init__(
        self,
        situations: Sequence[FlexBusState],
        slots: int,
        mode: ObservationMode,
        episodes: int = 1,
        vehicles: int | None = None,
    ) -> None:
        first, buses = situations[0], vehicles or max(len(each.buses) for each in situations)
        self._days = _stack(situations, buses)
        requests, rules = self._days.requests.shape[1], first.rules
        self._shared: Matrix | None = first.travel
        self.batch = EpisodeBatch(
            first.travel[None],
            first.stops[None],
            rules,
            clocks=np.zeros(episodes, CLOCK),
            requests=np.zeros((episodes, requests), REQUEST),
            waited_until=np.zeros((episodes, requests)),
            slots=np.zeros((episodes, slots), np.int64),
            buses=np.zeros((episodes, buses), BUS),
            legs=np.zeros((episodes, buses), LEG),
            riders=np.zeros((episodes, buses, rules.capacity), np.int64),
            masks=np.zeros((episodes, buses, action_count(slots, rules.depots)), np.int8),
            drops=np.zeros(rules.capacity + 1, DROP),
        )
        self.rewards = np.zeros(episodes, REWARD)
        self._mode, self._shortlists = MODES.index(mode), mode == "shortlist"
        self._shape = (episodes, buses, *observation_shape(mode, slots))
        self._day = 0
        self._store_networks(self._days, situations, range(len(situations)), len(situations))

    @property
    def done(self) -> bool:
        """Whether the first episode has ended."""
        return bool(self.batch.clocks["done"][0])

    @property
    def objective(self) -> float:
        """The first episode's objective so far."""
        return float(self.rewards["objective"][0])

    def situation(self, episode: int = 0) -> FlexBusState:
        """Return a copy of what is known now in an episode."""
        batch, clock = self.batch, self.batch.clocks[episode]
        requests = batch.requests[episode, : clock["size"]]
        known = requests[requests["status"] != HIDDEN]
        buses = batch.buses[episode, : clock["fleet"]].copy()
        network, count = clock["network"], clock["stops"]
        travel = np.ascontiguousarray(batch.travel[network, :count, :count])
        stops, now, closes = batch.stops[network, :count], clock["now"], clock["closes"]
        return FlexBusState(travel, stops, batch.rules, known, buses, float(now), float(closes))

    def reset(self) -> Observations:
        self.batch.clocks["done"] = True
        return self.restart_ended(np.empty(self._shape, np.float32))

    def step(self, actions: Integers) -> Observations:
        """Step with [episodes, buses] actions. `rewards` and `batch.masks` change in place."""
        out = np.empty(self._shape, np.float32)
        step_batch(self.batch, actions, self.rewards, self._mode, _flat(out))
        if self._shortlists:
            observe_shortlists(self.batch, np.ones(len(out), np.bool_), _flat(out))
        return out

    def step_single(self, actions: Sequence[int]) -> Observations:
        """Step a simulator that has a single episode. The actions may be timed."""
        encoded = np.array([[operator.index(action) for action in actions]], np.int64)
        for bus, action in enumerate(actions):
            if isinstance(action, TimedAction):
                leg = self.batch.legs[0, bus]
                leg["not_before"], leg["moves"] = action.at, action.stop is not None
                leg["goal"] = action.stop or 0
        return self.step(encoded)

    def restart_ended(self, out: Observations) -> Observations:
        self._day = self._restart(self._days, self._day, out)
        return out

    def restart_ended_from(self, situations: Sequence[FlexBusState], out: Observations) -> None:
        """Restart each ended episode from one of these situations, and not from the first ones.

        The simulator must have been made with one situation for each episode.
        """
        batch = self.batch
        days = _stack(situations, batch.buses.shape[1])
        if (more := days.requests.shape[1] - batch.requests.shape[1]) > 0:
            self.batch = batch._replace(
                requests=_widened(batch.requests, more),
                waited_until=_widened(batch.waited_until, more),
            )
        ended = np.flatnonzero(batch.clocks["done"]).tolist()
        self._store_networks(days, situations, ended, len(batch.clocks))
        self._restart(days, 0, out)

    def _restart(self, days: InitialStates, first: int, out: Observations) -> int:
        ended = self.batch.clocks["done"].copy()
        following = restart_ended(self.batch, days, first, self._mode, _flat(out))
        if self._shortlists:
            observe_shortlists(self.batch, ended, _flat(out))
        return following

    def _store_networks(
        self,
        days: InitialStates,
        situations: Sequence[FlexBusState],
        rows: Sequence[int],
        networks: int,
    ) -> None:
        """Give the days their own `rows` among the `networks`, unless all days share one."""
        if all(situation.travel is self._shared for situation in situations):
            return
        travel, stops = self.batch.travel, self.batch.stops
        size, needed = stops.shape[1], int(days.clocks["stops"].max())
        if self._shared is not None or needed > size:
            needed = max(needed, size)
            travel, stops = np.zeros((networks, needed, needed)), np.zeros((networks, needed), STOP)
            travel[:, :size, :size], stops[:, :size] = self.batch.travel, self.batch.stops
            self.batch = self.batch._replace(travel=travel, stops=stops)
        if self._shared is not None:
            self._shared, self.batch.clocks["network"] = None, np.arange(len(self.batch.clocks))
        for row, situation in zip(rows, situations, strict=True):
            count = len(situation.stops)
            travel[row, :count, :count], stops[row, :count] = situation.travel, situation.stops
        days.clocks["network"] = rows


class ItineraryRecorder:
    """Records the visits of a simulator's single episode. Call `record` after each step."""

    def __init__(self, simulator: FlexBusSimulator) -> None:
        self._legs = simulator.batch.legs  # not a view, which pickling would detach
        self._snapshots: list[bytes] = []

    def record(self) -> None:
        self._snapshots.append(self._legs.tobytes())

    def itineraries(self) -> list[list[Visit]]:
        buses = self._legs.shape[1]
        itineraries: list[list[Visit]] = [[] for _ in range(buses)]
        snapshots = np.frombuffer(b"".join(self._snapshots), LEG).reshape(-1, buses)
        for legs in snapshots[["count", "kind", "target", "ends_at"]].tolist():
            for visits, (count, kind, target, time) in zip(itineraries, legs, strict=True):
                del visits[count:]  # a bus that was released takes its last leg back
                if count > len(visits):
                    visits.append(Visit(kind, target, time))
        return itineraries


def _flat(observations: Observations) -> Observations:
    return observations.reshape(*observations.shape[:2], -1)


def _widened(array: Records, columns: int) -> Records:
    wider = np.zeros((len(array), array.shape[1] + columns), array.dtype)
    wider[:, :-columns] = array
    return wider


def _stack(situations: Sequence[FlexBusState], vehicles: int) -> InitialStates:
    clocks: Records = np.zeros(len(situations), CLOCK)
    clocks["now"] = clocks["opens"] = [situation.now for situation in situations]
    clocks["closes"] = [situation.closes for situation in situations]
    clocks["size"] = [len(situation.requests) for situation in situations]
    clocks["fleet"] = [len(situation.buses) for situation in situations]
    clocks["stops"] = [len(situation.stops) for situation in situations]
    requests = np.zeros((len(situations), clocks["size"].max()), REQUEST)
    buses = np.zeros((len(situations), vehicles), BUS)
    for day, situation in enumerate(situations):
        requests[day, : len(situation.requests)] = situation.requests
        buses[day, : len(situation.buses)] = situation.buses
    return InitialStates(clocks, requests, buses)
