"""The booking desk, which offers and confirms pickup windows for real calls."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from threading import Event
from typing import Self

from flexride.agents.booking.baselines import DESK
from flexride.agents.protocol import Agent
from flexride.core.background import BackgroundWorker
from flexride.core.booking.days import (
    MAX_BOOKING_REQUESTS,
    parse_booking_request,
    read_booking_days,
)
from flexride.core.booking.demand import BookingDemand
from flexride.core.booking.history import BookingHistory
from flexride.core.booking.journal import BookingJournal
from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.errors import ActionError, InputError, RefusedError
from flexride.core.files import StrPath
from flexride.core.plan import Plan
from flexride.core.settings import Values
from flexride.core.tables import Row, format_clock
from flexride.core.travel_times import TravelTimes
from flexride.envs.actions import as_action
from flexride.envs.booking.settings import BookingEnvSettings
from flexride.envs.booking.simulator import BookingSimulator
from flexride.heuristics.booking.offline import compile_booking_kernels
from flexride.heuristics.booking.plans import plan_of
from flexride.problems.agent_loading import config_with_arguments, make_agent
from flexride.problems.booking.config import BookingConfig
from flexride.problems.booking.spec import BookingEnvSpec
from flexride.problems.spec import require_time_limit
from flexride.problems.wrappers import require_no_wrappers

Place = str | int | tuple[float, float]
Time = str | float

_RULES = BookingRules.model_fields.keys() - {"requests", "day"}
_ROUNDS = 10  # after each change; each works twice as long on the real routes as the last


@dataclass(frozen=True)
class Offer:
    """A pickup window, in minutes since midnight. Nothing is held until it is confirmed."""

    request: str
    window: Window
    _trip: BookingRequest

    def __str__(self) -> str:
        return f"pickup between {format_clock(self.window[0])} and {format_clock(self.window[1])}"


class BookingDesk:
    """One day's bookings, kept in a journal file. Any thread may call any method.

    Between calls, a background thread improves the routes. Use the desk as a context manager, or
    call `close`.

    Args:
        journal: The file of the bookings. An existing one is continued with its own rules.
        agent: What chooses the windows: an agent, a name or a run folder.
        **settings: Booking's settings. A new desk needs `depot`; `history` gives it past days.
            If `day` names the day that is booked, only the days before it are used.

    Raises:
        InputError: A setting is wrong or contradicts the journal, or the journal is in use.
    """

    def __init__(
        self, journal: StrPath, agent: Agent | str | Path = "dqn", **settings: object
    ) -> None:
        if "requests" in settings:
            raise InputError("a desk takes no requests; give past trips as history")
        self._journal = BookingJournal(journal)
        try:
            self._open(agent, settings)
        except BaseException:
            self._journal.close()
            raise
        self._background = BackgroundWorker(self._improve_routes, _ROUNDS)

    @property
    def bookings(self) -> dict[str, Window]:
        """The confirmed pickup window of each request."""
        with self._background.paused():
            return self._windows()

    def offer(
        self,
        request: str,
        origin: Place,
        destination: Place,
        time: Time | tuple[Time, Time],
        passengers: int = 1,
        *,
        choice: bool = True,
        now: Time | None = None,
    ) -> Offer:
        """Choose a pickup window for a caller. Nothing is held until it is confirmed.

        Args:
            request: A new id for the trip.
            origin: A node id, or latitude and longitude.
            destination: Likewise.
            time: The pickup time that is asked for, or the earliest and the latest.
            passengers: The seats that are needed.
            choice: Whether the caller accepts another window than the one around `time`.
            now: The time of the call. The default is the computer's clock.

        Raises:
            RefusedError: No vehicle could serve the trip.
            InputError: An argument is wrong, or the request is already booked.
        """
        cells: dict[str, object] = {
            "id": request,
            "origin": origin,
            "destination": destination,
            "passengers": passengers,
        }
        if isinstance(time, tuple | list) and len(time) == 2:
            cells["earliest"], cells["latest"] = time
        else:
            cells["time"] = time
        cells["kind"] = "reservation" if choice else "immediate"
        trip = parse_booking_request(cells, self._settings, self._simulator.booked.roads)
        progress = self._progress_at(now)
        with self._background.paused():
            if trip.id in (windows := self._windows()):
                raise InputError(f"request {trip.id} is booked; cancel it to change it")
            if len(windows) >= MAX_BOOKING_REQUESTS:
                raise RefusedError(f"the day is full, with {MAX_BOOKING_REQUESTS:,} trips")
            candidates, self._progress = self._simulator.candidates(trip, progress), progress
            actions = self._agent.act({DESK: candidates.observation()})
            if not isinstance(actions, Mapping) or DESK not in actions:
                raise ActionError(f'an agent must return {{"{DESK}": action}}, not {actions!r}')
            row = int(as_action(actions[DESK]))
            window, _ = candidates.choice(row if candidates.allows(row) else candidates.cheapest)
        return Offer(trip.id, window, trip)

    def confirm(self, offer: Offer) -> Window:
        """Book an offer, and return its window once that is on disk. Repeating it does no harm."""
        if not isinstance(offer, Offer):
            raise InputError(f"confirm takes what offer() has returned, not {offer!r}")
        trip, window, booked = offer._trip, offer.window, self._simulator.booked
        if window not in [self._settings.naive_window(trip), *self._settings.windows(trip)]:
            raise InputError(f"request {trip.id}: that window cannot have been offered here")
        with self._background.paused(changes=True):
            if trip.id in (windows := self._windows()):
                if (windows[trip.id], trip in booked.requests) != (window, True):
                    raise InputError(f"request {trip.id} is booked; cancel it to change it")
                return window
            self._simulator.book(trip, window)
            try:
                self._journal.confirm(trip, window)
            except BaseException:
                self._simulator.cancel(trip.id)
                raise
        return window

    def cancel(self, request: str) -> None:
        """Remove a booking, or raise `InputError` if there is none with this id."""
        request = str(request).strip()
        with self._background.paused(changes=True):
            if request not in self._windows():
                raise InputError(f"request {request} is not booked")
            self._journal.cancel(request)
            self._simulator.cancel(request)

    def plan(self, time_limit: float | None = None) -> Plan:
        """Return the checked routes as they stand, or after `time_limit` seconds of solving."""
        require_time_limit(time_limit)
        with self._background.paused():
            if time_limit is not None:
                self._simulator.finish(time_limit, self._threads)
            return plan_of(self._simulator.booked, {})

    def backup(self, path: StrPath) -> None:
        """Write a copy of the journal, which holds every booking so far and opens like any other.

        Raises:
            InputError: The file cannot be written, or it exists and is not an earlier backup.
        """
        with self._background.paused():
            self._journal.backup(path)

    def close(self) -> None:
        """Stop the background thread and release the journal."""
        self._background.close()
        self._journal.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, agent: Agent | str | Path, settings: Values) -> None:
        journal = self._journal
        stored = BookingConfig.with_current_names(journal.terms or {})
        config = BookingConfig.of(stored | BookingConfig.with_current_names(settings))
        if not config.depots:
            raise InputError("a new desk needs a depot")
        network = config.network and config.network.resolve()
        resolved = config.replace(depot=config.depots, network=network)
        rules = resolved.model_dump(mode="json", include=_RULES)
        for name, kept in stored.items():
            # A network may have moved, and the bookings are tested against it below.
            if rules[name] != kept and not (name == "network" and kept and network):
                raise InputError(f"{journal.path}: its bookings were made with {name} {kept!r}")
        config = config_with_arguments(agent, config)
        self._agent, self._threads = make_agent(agent, config), config.threads
        require_no_wrappers(self._agent, "a desk")
        self._settings = chosen = (
            BookingEnvSpec().config_for(self._agent, config).part(BookingEnvSettings)
        )
        roads = chosen.roads()
        compile_booking_kernels()
        self._simulator = BookingSimulator(chosen, roads, _past_demand(chosen, roads), config.seed)
        self._progress = self._progress_at(None)
        if journal.terms is None:
            journal.begin(resolved.model_dump(mode="json", include=_RULES, by_alias=True))
        for trip, window in journal.bookings():
            try:
                self._simulator.book(trip, window)
            except InputError as error:
                cause = f"request {trip.id} no longer fits the network: {error}"
                raise InputError(f"{journal.path}: {cause}") from None
        self._simulator.improve(self._progress)
        self._agent.reset(self, config.seed)

    def _improve_routes(self, number: int, stop: Event) -> None:
        self._simulator.improve(self._progress, stop, effort=2**number)

    def _windows(self) -> dict[str, Window]:
        booked = self._simulator.booked
        return {
            each.id: window for each, window in zip(booked.requests, booked.windows, strict=True)
        }

    def _progress_at(self, now: Time | None) -> float:
        text = f"{datetime.now():%H:%M}" if now is None else str(now)
        return self._settings.progress(Row("the call", {"now": text}).minutes("now"))


def _past_demand(settings: BookingEnvSettings, roads: TravelTimes) -> BookingDemand:
    if settings.history is None:
        return BookingDemand([])
    past = read_booking_days(settings.history, settings, roads)
    if settings.day is None:
        return BookingDemand(past.values())
    return BookingHistory(settings.history, past, {settings.day: []}).before(settings.day)
