"""A lock on a file, which holds whatever else its process does with the file."""

import errno
import os
import struct
import sys
from pathlib import Path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# The bytes that SQLite locks. Windows forbids reading what is locked, and no data is kept there.
_SQLITE_OFFSET, _SQLITE_BYTES = 2**30, 512
_held: set["FileLock"] = set()


class FileLock:
    """An exclusive lock on a file under any of its names, which also keeps SQLite's clients out.

    SQLite's own POSIX lock belongs to the process, and ends when any descriptor of the file is
    closed, as after copying it. This lock belongs to one descriptor, which forks do not keep.

    The file is created if need be. If it is read-only, other readers may lock it too.

    Raises:
        BlockingIOError: The file is locked already.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._writable = path, not path.exists() or os.access(path, os.W_OK)
        flags = os.O_RDWR | os.O_CREAT if self._writable else os.O_RDONLY
        self._descriptor = os.open(path, flags, 0o644)
        try:
            self._lock()
        except BaseException:
            os.close(self._descriptor)
            raise
        _held.add(self)

    def verify(self) -> None:
        """Raise `OSError` unless the path still leads to the file, and the lock is ours."""
        if self not in _held:
            raise OSError("it is closed in this process")
        locked = os.fstat(self._descriptor)
        if not (self._path.exists() and os.path.samestat(locked, self._path.stat())):
            raise OSError("it was moved, deleted or replaced while it was open")
        if sys.platform != "win32":  # A network file system can lose a lock.
            self._lock()

    def release(self) -> None:
        if self in _held:
            _held.remove(self)
            try:
                # Closing is not enough while a new child process still has the descriptor.
                self._set(locked=False)
            finally:
                os.close(self._descriptor)

    def _lock(self) -> None:
        try:
            self._set(locked=True)
        except PermissionError:  # which is how some systems say that the file is locked
            raise BlockingIOError(errno.EAGAIN, "it is locked") from None

    def _set(self, locked: bool) -> None:
        if sys.platform == "win32":
            os.lseek(self._descriptor, _SQLITE_OFFSET, os.SEEK_SET)
            mode = msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK
            msvcrt.locking(self._descriptor, mode, _SQLITE_BYTES)
        elif sys.platform == "linux":  # where flock would not keep SQLite's clients out
            kind = fcntl.F_WRLCK if self._writable else fcntl.F_RDLCK
            # The other fields of `struct flock` are zero, which means the whole file.
            request = struct.pack("h62x", kind if locked else fcntl.F_UNLCK)
            fcntl.fcntl(self._descriptor, fcntl.F_OFD_SETLK, request)
        else:
            kind = fcntl.LOCK_EX if self._writable else fcntl.LOCK_SH
            fcntl.flock(self._descriptor, kind | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)


def _close_inherited_locks() -> None:
    """Close a child's copies of the descriptors, which would keep the locks after a crash."""
    while _held:
        os.close(_held.pop()._descriptor)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited_locks)
