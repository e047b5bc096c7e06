"""Limits on input size. A day of New York's taxis is 500,000 rows in 80 MB, on 55,000 nodes."""

from flexride.core.errors import InputError

MAX_BYTES = 2**31  # of a file, once unpacked
MAX_ROWS = 20_000_000
MAX_NODES = 500_000
MAX_LINKS = 2_000_000
MAX_PLACES = 25_000  # in one matrix, which then takes 5 GB


def require_within(subject: object, count: int, most: int, things: str, remedy: str) -> None:
    if count > most:
        raise InputError(f"{subject}: has over {most:,} {things}; {remedy}")
