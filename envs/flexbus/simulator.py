"""The flexible-bus simulator, which owns the episodes' arrays and calls the kernels on them."""

import operator
from collections.abc import Sequence

import numpy as np

from flexride.core.flexbus.actions import TimedAction, action_count
from flexride.core.flexbus.itinerary import Visit
from flexride.core.flexbus.state import BUS, HIDDEN, REQUEST, FlexBusState, Integers, Records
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

    The situations share their stops, rules and number of buses.
    """

    def __init__(
        self,
        situations: Sequence[FlexBusState],
        slots: int,
        mode: ObservationMode,
        episodes: int = 1,
    ) -> None:
        first, self._days = situations[0], _stack(situations)
        buses, requests, rules = len(first.buses), self._days.requests.shape[1], first.rules
        self.batch = EpisodeBatch(
            first.travel,
            first.stops,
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
        known, buses = requests[requests["status"] != HIDDEN], batch.buses[episode].copy()
        now, closes = float(clock["now"]), float(clock["closes"])
        return FlexBusState(batch.travel, batch.stops, batch.rules, known, buses, now, closes)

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
        ended = self.batch.clocks["done"].copy()
        self._day = restart_ended(self.batch, self._days, self._day, self._mode, _flat(out))
        if self._shortlists:
            observe_shortlists(self.batch, ended, _flat(out))
        return out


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


def _stack(situations: Sequence[FlexBusState]) -> InitialStates:
    clocks: Records = np.zeros(len(situations), CLOCK)
    clocks["now"] = clocks["opens"] = [situation.now for situation in situations]
    clocks["closes"] = [situation.closes for situation in situations]
    clocks["size"] = [len(situation.requests) for situation in situations]
    requests = np.zeros((len(situations), clocks["size"].max()), REQUEST)
    buses = np.zeros((len(situations), len(situations[0].buses)), BUS)
    for day, situation in enumerate(situations):
        requests[day, : len(situation.requests)], buses[day] = situation.requests, situation.buses
    return InitialStates(clocks, requests, buses)
