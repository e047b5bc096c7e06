"""Reading files in any encoding, and writing them atomically."""

import gzip
import io
import json
import os
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from flexride.core.encodings import as_utf8
from flexride.core.errors import InputError
from flexride.core.limits import MAX_BYTES, require_within

StrPath = str | os.PathLike[str]
JsonObject = dict[str, Any]  # as it is read from a file, or is ready to be written to one

# What files of each format begin with.
PARQUET, PACKED_WORKBOOK, _GZIP = b"PAR1", b"PK\x03\x04", b"\x1f\x8b"
WORKBOOKS = (PACKED_WORKBOOK, b"\xd0\xcf\x11\xe0")
_INPUTS = ("requests", "network", "fleet", "history", "traffic", "centroids")
_CHUNK, _START = 2**26, 2**14


def read_bytes(path: StrPath, first: int | None = None) -> bytes:
    """Read a file, or only its `first` bytes, decompressing it if it is gzip."""
    try:
        size = Path(path).stat().st_size
        require_within(path, size, MAX_BYTES, "bytes", "split it by day or by week")
        with (
            io.BufferedReader(io.BytesIO(_read_pipe(Path(path))))
            if Path(path).is_fifo()
            else Path(path).open("rb")
        ) as file:
            packed = file.peek(2).startswith(_GZIP)
            stream = gzip.GzipFile(fileobj=file) if packed else file
            if first is not None or (size and not packed):
                return stream.read(first or size)
            chunks, size = [], 0
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                require_within(path, size, MAX_BYTES, "bytes unpacked", "split it")
                chunks.append(chunk)
            return b"".join(chunks)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: is damaged or cut short, and cannot be unpacked") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


@cache
def _read_pipe(path: Path) -> bytes:
    """Read a named pipe and cache the content, since a pipe can be read only once."""
    with path.open("rb") as pipe:
        return pipe.read(MAX_BYTES + 1)


def read_text(path: StrPath) -> str:
    """Read a text file in any encoding, with line ends normalised."""
    return as_utf8(path, read_bytes(path))[0].decode()


def peek_text(path: StrPath) -> str:
    """Return the ASCII text at a file's start, to detect its format. Binary formats give ""."""
    if (start := read_bytes(path, _START)).startswith((PARQUET, *WORKBOOKS)):
        return ""
    text = start.replace(b"\0", b"").decode("ascii", "ignore")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: StrPath) -> JsonObject:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        cut = error.doc.lstrip().startswith("{") and error.doc.count("{") > error.doc.count("}")
        cause = "it is cut short" if cut else error.msg
        raise InputError(f"{path}, row {error.lineno}: not JSON: {cause}") from None
    except RecursionError:
        raise InputError(f"{path}: not JSON that flexride wrote: it is nested too deeply") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: holds no JSON object")
    return content


def write_json(path: StrPath, content: Mapping[str, object]) -> None:
    write_atomically(path, json.dumps(content, indent=1) + "\n")


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash leaves the old content or the new."""
    target = Path(path)
    partial = target.parent / f".{target.name}.{os.getpid()}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def remove_partial_files(folder: Path) -> None:
    """Remove the temporary files of a process that was killed in `write_atomically`."""
    for partial in folder.glob(".*.partial"):
        partial.unlink()


def require_writable(path: StrPath) -> None:
    """Fail before a long computation if its result could not be saved."""
    target = Path(path).absolute()
    folder = next(parent for parent in target.parents if parent.exists())
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written: {folder} is not a writable folder")


def refuse_overwriting_inputs(
    out: Path, settings: Mapping[str, object], *others: StrPath | None
) -> None:
    """Refuse to write over a file that the settings name, or that is read along with one."""
    inputs = [Path(str(path)) for path in (*map(settings.get, _INPUTS), *others) if path]
    if settings.get("network"):
        inputs += Path(str(settings["network"])).parent.glob("nodes.csv")
    inputs += [table for path in inputs if path.is_dir() for table in path.glob("*.csv")]
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is an input; choose another --out")


def require_format(path: StrPath, found: object, supported: int) -> None:
    """Refuse a stored file whose format number this release does not know."""
    if found is None:
        raise InputError(f"{path}: has no format number, so flexride did not write it")
    if found != supported:
        raise InputError(
            f"{path}: has format {found!r}, and this flexride reads format {supported}; "
            "if a later release wrote it, upgrade"
        )
