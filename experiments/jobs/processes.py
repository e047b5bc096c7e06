"""Running jobs in other processes of this machine.

Loky's processes do not run the caller's script again, so it needs no `__main__` guard.
"""

import os
import signal
import time
from collections import Counter, deque
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing import parent_process
from threading import Thread

from loky import ProcessPoolExecutor

from flexride.experiments.jobs.types import DIED, RETRIES, Jobs, Outcomes, Value


def in_processes(jobs: Jobs[Value], count: int) -> Outcomes[Value]:
    """Run jobs in `count` workers. Each is a pool of its own, since one death breaks a pool."""
    waiting, deaths = deque(jobs), Counter[str]()
    workers = [_new_worker() for _ in range(min(count, len(jobs)))]
    idle, running = list(range(len(workers))), dict[Future[Value], tuple[str, int]]()
    try:
        while waiting or running:
            while waiting and idle:
                try:
                    future = workers[idle[-1]].submit(jobs[waiting[0]])
                except BrokenExecutor:
                    workers[idle[-1]] = _new_worker()
                else:
                    running[future] = waiting.popleft(), idle.pop()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                name, slot = running.pop(future)
                idle.append(slot)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield name, future.result()
                elif deaths[name] < RETRIES:
                    deaths[name] += 1
                    waiting.appendleft(name)
                else:
                    yield name, DIED
    finally:
        for slot, worker in enumerate(workers):
            worker.shutdown(kill_workers=slot not in idle)


def _new_worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, initializer=_initialise_worker, initargs=(os.getpid(),))


def _initialise_worker(parent: int) -> None:
    """Leave standard output and Ctrl-C to the parent, and end when it ends."""
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """End this process when its parent has ended."""
    # Windows goes on reporting a dead parent's id, but there loky gives a handle to wait on.
    if (process := parent_process()) is not None and process.sentinel is not None:
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)
