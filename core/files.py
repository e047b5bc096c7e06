"""Reading text as it was saved, and writing files whole or not at all."""

import codecs
import json
import os
from pathlib import Path
from typing import Any

from flexride.core.errors import InputError

StrPath = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_text(path: StrPath) -> str:
    """The file's text with plain line ends: UTF-8, or what its byte-order mark says."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = next((name for name, marks in _MARKS.items() if data.startswith(marks)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {row}: not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: StrPath) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not JSON: {error.msg}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: holds no JSON object")
    return content


def write_json(path: StrPath, content: dict[str, Any]) -> None:
    write_whole(path, json.dumps(content, indent=1) + "\n")


def write_whole(path: StrPath, content: str | bytes) -> None:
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


def sweep_partial_files(folder: Path) -> None:
    """Remove what a process that was killed in `write_whole` has left."""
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


def require_format(path: StrPath, found: object, supported: int) -> None:
    """Refuse a stored file whose format number this release does not know."""
    if found != supported:
        raise InputError(
            f"{path}: has format {found!r}, and this flexride reads format {supported}; "
            "if a later release wrote it, upgrade"
        )
