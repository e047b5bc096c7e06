"""The booking journal loses no confirmation, whatever else happens to its file."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from flexride.core import file_lock
from flexride.core.booking.journal import BookingJournal
from flexride.core.booking.rules import BookingRequest
from flexride.core.errors import InputError

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and processes")

# The first release's desk locked its journal like this.
OLD_DESK = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], timeout=0)
database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")
print("open", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "day #1?%20é.journal"


@pytest.fixture
def journal(path):
    with closing(BookingJournal(path)) as opened:
        opened.begin({"capacity": 9})
        confirm(opened, "a")
        yield opened


def confirm(journal, name):
    journal.confirm(BookingRequest(name, "B", "D", 1, 540, 660, "B", "D"), (585, 615))


def names_in(path):
    with closing(BookingJournal(path)) as journal:
        return [request.id for request, _ in journal.bookings()]


def python(script, *arguments):
    line = [sys.executable, "-c", script, *arguments]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(line, text=True, **pipes)


def test_copying_the_file_keeps_it_locked(journal, path, tmp_path):
    copy = shutil.copy(path, tmp_path / "copy")
    with python(OLD_DESK, path) as other:
        assert "database is locked" in other.communicate()[1]
    with pytest.raises(InputError, match="another desk has it open"):
        BookingJournal(path)
    confirm(journal, "b")
    journal.close()
    assert (names_in(path), names_in(copy)) == (["a", "b"], ["a"])


def test_a_desk_of_the_first_release_keeps_ours_out(journal, path):
    journal.close()
    with python(OLD_DESK, path) as other:
        assert other.stdout.readline() == "open\n"
        with pytest.raises(InputError, match="another desk has it open"):
            BookingJournal(path)
    assert names_in(path) == ["a"]


@posix
@pytest.mark.parametrize("rename", [os.link, os.symlink, os.rename])
def test_the_lock_holds_under_another_name(journal, path, tmp_path, rename):
    rename(path, tmp_path / "other")
    with pytest.raises(InputError, match="another desk has it open"):
        BookingJournal(tmp_path / "other")


@posix
def test_a_confirmation_overwrites_no_other_if_the_lock_is_lost(journal, path):
    journal._lock._set(locked=False)
    with closing(BookingJournal(path)) as second:
        confirm(second, "b")
        with pytest.raises(InputError, match="another desk has it open"):
            confirm(journal, "c")
    with pytest.raises(InputError, match="has changed"):
        confirm(journal, "c")
    journal.close()
    assert names_in(path) == ["a", "b"]


@posix
@pytest.mark.parametrize(
    "mishap",
    [
        lambda path, old: path.unlink(),
        lambda path, old: path.rename(old),
        lambda path, old: old.replace(path),
        lambda path, old: shutil.copy(old, path),
        lambda path, old: path.write_bytes(b""),
    ],
    ids=["deleted", "moved", "replaced", "overwritten", "emptied"],
)
def test_a_lost_file_takes_no_booking_and_a_backup_has_them_all(journal, path, tmp_path, mishap):
    journal.backup(tmp_path / "old")
    confirm(journal, "b")
    mishap(path, tmp_path / "old")
    with pytest.raises(InputError, match=r"moved, deleted or replaced|has changed|no such table"):
        confirm(journal, "c")
    journal.backup(tmp_path / "rescued")
    assert names_in(tmp_path / "rescued") == ["a", "b"]


def test_a_backup_replaces_only_an_earlier_backup(journal, path, tmp_path):
    journal.backup(tmp_path / "backup")
    journal.backup(tmp_path / "continued")
    with closing(BookingJournal(tmp_path / "continued")) as continued:
        assert continued.terms == {"capacity": 9}
        confirm(continued, "x")
    confirm(journal, "b")
    journal.cancel("a")
    journal.backup(tmp_path / "backup")
    assert names_in(tmp_path / "backup") == ["b"]
    (tmp_path / "trips.csv").write_text("id,origin\n")
    for target in (path, tmp_path / "continued", tmp_path / "trips.csv"):
        before = target.read_bytes()
        with pytest.raises(InputError):
            journal.backup(target)
        assert target.read_bytes() == before


@posix
def test_a_full_disk_books_nothing_until_there_is_room(journal, path):
    import resource

    limits, booked = resource.getrlimit(resource.RLIMIT_FSIZE), ["a"]

    def fill():
        for name in map(str, range(100)):
            confirm(journal, name)
            booked.append(name)

    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 1000, limits[1]))
    try:
        with pytest.raises(InputError, match="cannot be written"):
            fill()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    confirm(journal, "later")
    journal.close()
    assert len(booked) > 1
    assert names_in(path) == [*booked, "later"]


def test_a_write_that_a_crash_has_torn_is_undone(journal, path, tmp_path):
    journal.close()
    size = path.stat().st_size
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA cache_size = 1")  # so that it writes before it commits
        database.executemany("INSERT INTO events VALUES ('confirm', 'b', ?)", [["x" * 9000]] * 30)
        for ending in ("", "-journal"):
            shutil.copy(f"{path}{ending}", tmp_path / f"crashed{ending}")
    assert (tmp_path / "crashed").stat().st_size > size
    assert names_in(tmp_path / "crashed") == ["a"]


@pytest.mark.parametrize("missing", [1, 30, 300, 4096, 5000])
def test_a_file_that_is_cut_short_is_refused(journal, path, missing):
    confirm(journal, "b")
    journal.close()
    path.write_bytes(path.read_bytes()[:-missing])
    with pytest.raises(InputError):
        names_in(path)


def test_a_read_only_journal_opens(journal, path, monkeypatch):
    journal.close()
    path.chmod(0o444)
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may write to any file.
    assert names_in(path) == ["a"]


@posix
def test_a_fork_cannot_write_and_does_not_keep_the_lock_after_a_crash(journal, path):
    script = """
import os, sys
from flexride.core.booking.journal import BookingJournal
journal = BookingJournal(sys.argv[1])
if os.fork():
    os._exit(0)
try:
    journal.cancel("a")
except ValueError as error:
    print(error, flush=True)
sys.stdin.read()
"""
    journal.close()
    with python(script, path) as parent:
        assert "closed in this process" in parent.stdout.readline()
        parent.wait()
        assert names_in(path) == ["a"]


@posix
@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_the_locks_of_other_systems(path, monkeypatch, platform):
    """Linux has the `flock` of macOS. Windows's call is imitated from its documentation."""
    owners = {}

    def locking(descriptor, mode, size):
        region = os.lseek(descriptor, 0, os.SEEK_CUR), size
        if mode == "unlock":
            assert owners.pop(region) == descriptor
        elif region in owners:
            raise PermissionError
        else:
            owners[region] = descriptor

    windows = SimpleNamespace(locking=locking, LK_NBLCK="lock", LK_UNLCK="unlock")
    monkeypatch.setattr(file_lock, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(file_lock, "msvcrt", windows, raising=False)
    with closing(BookingJournal(path)) as journal:
        journal.begin({})
        with pytest.raises(InputError, match="another desk has it open"):
            BookingJournal(path)
        confirm(journal, "a")
    assert names_in(path) == ["a"]
