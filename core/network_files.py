"""Reading a network from a file of any format, or from a folder of tables."""

import hashlib
from functools import lru_cache
from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import StrPath, peek_text, read_bytes
from flexride.core.network import Network
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.graphml import is_graphml, read_graphml
from flexride.core.reading.links import parse_links
from flexride.core.reading.matrices import is_matrix, is_osrm_reply, parse_matrix, read_osrm_reply
from flexride.core.reading.nodes import node_table, table_in
from flexride.core.reading.notes import note_reading
from flexride.core.reading.options import DEFAULT_READ_OPTIONS, ReadOptions
from flexride.core.reading.schemas import LINKS
from flexride.core.reading.sheets import read_sheet
from flexride.core.reading.table import Table, header_score
from flexride.core.reading.tntp import is_tntp, node_file, read_tntp_network


def read_network(
    path: StrPath, reading: ReadOptions = DEFAULT_READ_OPTIONS, speed: float = 40.0
) -> Network:
    """Read a network of any format. `speed`, in km/h, is for links that have only a length."""
    files, digest = network_files(Path(path)), hashlib.sha256()
    for file in files:
        digest.update(read_bytes(file))
    network = _read_cached(files[0], reading.for_network(), speed, digest.digest())
    note_reading(files[0], network.description)
    return network


def network_files(path: Path) -> list[Path]:
    """List a network's file, which for a folder is its link table, and those read along with it."""
    if path.is_dir():
        if (links := table_in(path, "link", "links", "edges", "edge")) is None:
            raise InputError(f"{path}: is a folder without a link.csv, links.csv or edges.csv")
        path = links
    beside = node_file(path), node_table(path), table_in(path.parent, "config")
    return [path, *filter(None, beside)]


@lru_cache(maxsize=1)
def _read_cached(path: Path, reading: ReadOptions, speed: float, digest: bytes) -> Network:
    """Read a network and cache it, since one command needs it several times."""
    if is_graphml(start := peek_text(path)):
        return read_graphml(path, speed)
    if is_tntp(start):
        return read_tntp_network(path, reading.link_unit)
    return _read_tabular(path, reading, speed, is_osrm_reply(start))


@fork_safe
def _read_tabular(path: Path, reading: ReadOptions, speed: float, from_osrm: bool) -> Network:
    if from_osrm:
        return read_osrm_reply(path, reading)
    sheet = read_sheet(path, lambda header: header_score(header, LINKS, reading), reading)
    if is_matrix(sheet, reading):
        return parse_matrix(path, sheet, reading)
    return parse_links(Table(path, sheet, LINKS, reading), speed)
