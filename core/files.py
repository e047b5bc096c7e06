"""Reading files in any encoding, and writing them atomically."""

import bz2
import gzip
import io
import json
import lzma
import os
import zipfile
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import IO, Any

from flexride.core.encodings import as_utf8
from flexride.core.errors import InputError
from flexride.core.limits import MAX_BYTES, require_within

StrPath = str | os.PathLike[str]
JsonObject = dict[str, Any]  # as it is read from a file, or is ready to be written to one

# What files of each format begin with.
PARQUET, ZIP = b"PAR1", b"PK\x03\x04"
WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
# zipfile raises RuntimeError for a password and for an unknown method.
BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, RuntimeError)
_INPUTS = ("requests", "network", "fleet", "history", "traffic", "centroids", "scenario")
_CHUNK, _START = 2**26, 2**14


def read_bytes(path: StrPath, first: int | None = None) -> bytes:
    """Read a file, or only its `first` bytes, unpacking it if it is one compressed file."""
    try:
        size = Path(path).stat().st_size
        require_within(path, size, MAX_BYTES, "bytes", "split it by day or by week")
        with (
            io.BufferedReader(io.BytesIO(_read_pipe(Path(path))))
            if Path(path).is_fifo()
            else Path(path).open("rb")
        ) as file:
            packed = (stream := _unpacked(file)) is not file
            if first is not None or (size and not packed):
                return stream.read(first or size)
            chunks, size = [], 0
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                require_within(path, size, MAX_BYTES, "bytes unpacked", "split it")
                chunks.append(chunk)
            return b"".join(chunks)
    except InputError:
        raise
    except (*BAD_ARCHIVE, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        raise InputError(
            f"{path}: is damaged, locked or cut short, and cannot be unpacked"
        ) from None


def _unpacked(file: "io.BufferedReader[Any]") -> IO[bytes] | io.BufferedIOBase:
    """Open the content of a gzip, bzip2 or xz file, or of a zip archive that has one file."""
    start = file.peek(10)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    if start.startswith(ZIP):
        if len(members := archived_files(archive := zipfile.ZipFile(file))) == 1:
            return archive.open(members[0])
        file.seek(0)
    return file


def archived_files(archive: zipfile.ZipFile) -> list[str]:
    """List the files of an archive, without the hidden ones that macOS adds."""
    names = (name for name in archive.namelist() if not name.startswith("__MACOSX/"))
    return [name for name in names if name.rpartition("/")[2][:1] not in ("", ".")]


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
    except InputError:
        raise
    except ValueError as error:  # Python limits the digits of an integer.
        raise InputError(f"{path}: not JSON that can be read: {error}") from None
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
        from flexride.core.network_files import network_files  # which imports this module

        inputs += network_files(Path(str(settings["network"])))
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
