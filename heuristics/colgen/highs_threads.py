"""Running HiGHS so that our runs and the user's own do not disturb each other.

The first run on a thread starts a scheduler there. HiGHS then refuses every run on that thread
whose `threads` option differs, until the scheduler is reset.
"""

from concurrent.futures import Future, wait
from threading import Event, Thread
from traceback import walk_stack

from highspy import Highs, HighsStatus

_POLL_SECONDS = 0.1


def run_on_this_thread(highs: Highs) -> HighsStatus:
    """Run HiGHS, and leave no scheduler behind. For short runs this is faster than a new thread."""
    users_scheduler = False
    try:
        if (status := highs.run()) == HighsStatus.kError:
            status = run_on_new_thread(highs, Event())
            users_scheduler = status != HighsStatus.kError
        return status
    finally:
        if not users_scheduler and not _in_callback():
            highs.resetGlobalScheduler(False)


def run_on_new_thread(highs: Highs, stop: Event) -> HighsStatus:
    """Run HiGHS with a scheduler of its own, until it ends or `stop` is set."""
    outcome = Future[HighsStatus]()

    def run() -> None:
        try:
            status = highs.run()
            highs.resetGlobalScheduler(False)  # Left to the thread's end, it can hang on Windows.
            outcome.set_result(status)
        except BaseException as error:
            outcome.set_exception(error)

    def finish() -> None:
        while wait([outcome], _POLL_SECONDS).not_done:
            if stop.is_set():  # Presolve runs no callback, but it rereads the time limit.
                highs.setOptionValue("time_limit", 0.0)

    Thread(target=run).start()
    try:
        finish()
    except BaseException:
        stop.set()
        finish()
        raise
    return outcome.result()


def _in_callback() -> bool:
    """Return whether a run of the user's has called us, which a reset would crash."""
    return any(frame.f_globals.get("__name__") == "highspy.highs" for frame, _ in walk_stack(None))
