"""Stopping an agent that takes too long over a decision.

The agent runs on the caller's thread, and a second thread interrupts it with an exception.
"""

import ctypes
import faulthandler
import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import TypeVar

from flexride.core import clock
from flexride.core.errors import AgentError, InputError
from flexride.core.user_code import place_in_users_code

Returned = TypeVar("Returned")

DEFAULT_SECONDS = 600.0  # twice what `milp` may spend on a decision
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 10.0


def require_decision_limit(seconds: float | None) -> None:
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"the decision limit must be a positive number of seconds, not {seconds}")


def too_slow(seconds: float) -> str:
    return f"no answer within the decision limit of {seconds:g} s"


class _Overdue(BaseException):
    """Raised inside the agent. It is no `Exception`, so that most handlers let it pass."""


class _StillOverdue(_Overdue):
    """Raised inside an agent that has caught `_Overdue`, and raised again in its handler."""

    def __init__(self) -> None:
        frame: FrameType | None = sys._getframe(1)
        while frame is not None and frame.f_code is not TimeLimit.call.__code__:
            if frame.f_globals is not globals():
                frame.f_trace = _raise_again
            frame = frame.f_back
        sys.settrace(lambda *event: None)  # Without one, the frames' own functions are not called.


def _raise_again(frame: FrameType, event: str, argument: object) -> None:
    """Raise at the handler's first line. Tracing ends with that, so it must not happen earlier."""
    if event == "line":
        raise _Overdue


class TimeLimit:
    """A limit on the seconds of each `call` on this thread. Compiling with Numba does not count.

    Attributes:
        slowest: The seconds of the longest call.
    """

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self.slowest = seconds, 0.0
        self._thread, self._lock = threading.get_ident(), threading.Lock()
        self._deadline = math.inf
        self._error: type[_Overdue] | None = None  # set once the running call is interrupted

    @contextmanager
    def enforced(self, may_exit: bool = False) -> Iterator[None]:
        """Interrupt late calls. With `may_exit`, end the process if that has no effect."""
        with ExitStack() as afterwards:
            # A signal also wakes a thread that sleeps or waits, but only the main thread gets one.
            # This one is rarely used, and does no harm if it comes after its handler has gone.
            by_signal = hasattr(signal, "SIGURG") and self._thread == threading.main_thread().ident
            if math.isfinite(self.seconds):
                if by_signal:
                    earlier = signal.signal(signal.SIGURG, self._on_signal) or signal.SIG_DFL
                    afterwards.callback(signal.signal, signal.SIGURG, earlier)
                finished = threading.Event()
                arguments = finished, by_signal, may_exit
                watchdog = threading.Thread(target=self._watch, args=arguments, daemon=True)
                watchdog.start()
                afterwards.callback(watchdog.join)
                afterwards.callback(finished.set)
            yield

    def call(self, function: Callable[[], Returned]) -> Returned:
        """Return what the function returns, or raise `AgentError` if it is late."""
        late, tracer = too_slow(self.seconds), sys.gettrace()
        try:
            try:
                self._started = clock.now()
                self._deadline = self._started + self.seconds
                result = function()
            finally:
                self._set_deadline(math.inf)
        except _Overdue as error:
            self._deadline = math.inf
            raise AgentError(late + place_in_users_code(error)) from error
        finally:
            if self._error is _StillOverdue:
                sys.settrace(tracer)
            self._error = None
        self.slowest = max(self.slowest, seconds := clock.now() - self._started)
        if seconds > self.seconds:  # It could not be interrupted, or it has caught the exception.
            raise AgentError(late)
        return result

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """Leave work that is not the agent's out of the running call's time."""
        deadline, began = self._deadline, clock.now()
        self._set_deadline(math.inf)
        try:
            yield
        finally:
            self._started += (spent := clock.now() - began)
            self._deadline = deadline + spent

    def _set_deadline(self, deadline: float) -> None:
        with self._lock:
            self._deadline = deadline

    def _watch(self, finished: threading.Event, by_signal: bool, may_exit: bool) -> None:
        while True:
            if may_exit and self._error is None:
                # This timer needs no GIL, so it also runs out when native code starves this thread.
                wait = min(self.seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX / 2)
                faulthandler.dump_traceback_later(wait, file=2, exit=True)
            if finished.wait(_POLL_SECONDS):
                break
            with self._lock:
                if clock.now() > self._deadline:
                    self._interrupt(by_signal)
        if may_exit:
            faulthandler.cancel_dump_traceback_later()

    def _interrupt(self, by_signal: bool) -> None:
        self._error = _StillOverdue if self._error else _Overdue
        if by_signal:
            signal.pthread_kill(self._thread, signal.SIGURG)
        else:
            thread, error = ctypes.c_ulong(self._thread), ctypes.py_object(self._error)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._error is not None and clock.now() > self._deadline:
            raise self._error
