"""The line that says how a file was read, which is logged at level INFO."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from flexride.core.printing import printable

_LOG = logging.getLogger("flexride.reading")


def note_reading(path: object, description: str) -> None:
    _LOG.info("read %s: %s", printable(str(path)), printable(description))


@contextmanager
def collected_notes() -> Iterator[dict[str, None]]:
    """Collect the lines that are logged meanwhile, each once, as the keys of a dictionary."""
    notes: dict[str, None] = {}

    def collect(record: logging.LogRecord) -> bool:
        notes[record.getMessage()] = None
        return False

    level = _LOG.level
    _LOG.setLevel(logging.INFO)
    _LOG.addFilter(collect)
    try:
        yield notes
    finally:
        _LOG.removeFilter(collect)
        _LOG.setLevel(level)
