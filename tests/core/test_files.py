import os

import pytest

from flexride import InputError
from flexride.core.digests import digest_of
from flexride.core.files import write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "plan.json", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]


def test_the_digest_of_a_folder_follows_its_tables_of_any_format(tmp_path):
    empty = digest_of(tmp_path)
    (tmp_path / "plan.json").write_text("{}")
    assert digest_of(tmp_path) == empty
    (tmp_path / "monday.tsv").write_text("id\n1\n")
    assert digest_of(tmp_path) == digest_of(tmp_path / "monday.tsv") != empty
