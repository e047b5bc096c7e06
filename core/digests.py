"""Digests of input files, by which stored work notices that its input has changed."""

import hashlib
from pathlib import Path

from flexride.core.files import read_bytes


def digest_of(path: Path) -> str:
    """Return the SHA-256 digest of a file, or of the tables in a folder."""
    digest = hashlib.sha256()
    for file in sorted(path.glob("[!.]*.csv")) if path.is_dir() else [path]:
        # Git may change the line ends of a table, which changes nothing in it.
        digest.update(read_bytes(file).replace(b"\r\n", b"\n"))
    return digest.hexdigest()
