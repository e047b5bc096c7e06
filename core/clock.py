"""The clock of time limits and timings, which stands still while code is compiled or imported."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

_lock = Lock()
_pauses = 0
# The reading at which the clock has stopped, if it has, and the seconds lost in earlier pauses.
_state: tuple[float | None, float] = (None, 0.0)


def now() -> float:
    """Return the seconds since an arbitrary origin, without those spent in pauses."""
    stopped_at, lost = _state
    return time.perf_counter() - lost if stopped_at is None else stopped_at


def pause() -> None:
    """Stop the clock until `resume` is called. Pauses may overlap, also across threads."""
    global _pauses, _state
    with _lock:
        _pauses, _state = _pauses + 1, (now(), _state[1])


def resume() -> None:
    """End one pause."""
    global _pauses, _state
    with _lock:
        _pauses -= 1
        if not _pauses:
            _state = None, time.perf_counter() - now()


@contextmanager
def paused() -> Iterator[None]:
    """Stop the clock for work that is done once in a process, such as importing torch."""
    pause()
    try:
        yield
    finally:
        resume()
