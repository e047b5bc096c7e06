"""Precomputed tables for the search: each stop's neighbours, and orders for inserting requests."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import kernel
from flexride.heuristics.routing.model import RoutingModel

_NEIGHBOURS = 64
_WAITING_WEIGHT = 0.25  # weight of waiting against driving, in the distance between two stops
_ROWS_AT_ONCE = 128


class SearchGuide(NamedTuple):
    neighbours: NDArray[np.int32]  # [node, rank], nearest first; with none, every route is tried
    priorities: NDArray[np.float64]  # [rule, request], highest first
    by_kind: NDArray[np.int64]  # the vehicles, grouped by kind
    kind_starts: NDArray[np.int64]  # where each kind begins in `by_kind`, and the last ends
    unit: float  # a typical cost of going to a stop nearby, which scales temperatures and prices
    dearest: float  # more than serving one more request can cost


def make_guide(model: RoutingModel) -> SearchGuide:
    kinds, neighbours = model.vehicles["kind"], _neighbours(model)
    places = model.nodes["place"][: len(neighbours)]
    hops = model.travel[places[:, None], places[neighbours[:, 1:11]]]
    hops = hops[np.isfinite(hops)]
    unit = float(hops.mean()) if hops.any() else 1.0
    optional = model.penalties[np.isfinite(model.penalties)]
    return SearchGuide(
        neighbours,
        _priorities(model),
        np.argsort(kinds, kind="stable"),
        np.cumsum([0, *np.bincount(kinds)]),
        unit,
        1e5 * unit + 10 * float(model.vehicles["cost"].max()) + float(optional.sum()),
    )


def _neighbours(model: RoutingModel) -> NDArray[np.int32]:
    count = 2 * len(model.penalties)
    width = min(_NEIGHBOURS, count)
    nearest = np.empty((count, width), np.int32)
    for first in range(0, count, _ROWS_AT_ONCE):
        gaps = np.empty((min(_ROWS_AT_ONCE, count - first), count))
        _measure_gaps(model, first, gaps)
        chosen = np.argpartition(gaps, width - 1)[:, :width]
        ranks = np.lexsort((chosen, np.take_along_axis(gaps, chosen, axis=1)))
        nearest[first : first + len(gaps)] = np.take_along_axis(chosen, ranks, axis=1)
    return nearest


@kernel
def _measure_gaps(model: RoutingModel, first: int, gaps: NDArray[np.float64]) -> None:
    for row in range(len(gaps)):
        here = model.nodes[first + row]
        for column in range(gaps.shape[1]):
            there = model.nodes[column]
            apart = max(here.earliest - there.latest, there.earliest - here.latest, 0.0)
            # Break ties explicitly, because numpy breaks them differently on each processor.
            tie = 1e-9 * abs(first + row + 0.25 - column)
            gaps[row, column] = (
                model.travel[here.place, there.place] + _WAITING_WEIGHT * apart + tie
            )


def _priorities(model: RoutingModel) -> NDArray[np.float64]:
    nodes = model.nodes[: 2 * len(model.penalties)]
    pickups, dropoffs = nodes[::2], nodes[1::2]
    depot = model.nodes[model.vehicles["depot"][0]]["place"]
    remoteness = model.travel[depot, pickups["place"]] + model.travel[dropoffs["place"], depot]
    width = (nodes["latest"] - nodes["earliest"]).reshape(-1, 2).sum(axis=1)
    length = model.travel[pickups["place"], dropoffs["place"]]
    keys = pickups["seats"], remoteness, -remoteness, length, -width
    return np.array([*keys, -pickups["earliest"], dropoffs["latest"]], np.float64)
