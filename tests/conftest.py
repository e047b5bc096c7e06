import logging
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from flexride.core.errors import warn

# The first example waits for the compiler, and examples share a scratch folder.
settings.register_profile(
    "default",
    deadline=None,
    derandomize=True,
    max_examples=int(os.environ.get("EXAMPLES", 150)),
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("default")
pytest.register_assert_rewrite("tests.support", "tests.dispatch_support")


@pytest.fixture
def call(monkeypatch, capsys, tmp_path):
    """Runs a command line in this process, and returns its exit code, output and errors.

    It runs in `tmp_path`, which holds a small day in trips.csv and street.csv.
    """
    from flexride import cli
    from flexride.core.requests import Request
    from tests.support import street, without_compile_notice

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    # Warnings go to standard error, as they do in a process of its own.
    monkeypatch.setattr(logging.getLogger("flexride"), "handlers", [logging.lastResort])
    street(tmp_path, Request("1", "B", "D", 424, 430, 2), Request("2", "C", "A", 440, 450, 1, True))

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["flexride", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        out, err = capsys.readouterr()
        return stopped.value.code, out, without_compile_notice(err)

    return run


@pytest.fixture(autouse=True)
def _fresh_warnings():
    """A process gives each warning once, so a test must not depend on those before it."""
    warn.cache_clear()


@pytest.fixture
def caplog(caplog):
    """Pytest's own, without the message whose presence depends on Numba's cache."""
    caplog.handler.addFilter(keep := lambda record: record.name != "flexride.compiled")
    yield caplog
    caplog.handler.removeFilter(keep)
