"""Parsing numbers with decimal commas, grouped digits or typographic signs."""

import polars as pl

_LEAD = "^-?[1-9][0-9]{0,2}"
_SURELY_DECIMAL_COMMA = r"^-?(0,[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,}))$"
_WITH_BOTH_MARKS = {
    "point": rf"{_LEAD}(,[0-9]{{3}})+\.[0-9]+$",
    "comma": rf"{_LEAD}(\.[0-9]{{3}})+,[0-9]+$",
}


def has_decimal_comma(texts: pl.Series) -> bool:
    return texts.str.contains(r"^\s*[-−]?[0-9]+,[0-9]+\s*$").any()


def detect_decimal_mark(texts: pl.Series) -> str | None:
    """Return the decimal mark if a number with both a point and a comma reveals it."""
    return next(
        (mark for mark, has in _WITH_BOTH_MARKS.items() if texts.str.contains(has).any()), None
    )


def ambiguous(texts: pl.Series, commas_elsewhere: bool, semicolons: bool) -> pl.Series:
    """Mark numbers like 1.500 beside decimal commas, or like 1,500 with no sign of those."""
    commas = semicolons or texts.str.contains(_SURELY_DECIMAL_COMMA).any()
    marks = "." * commas_elsewhere + "," * (not commas)
    return texts.str.contains(rf"{_LEAD}[{marks}][0-9]{{3}}$" if marks else "^$")


def parse_numbers(texts: pl.Series, decimal: str | None) -> pl.Series:
    """Parse numbers, with null for other text. Without `decimal`, no mark groups digits."""
    if decimal is None and (values := _plain(texts)).count() == texts.count():
        return values
    if texts.str.contains(r"[^\x00-\x7f]").any():
        texts = texts.str.normalize("NFKC").str.replace("−", "-").str.strip_suffix("°")
    group = {"point": "[ ',]", "comma": "[ '.]", None: "[ ']"}[decimal]
    if (grouped := texts.str.contains(rf"{_LEAD}({group}[0-9]{{3}})+([.,][0-9]+)?$")).any():
        texts = texts.str.replace_all(group, "").zip_with(grouped.fill_null(False), texts)
    return texts.cast(pl.Float64, strict=False) if decimal == "point" else _plain(texts)


def _plain(texts: pl.Series) -> pl.Series:
    return texts.str.replace_all(",", ".", literal=True).cast(pl.Float64, strict=False)
