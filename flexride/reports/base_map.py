"""The map under a report's routes: where places lie, and the roads between them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from flexride.core.network import Network, Position, parse_place, project

Leg = tuple[str, str]


@dataclass(frozen=True, eq=False)
class BaseMap:
    """Places as `points` (x, y) and `degrees` (lat, lon), and the links that join points."""

    points: Mapping[str, Position] = field(default_factory=dict)
    degrees: Mapping[str, Position] = field(default_factory=dict)
    links: Mapping[Leg, float] = field(default_factory=dict)
    zones: frozenset[str] = frozenset()

    @classmethod
    def of(cls, network: Network) -> Self:
        degrees = network.degrees
        if not degrees and not network.positions:
            degrees = {node: point for node in network.nodes if (point := parse_place(node))}
        points = project(degrees) if degrees else network.positions
        links = {
            link: minutes
            for link, minutes in network.links.items()
            if link[0] in points and link[1] in points
        }
        return cls(points, degrees, links, network.zones)

    @cached_property
    def index(self) -> dict[str, int]:
        return {place: number for number, place in enumerate(self.points)}

    def ways(self, legs: Iterable[Leg]) -> dict[Leg, list[str]]:
        """Return the nodes after the first on each leg's quickest path, for those that have one."""
        names, index, heads_of = list(self.points), self.index, defaultdict(set)
        for tail, head in legs if self.links else ():
            if tail != head and tail in index and head in index:
                heads_of[tail].add(head)
        ways = {}
        for tail, heads in heads_of.items():
            source = [self._departure(tail)]
            before = dijkstra(self._graph, indices=source, return_predecessors=True)[1][0].tolist()
            for head in heads:
                node, backwards = index[head], []
                while before[node] >= 0:
                    backwards.append(names[node])
                    node = before[node]
                if backwards:
                    ways[tail, head] = backwards[::-1]
        return ways

    def _departure(self, node: str) -> int:
        """Return the node at which a place's links begin. A zone has a twin with no way in."""
        return self.index[node] + (len(self.index) if node in self.zones else 0)

    @cached_property
    def _graph(self) -> "csr_array[np.float64]":
        ends = np.array([(self._departure(a), self.index[b]) for a, b in self.links], np.int32)
        size = len(self.index) * (2 if self.zones else 1)
        minutes = np.fromiter(self.links.values(), np.float64)
        return csr_array((minutes, (ends[:, 0], ends[:, 1])), shape=(size, size))
