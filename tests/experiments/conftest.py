import sys

import pytest

from flexride import cli
from flexride.core.requests import Request
from tests.support import street


@pytest.fixture
def call(monkeypatch, capsys, tmp_path):
    """Runs a command line in this process, and returns its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    street(tmp_path, Request("1", "B", "D", 424, 430, 2), Request("2", "C", "A", 440, 450, 1, True))

    def run(line):
        monkeypatch.setattr(sys, "argv", ["flexride", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code, *capsys.readouterr()

    return run
