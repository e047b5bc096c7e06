"""The booking journal: an SQLite file that has every confirmation and cancellation, in order."""

import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

from flexride.core.booking.rules import BookingRequest, Window
from flexride.core.errors import InputError
from flexride.core.file_lock import FileLock
from flexride.core.files import (
    JsonObject,
    StrPath,
    require_format,
    require_writable,
    write_atomically,
)

JOURNAL_FORMAT = 1
_APPLICATION = int.from_bytes(b"flxr")
_Event = tuple[str, str, str]  # a row of the table `events`


class BookingJournal:
    """A booking journal, locked while open. `terms` is None until `begin` has written them."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.terms: JsonObject | None = None
        self._events: list[_Event] = []
        with self._as_input_error("opened"):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = Path(os.path.realpath(path))
            self._lock = FileLock(self._file)
        try:
            with self._transaction("opened") as database:
                self._load(database)
        except BaseException:
            self.close()
            raise

    def begin(self, terms: Mapping[str, object]) -> None:
        with self._transaction("written") as database:
            _create_tables(database, terms)
        self.terms = dict(terms)

    def confirm(self, request: BookingRequest, window: Window) -> None:
        self._append("confirm", request.id, asdict(request) | {"window": window})

    def cancel(self, request: str) -> None:
        self._append("cancel", request, {})

    def bookings(self) -> list[tuple[BookingRequest, Window]]:
        """Return the bookings that are not cancelled, in order of confirmation."""
        active: dict[str, tuple[BookingRequest, Window]] = {}
        with self._as_input_error("read"):
            for kind, request, content in self._events:
                if kind == "cancel":
                    del active[request]
                else:
                    fields = json.loads(content)
                    start, end = fields.pop("window")
                    active[request] = BookingRequest(**fields), (start, end)
        return list(active.values())

    def backup(self, path: StrPath) -> None:
        """Write a copy from memory, so that it is whole whatever has happened to the file."""
        require_writable(path)
        if Path(path).exists():
            with closing(BookingJournal(path)) as earlier:
                known = self._events[: len(earlier._events)]
                if earlier.terms not in (None, self.terms) or earlier._events != known:
                    raise InputError(f"{path}: is another journal, so a backup will not replace it")
        with closing(sqlite3.connect(":memory:")) as copy:
            with copy:
                _create_tables(copy, self.terms or {})
                copy.executemany("INSERT INTO events VALUES (?, ?, ?)", self._events)
            write_atomically(path, copy.serialize())

    def close(self) -> None:
        self._lock.release()

    def _load(self, database: sqlite3.Connection) -> None:
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            if self._file.stat().st_size > 0:
                raise InputError(f"{self.path}: is not a booking journal")
            return
        found = database.execute("PRAGMA user_version").fetchone()[0]
        require_format(self.path, found, JOURNAL_FORMAT)
        if database.execute("PRAGMA quick_check").fetchone()[0] != "ok":
            raise InputError(f"{self.path}: is damaged or cut short; open a backup instead")
        self.terms = dict(json.loads(database.execute("SELECT content FROM terms").fetchone()[0]))
        self._events = _events_in(database)

    def _append(self, kind: str, request: str, content: JsonObject) -> None:
        """Record an event, and return only once it is on disk."""
        event = kind, request, json.dumps(content)
        with self._transaction("written") as database:
            if _events_in(database) != self._events:
                raise InputError(
                    f"{self.path}: has changed since this desk last wrote to it; take a backup of "
                    "this desk, and open the journal again"
                )
            database.execute("INSERT INTO events VALUES (?, ?, ?)", event)
        self._events.append(event)

    @contextmanager
    def _transaction(self, verb: str) -> Iterator[sqlite3.Connection]:
        """Run a transaction on a new connection, which has no stale pages to write over others."""
        # SQLite takes no locks of its own, because ours would keep it out.
        uri = f"file:{quote(os.fsencode(self._file))}?mode=rw&nolock=1"
        with self._as_input_error(verb):
            self._lock.verify()
            with closing(sqlite3.connect(uri, uri=True)) as database, database:
                database.executescript("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; BEGIN")
                yield database
            self._lock.verify()

    @contextmanager
    def _as_input_error(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError, KeyError, TypeError) as error:
            cause = "another desk has it open" if isinstance(error, BlockingIOError) else error
            raise InputError(
                f"{self.path}: cannot be {verb} as a booking journal: {cause}"
            ) from None


def _create_tables(database: sqlite3.Connection, terms: Mapping[str, object]) -> None:
    database.execute(f"PRAGMA application_id = {_APPLICATION}")
    database.execute(f"PRAGMA user_version = {JOURNAL_FORMAT}")
    database.execute("CREATE TABLE terms (content TEXT)")
    database.execute("CREATE TABLE events (kind TEXT, request TEXT, content TEXT)")
    database.execute("INSERT INTO terms VALUES (?)", [json.dumps(terms)])


def _events_in(database: sqlite3.Connection) -> list[_Event]:
    return database.execute("SELECT * FROM events ORDER BY rowid").fetchall()
