"""Matching a table's header to the columns that flexride knows."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

_REMARK = re.compile(r"[(\[](.*)[)\]]\s*$")

Matches = dict[str, list[int]]  # each column's positions in a header


@lru_cache(maxsize=4096)
def normalise_header(header: str) -> str:
    """Normalise a header by dropping case, spacing, punctuation and a remark in brackets."""
    plain = _REMARK.sub("", unicodedata.normalize("NFKC", header)).replace("#", "no")
    return re.sub(r"[\W_]+", "", plain.casefold())


def header_words(header: str) -> list[str]:
    """Split a header such as `PickupTime_min` into words in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", header)]


class Column(NamedTuple):
    """A column's meaning, and the patterns of its other names, separated by commas.

    In a pattern, `a|b` is one of these words and `[a|b]` is one of them or none. The `fallbacks`
    are tried only for a table that lacks a needed column, and of several the first is taken.
    """

    meaning: str
    synonyms: str = ""
    fallbacks: str = ""


def expand(patterns: str) -> Iterator[str]:
    """Yield the normalised headers that the patterns stand for, in order."""
    for pattern in filter(None, patterns.split(", ")):
        words = (part.strip("[]").split("|") + [""] * (part[0] == "[") for part in pattern.split())
        yield from map("".join, product(*words))


@dataclass(frozen=True)
class TableSchema:
    """A kind of table.

    Attributes:
        name: The prefix by which `--columns` refers to it.
        columns: Its columns, by flexride's own names.
        needs: Groups of alternatives. It must have one set of columns from each group.
        rule_words: Words that make a header look like a rule, so that ignoring it gets a warning.
        prefixed: The columns that need the prefix, since an earlier kind of table has them too.
    """

    name: str
    columns: Mapping[str, Column]
    needs: Sequence[Sequence[tuple[str, ...]]] = ()
    rule_words: str = ""
    prefixed: Collection[str] = ()

    def owns(self, ours: str) -> bool:
        """Return whether `--columns OURS=...` refers to this kind of table."""
        table, _, column = ours.rpartition(".")
        if table:
            return table == self.name
        return column in self.columns and column not in self.prefixed

    def match(
        self, header: Sequence[str], mapping: Mapping[str, str], synonyms: bool = True
    ) -> Matches:
        """Find each column's positions in the header: by mapping, else by name, else synonym."""
        keys = [normalise_header(name) for name in header]
        found = self._mapped(header, keys, mapping)
        own_names, usual, fallbacks = self._names
        found |= _matches(keys, own_names, found)
        if synonyms:
            named = _matches(keys, usual, found)
            # Exports have several ids, such as a trip's and its booking's, and any will do.
            if len(ids := named.get("id", [])) == len({keys[at] for at in ids}) > 1:
                named["id"] = [min(ids, key=lambda at: list(usual).index(keys[at]))]
            found |= named
        if synonyms and not self.is_satisfied_by([ours for ours in found if found[ours]]):
            for ours, places in _matches(keys, fallbacks, found).items():
                found[ours] = [min(places, key=lambda at: list(fallbacks).index(keys[at]))]
        return {ours: places for ours, places in found.items() if places}

    def is_satisfied_by(self, columns: Collection[str]) -> bool:
        return all(any(set(each) <= set(columns) for each in need) for need in self.needs)

    def _mapped(
        self, header: Sequence[str], keys: Sequence[str], mapping: Mapping[str, str]
    ) -> Matches:
        found = {}
        for name, theirs in mapping.items():
            table, _, ours = name.rpartition(".")
            if ours in self.columns and table in ("", self.name):
                exact = [at for at, given in enumerate(header) if given == theirs]
                alike = [
                    at for at, key in enumerate(keys) if key and key == normalise_header(theirs)
                ]
                if exact or alike or self.owns(name):
                    found[ours] = exact or alike
        return found

    @cached_property
    def _names(self) -> list[dict[str, str]]:
        """Our name for each normalised header: among own names, synonyms and fallbacks."""
        columns = self.columns.items()
        return [
            {normalise_header(ours): ours for ours in self.columns},
            {key: ours for ours, column in columns for key in expand(column.synonyms)},
            {key: ours for ours, column in columns for key in expand(column.fallbacks)},
        ]


def _matches(keys: Sequence[str], names: Mapping[str, str], settled: Matches) -> Matches:
    """Match the headers that are still free to the columns that are not yet settled."""
    found, taken = Matches(), {at for places in settled.values() for at in places}
    for at, key in enumerate(keys):
        if key in names and names[key] not in settled and at not in taken:
            found.setdefault(names[key], []).append(at)
    return found
