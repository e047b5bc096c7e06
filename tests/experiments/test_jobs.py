import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from flexride.core.errors import TrialError
from flexride.core.results_file import ResultsFile
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def test_the_jobs_beside_one_that_keeps_dying_are_finished_and_kept(tmp_path):
    jobs = {"a": partial(abs, -1), "deadly": die, "b": partial(abs, -2), "c": partial(abs, -3)}
    record = ResultsFile(tmp_path / "record.json", {})
    with pytest.raises(TrialError, match="1 of 4 trials failed, such as deadly"):
        require_all(run_jobs(jobs, Workers(2), record))
    mended = dict.fromkeys(jobs, partial(abs, 9))
    assert run_jobs(mended, Workers(), record) == {"a": 1, "deadly": 9, "b": 2, "c": 3}


def test_an_error_in_one_job_does_not_wait_for_the_others(tmp_path):
    def long():
        time.sleep(100)
        (tmp_path / "finished").touch()

    with pytest.raises(ValueError, match="literal"):
        run_jobs({"long": long, "wrong": partial(int, "x")}, Workers(2))
    assert not (tmp_path / "finished").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_workers_end_with_their_parent(ending):
    script = """
import os, signal, time
from flexride.experiments.jobs.running import run_jobs
from flexride.experiments.jobs.types import Workers
signal.signal(signal.SIGINT, signal.default_int_handler)
def job():
    os.write(2, b"%d\\n" % os.getpid())
    time.sleep(100)
run_jobs({"a": job, "b": job}, Workers(2))
"""

    def alive(worker):
        try:
            return Path("/proc", worker, "stat").read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, text=True
    ) as parent:
        workers = [parent.stderr.readline().strip() for _ in range(2)]
        assert all(map(alive, workers))
        parent.send_signal(ending)
        deadline = time.monotonic() + 30
        while any(map(alive, workers)) and time.monotonic() < deadline:
            time.sleep(0.1)
    assert not any(map(alive, workers))


@pytest.mark.skipif(sys.platform == "win32", reason="imitates Windows")
def test_a_worker_ends_with_a_parent_whose_id_is_still_reported(tmp_path):
    """On Windows, `getppid` never changes, and a worker has a handle of its parent as here."""
    (tmp_path / "parent.py").write_text("""
import multiprocessing, os, signal
from flexride.experiments.jobs.processes import _end_with
def work(parent):
    os.getppid = lambda: parent
    signal.signal(signal.SIGALRM, lambda *_: (print("survived", flush=True), os._exit(0)))
    signal.alarm(30)
    print("waiting", flush=True)
    _end_with(parent)
if __name__ == "__main__":
    multiprocessing.get_context("spawn").Process(target=work, args=(os.getpid(),)).start()
""")
    line = [sys.executable, tmp_path / "parent.py"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as parent:
        assert parent.stdout.readline() == "waiting\n"
        parent.kill()
        assert parent.stdout.read() == ""
