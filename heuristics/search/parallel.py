"""Running jobs in parallel threads, which pays off when they spend their time in compiled code."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

from flexride.heuristics.search.budget import Budget

T = TypeVar("T")


def run_in_threads(jobs: Iterable[Callable[[], T]], threads: int, budget: Budget) -> list[T]:
    """Run the jobs and return their results in order. With one thread, they run in the caller's.

    An exception or Ctrl-C sets `budget.stop`, and is raised once the running jobs have returned.
    So a long job must check the budget often.
    """
    with ExitStack() as stack:
        run = map if threads == 1 else stack.enter_context(ThreadPoolExecutor(threads)).map
        try:
            return list(run(lambda job: job(), jobs))
        except BaseException:
            budget.stop.set()
            raise
