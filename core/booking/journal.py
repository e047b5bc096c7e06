"""The booking journal: an SQLite file that has every confirmation and cancellation, in order."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from flexride.core.booking.rules import BookingRequest, Window
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath, require_format

JOURNAL_FORMAT = 1
_APPLICATION = int.from_bytes(b"flxr")


class BookingJournal:
    """A booking journal, locked while open. `terms` is None until `begin` has written them."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        with self._as_input_error("opened"):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self.path, timeout=0, check_same_thread=False)
        try:
            with self._as_input_error("opened"):
                self.terms = self._open()
        except BaseException:
            self.close()
            raise

    def begin(self, terms: Mapping[str, object]) -> None:
        with self._as_input_error("written"), self._database as database:
            database.execute("BEGIN")
            database.execute(f"PRAGMA application_id = {_APPLICATION}")
            database.execute(f"PRAGMA user_version = {JOURNAL_FORMAT}")
            database.execute("CREATE TABLE terms (content TEXT)")
            database.execute("CREATE TABLE events (kind TEXT, request TEXT, content TEXT)")
            database.execute("INSERT INTO terms VALUES (?)", [json.dumps(terms)])
        self.terms = dict(terms)

    def confirm(self, request: BookingRequest, window: Window) -> None:
        self._append("confirm", request.id, asdict(request) | {"window": window})

    def cancel(self, request: str) -> None:
        self._append("cancel", request, {})

    def bookings(self) -> list[tuple[BookingRequest, Window]]:
        """Return the bookings that are not cancelled, in order of confirmation."""
        active: dict[str, tuple[BookingRequest, Window]] = {}
        with self._as_input_error("read"):
            for kind, request, content in self._database.execute(
                "SELECT * FROM events ORDER BY rowid"
            ):
                if kind == "cancel":
                    del active[request]
                else:
                    fields = json.loads(content)
                    start, end = fields.pop("window")
                    active[request] = BookingRequest(**fields), (start, end)
        return list(active.values())

    def close(self) -> None:
        self._database.close()

    def _open(self) -> JsonObject | None:
        database = self._database
        database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON;"
            "BEGIN EXCLUSIVE; ROLLBACK"
        )
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            if self.path.stat().st_size > 0:
                raise InputError(f"{self.path}: is not a booking journal")
            return None
        found = database.execute("PRAGMA user_version").fetchone()[0]
        require_format(self.path, found, JOURNAL_FORMAT)
        return dict(json.loads(database.execute("SELECT content FROM terms").fetchone()[0]))

    def _append(self, kind: str, request: str, content: JsonObject) -> None:
        """Record an event, and return only once it is on disk."""
        with self._as_input_error("written"), self._database as database:
            database.execute(
                "INSERT INTO events VALUES (?, ?, ?)", [kind, request, json.dumps(content)]
            )

    @contextmanager
    def _as_input_error(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError, KeyError, TypeError) as error:
            busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            cause = "another desk has it open" if busy else error
            raise InputError(
                f"{self.path}: cannot be {verb} as a booking journal: {cause}"
            ) from None
