"""A booking desk for real calls."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from threading import Event
from typing import Any, Self

from flexride.agents.booking.rules import DESK
from flexride.agents.protocol import Agent
from flexride.core.booking.demand import Demand
from flexride.core.booking.enquiries import MOST_ENQUIRIES, enquiry_from, read_enquiries
from flexride.core.booking.journal import Journal
from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.core.errors import InputError, RefusedError
from flexride.core.files import StrPath
from flexride.core.plan import Plan
from flexride.core.tables import Row, clock
from flexride.core.threads import Background
from flexride.envs.booking.office import Office
from flexride.envs.booking.settings import EnvSettings
from flexride.experiments.booking.agents import settings_for
from flexride.experiments.booking.config import BookingConfig
from flexride.experiments.problems import require_time_limit
from flexride.experiments.registry import make_agent
from flexride.heuristics.booking.offline import compile_solvers
from flexride.heuristics.booking.plans import plan_of

Place = str | int | tuple[float, float]
Time = str | float

_TERMS = tuple(name for name in Terms.model_fields if name not in ("requests", "day"))
_ROUNDS = 10  # after each change; each works twice as long on the real routes as the last


@dataclass(frozen=True)
class Offer:
    """A pickup window, in minutes since midnight. Nothing is held until it is confirmed."""

    request: str
    window: Window
    _enquiry: Enquiry

    def __str__(self) -> str:
        return f"pickup between {clock(self.window[0])} and {clock(self.window[1])}"


class BookingDesk:
    """One day's bookings, kept in a journal file. Any thread may call any method.

    docs/desk.md has the arguments.
    """

    def __init__(
        self, journal: StrPath, agent: Agent | str | Path = "dqn", **settings: Any
    ) -> None:
        for name in settings.keys() & {"requests", "day"}:
            raise InputError(f"a desk takes no {name}; give past trips as history")
        self._journal = Journal(journal)
        try:
            self._open(agent, settings)
        except BaseException:
            self._journal.close()
            raise
        self._background = Background(self._work, _ROUNDS)

    @property
    def bookings(self) -> dict[str, Window]:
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
        """Raises `RefusedError` if no vehicle could serve the trip."""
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
        enquiry = enquiry_from(cells, self._terms, self._office.board.roads)
        progress = self._progress_at(now)
        with self._background.paused():
            if enquiry.id in (windows := self._windows()):
                raise InputError(f"request {enquiry.id} is booked; cancel it to change it")
            if len(windows) >= MOST_ENQUIRIES:
                raise RefusedError(f"the day is full, with {MOST_ENQUIRIES:,} trips")
            candidates, self._progress = self._office.candidates(enquiry, progress), progress
            row = self._agent.act({DESK: candidates.observation()})[DESK]
            window, _ = candidates.choice(row if candidates.allows(row) else candidates.cheapest)
        return Offer(enquiry.id, window, enquiry)

    def confirm(self, offer: Offer) -> Window:
        """The window is on disk when this returns. To confirm an offer twice does no harm."""
        if not isinstance(offer, Offer):
            raise InputError(f"confirm takes what offer() has returned, not {offer!r}")
        enquiry, window, board = offer._enquiry, offer.window, self._office.board
        if window not in [self._terms.naive_window(enquiry), *self._terms.windows(enquiry)]:
            raise InputError(f"request {enquiry.id}: that window cannot have been offered here")
        with self._background.paused(changes=True):
            if enquiry.id in (windows := self._windows()):
                if (windows[enquiry.id], enquiry in board.enquiries) != (window, True):
                    raise InputError(f"request {enquiry.id} is booked; cancel it to change it")
                return window
            self._office.book(enquiry, window)
            try:
                self._journal.confirm(enquiry, window)
            except BaseException:
                self._office.cancel(enquiry.id)
                raise
        return window

    def cancel(self, request: str) -> None:
        request = str(request).strip()
        with self._background.paused(changes=True):
            if request not in self._windows():
                raise InputError(f"request {request} is not booked")
            self._journal.cancel(request)
            self._office.cancel(request)

    def plan(self, time_limit: float | None = None) -> Plan:
        """The checked routes as they stand, or after so many seconds of the final solver."""
        require_time_limit(time_limit)
        with self._background.paused():
            if time_limit is not None:
                self._office.finish(time_limit, self._threads)
            return plan_of(self._office.board, {})

    def close(self) -> None:
        self._background.close()
        self._journal.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, agent: Agent | str | Path, settings: dict[str, Any]) -> None:
        journal = self._journal
        config = BookingConfig.of((journal.terms or {}) | settings)
        if not config.depots:
            raise InputError("a new desk needs a depot")
        network = config.network and config.network.resolve()
        resolved = config.model_copy(update={"depot": config.depots, "network": network})
        terms = resolved.model_dump(mode="json", include=set(_TERMS))
        for name, kept in (journal.terms or {}).items():
            # A network may have moved, and the bookings are tested against it below.
            if terms[name] != kept and not (name == "network" and kept and network):
                raise InputError(f"{journal.path}: its bookings were made with {name} {kept!r}")
        self._agent, self._threads = make_agent(agent, config), config.threads
        self._terms = chosen = EnvSettings.of(settings_for(self._agent, config))
        roads = chosen.roads()
        past = read_enquiries(chosen.history, chosen, roads).values() if chosen.history else ()
        compile_solvers()
        self._office, self._progress = (
            Office(chosen, roads, Demand(past), config.seed),
            self._progress_at(None),
        )
        if journal.terms is None:
            journal.begin(terms)
        for enquiry, window in journal.bookings():
            try:
                self._office.book(enquiry, window)
            except InputError as error:
                cause = f"request {enquiry.id} no longer fits the network: {error}"
                raise InputError(f"{journal.path}: {cause}") from None
        self._office.work(self._progress)
        self._agent.reset(self, config.seed)

    def _work(self, number: int, stop: Event) -> None:
        self._office.work(self._progress, stop, effort=2**number)

    def _windows(self) -> dict[str, Window]:
        board = self._office.board
        return {
            each.id: window for each, window in zip(board.enquiries, board.windows, strict=True)
        }

    def _progress_at(self, now: Time | None) -> float:
        text = f"{datetime.now():%H:%M}" if now is None else str(now)
        return self._terms.progress(Row("the call", {"now": text}).minutes("now"))
