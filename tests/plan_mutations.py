"""Falsifying a plan's JSON in every place. It knows no key, so a new one cannot escape."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple


class Mutation(NamedTuple):
    """`field` is a path with `#` for each index, and `path` the place itself."""

    field: str
    change: str
    path: tuple
    plan: Any


def mutations(plan: dict) -> Iterator[Mutation]:
    """Change, delete, duplicate and swap each part. The plans share all that is unchanged."""
    places = list(_places(plan))
    texts = defaultdict(set)
    for path, value in places:
        if isinstance(value, str):
            texts[_field(path)].add(value)
    for path, value in places:
        for change, new in _changes(value, texts[_field(path)]):
            if new != value:
                yield Mutation(_field(path), change, path, _replaced(plan, path, new))
        parent = _at(plan, path[:-1])
        for change, new in _moves(parent, path[-1]):
            if new != parent:
                yield Mutation(_field(path), change, path, _replaced(plan, path[:-1], new))


def _changes(value: Any, others: set[str]) -> Iterator[tuple[str, Any]]:
    """Yield other values. `others` are the texts that the same field has elsewhere."""
    if isinstance(value, bool):
        yield "flip", not value
    elif isinstance(value, int | float):
        yield from {"+1": value + 1, "-1": value - 1, "+1000": value + 1000}.items()
        yield "zero", type(value)(0)
        yield from {"-1000": value - 1000, "nan": math.nan, "inf": math.inf}.items()
    elif isinstance(value, str):
        yield from (("invent", "ghost"), ("invent", "999"))
        yield from (("borrow", other) for other in sorted(others - {value})[:3])
    elif isinstance(value, list):
        yield "invent", [*value, "ghost"]
    yield "retype", [[]] if isinstance(value, dict) else {"ghost": []}


def _moves(parent: Any, key: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(parent, dict):
        yield "delete", {name: value for name, value in parent.items() if name != key}
    else:
        before, (item, *after) = parent[:key], parent[key:]
        yield "delete", before + after
        yield "duplicate", [*before, item, item, *after]
        yield "swap", [*before, *after[:1], item, *after[1:]]


def _places(value: Any, path: tuple = ()) -> Iterator[tuple[tuple, Any]]:
    if path:
        yield path, value
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _places(item, (*path, key))


def _field(path: tuple) -> str:
    return ".".join("#" if isinstance(key, int) else key for key in path)


def _at(value: Any, path: tuple) -> Any:
    return _at(value[path[0]], path[1:]) if path else value


def _replaced(value: Any, path: tuple, new: Any) -> Any:
    if not path:
        return new
    copy = value.copy()
    copy[path[0]] = _replaced(value[path[0]], path[1:], new)
    return copy
