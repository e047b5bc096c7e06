"""Recognising two spellings of one id, such as `1.0` and `1`, or `NORTH` and `north`."""

from collections.abc import Callable, Collection, Iterable, Sequence

import polars as pl

from flexride.core.errors import warn
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.table import Table

_EXAMPLES = 3


def unify_spellings(
    table: Table,
    columns: Sequence[pl.Series],
    are_slips: Callable[[list[list[str]]], bool] = lambda groups: False,
) -> list[pl.Series]:
    """Give each id in these columns its most common spelling.

    Ids that differ in case may well be different. They are joined only if `ignore_case` says so
    or, when it is unset, if `are_slips` finds that in the groups of such ids.
    """
    if table.reading.verbatim:
        return list(columns)
    counts = pl.concat(columns).drop_nulls().alias("id").value_counts()
    ids = counts.sort(-pl.col("count").cast(pl.Int64), pl.col("id").str.len_bytes(), "id")["id"]
    groups, by_case = _groups(ids, _plain(ids)), _groups(ids, _plain(ids).str.to_lowercase())
    if differing := [group for group in by_case if group not in groups]:
        ignore_case = table.reading.ignore_case
        if ignore_case or (ignore_case is None and are_slips(differing)):
            groups = by_case
        elif ignore_case is None:
            table.warn(
                f"has ids that differ only in case, and keeps them apart: {_listed(differing)}; "
                "--set ignore_case=true joins them, and false confirms that they differ"
            )
    if not groups:
        return list(columns)
    table.warn(f"has ids in several spellings, and takes each group as one: {_listed(groups)}")
    usual = {other: first for first, *others in groups for other in others}
    return [column.replace(usual) for column in columns]


def known_spellings(
    source: object, names: Iterable[str], known: Collection[str], ignore_case: bool | None = None
) -> dict[str, str]:
    """Map each of the `names` that is not `known` to the one known id that is spelt like it."""
    if not (unknown := [name for name in names if name not in known]):
        return {}

    def keys(ids: Iterable[str]) -> pl.Series:
        # A spreadsheet drops the zeros of 007.
        plain = _plain(pl.Series(list(ids), dtype=pl.String)).str.replace(r"^0+(\d+)$", "$1")
        return plain if ignore_case is False else plain.str.to_lowercase()

    alike = keys(known)
    by_key = {
        key: name for key, name, one in zip(alike, known, alike.is_unique(), strict=True) if one
    }
    found = {n: by_key[key] for n, key in zip(unknown, keys(unknown), strict=True) if key in by_key}
    if pairs := [f"{given!r} as {known!r}" for given, known in sorted(found.items())]:
        warn(f"{source}: spells ids in another way, so it is read with {_some(pairs, ', ')}")
    return found


@fork_safe
def spelling_among(source: str, name: str, known: Sequence[str], reading: ReadOptions) -> str:
    """Return the one known id that is spelt like `name`, or else `name` itself."""
    return known_spellings(source, [name], set(known), reading.ignore_case).get(name, name)


def _plain(ids: pl.Series) -> pl.Series:
    """Remove the differences that cannot be seen, and the `.0` of a number's export."""
    return (
        ids.str.normalize("NFC")
        .str.replace_all("[\u200b\ufeff]", "")
        .str.replace_all(r"[^\S ]", " ")
        .str.replace(r"^(-?\d+)\.0+$", "$1")
    )


def _groups(ids: pl.Series, keys: pl.Series) -> list[list[str]]:
    frame = pl.DataFrame({"id": ids, "key": keys}).filter(keys.is_duplicated())
    groups: list[list[str]] = frame.group_by("key", maintain_order=True).all()["id"].to_list()
    return groups


def _listed(groups: Sequence[Sequence[str]]) -> str:
    return _some([" and ".join(map(repr, group)) for group in groups], "; ")


def _some(texts: Sequence[str], separator: str) -> str:
    more = f"{separator}and {len(texts) - _EXAMPLES:,} more" if texts[_EXAMPLES:] else ""
    return separator.join(texts[:_EXAMPLES]) + more
