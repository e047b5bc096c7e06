"""Digests of input files, by which stored work notices that its input has changed."""

import hashlib
from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import read_bytes
from flexride.core.requests import find_tables


def digest_of(*paths: Path) -> str:
    """Return the SHA-256 digest of some files. A folder stands for its tables."""
    digest = hashlib.sha256()
    for file in (file for path in paths for file in _files_of(path)):
        # Git may change the line ends of a table, which changes nothing in it.
        digest.update(read_bytes(file).replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _files_of(path: Path) -> list[Path]:
    try:
        return list(find_tables(path).values())
    except InputError:  # A run folder need not have any table.
        return []
