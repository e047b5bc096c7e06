"""Detecting a text file's encoding and converting it to UTF-8 with Unix line ends."""

import codecs
import re

from flexride.core.errors import InputError, warn

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_CODE_PAGES = [
    *(f"cp{number}" for number in range(1250, 1259)),
    *("cp850", "mac_roman", "cp932", "gb18030", "cp949", "big5"),
]
_SAMPLE = 2**16
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
# Western text has no long runs of accents, and no signs such as † or ³ inside a word.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x89\x8d\x8f\x90\x9d]|[A-Za-z][\x8e\xa1-\xac\xb1-\xb3\xb9-\xbf][a-z]"
)


def as_utf8(
    source: object, data: bytes, encoding: str | None = None, table: bool = False
) -> tuple[bytes, str]:
    """Return the data as UTF-8, and its encoding. `encoding` applies only to non-Unicode data.

    A `table` may have NUL characters below its header, as databases export them.
    """
    if (unicode := _detect_unicode(data)) is None and encoding is None:
        _require_text(source, data, table)
    found = unicode or encoding or _guess_code_page(source, data)
    if unicode != "utf-8":
        try:
            data = data.decode(found).encode()
        except UnicodeDecodeError as error:
            row = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, row {row}: is not {found} text; save the file as UTF-8"
            ) from None
    _require_text(source, data, table)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), found


def _require_text(source: object, data: bytes, table: bool) -> None:
    if (nul := data.find(b"\0")) >= 0 and not (table and _has_header(data[:nul])):
        raise InputError(f"{source}: is not text; save the file as UTF-8")


def _has_header(data: bytes) -> bool:
    lines = re.split(rb"[\r\n]", data[:_SAMPLE])[:-1]
    return any(re.search(rb"[,;\t|]", line) for line in lines)


def _detect_unicode(data: bytes) -> str | None:
    for name, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return name
    for name, high_bytes in (("utf-16-le", data[1:_SAMPLE:2]), ("utf-16-be", data[:_SAMPLE:2])):
        if 2 * high_bytes.count(0) > len(high_bytes) and not _has_header(data[: data.find(b"\0")]):
            return name
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else None
    return "utf-8"


def _guess_code_page(source: object, data: bytes) -> str:
    if _CONTROLS.search(data[:_SAMPLE]):
        raise InputError(f"{source}: is not text; save the file as UTF-8")
    # Digits and ASCII names would drown the few words that tell code pages apart.
    first = max(next(re.finditer(rb"[\x80-\xff]", data)).start() - 40, 0)
    cells = re.split(rb'[,;\t"\r\n]', data[first : first + 16 * _SAMPLE])
    sample, guess = b" ".join(cell for cell in cells if not cell.isascii()), "cp1252"
    if _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else "latin-1"
    example = sample[:30].decode(guess, "ignore")
    warn(
        f"{source}: is not UTF-8, and was read as {guess}, as in {example!r}; "
        "if that looks wrong, save it as UTF-8, or name a table's code page with --set encoding="
    )
    return guess
