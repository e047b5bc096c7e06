import os
import subprocess
import sys

import pytest

from flexride import InputError
from flexride.core.files import write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "plan.json", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]


def test_a_cached_kernel_notices_an_edit_to_a_helper_in_another_file(tmp_path):
    package, imports = tmp_path / "sample", "from flexride.core.compiled import helper, kernel\n"
    package.mkdir()
    (package / "outer.py").write_text(
        f"{imports}from sample.inner import fare\n@kernel\ndef total():\n    return 2 * fare()\n"
    )
    script = "from sample.outer import total; print(total(), sum(total.stats.cache_hits.values()))"

    def total_and_cache_hits(fare):
        (package / "inner.py").write_text(f"{imports}@helper\ndef fare():\n    return {fare}\n")
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)

    assert [total_and_cache_hits(fare).split() for fare in (1, 1, 10)] == [
        ["2", "0"],
        ["2", "1"],
        ["20", "0"],
    ]


def test_a_cache_that_names_a_type_of_an_earlier_version_is_rebuilt(tmp_path):
    (tmp_path / "fares.py").write_text(
        "from flexride.core.compiled import kernel\n"
        "@kernel\ndef double(fare):\n    return 2 * fare[0]\n"
    )
    script = "from fares import double; from kinds import make; print(double(make(4)))"
    for name in ("Fare", "Ticket"):
        (tmp_path / "kinds.py").write_text(
            f"import collections\nmake = {name} = collections.namedtuple('{name}', 'price')\n"
        )
        assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"8\n"
