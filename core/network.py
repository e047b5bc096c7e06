"""Road networks, shortest travel times and coordinates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from flexride.core.limits import MAX_NODES, MAX_PLACES, require_within

Matrix = NDArray[np.float64]
Position = tuple[float, float]
EARTH_RADIUS_KM = 6371.0
_SOURCES_AT_ONCE = 256  # bounds the memory that a large matrix takes to make


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes with either one-way `links` or a full `matrix` of minutes between them.

    Paths may start or end at one of the `zones`, but not pass through. `positions` are (x, y)
    and only for drawing; `degrees` are (lat, lon), where those are known. `description` says how
    its file was read.
    """

    nodes: tuple[str, ...]
    links: Mapping[tuple[str, str], float] = field(default_factory=dict)
    matrix: Matrix | None = None
    zones: frozenset[str] = frozenset()
    positions: Mapping[str, Position] = field(default_factory=dict)
    degrees: Mapping[str, Position] = field(default_factory=dict)
    description: str = ""

    @classmethod
    def from_links(
        cls,
        links: Iterable[tuple[str, str, float]],
        *,
        zones: Iterable[str] = (),
        positions: Mapping[str, Position] | None = None,
        degrees: Mapping[str, Position] | None = None,
        source: object = "the network",
    ) -> Self:
        """Build a network from (tail, head, minutes), keeping the quickest of parallel links."""
        quickest: dict[tuple[str, str], float] = {}
        for tail, head, minutes in links:
            quickest[tail, head] = min(minutes, quickest.get((tail, head), minutes))
        # By length first, so that numeric ids come in their natural order.
        nodes = sorted({node for link in quickest for node in link}, key=lambda n: (len(n), n))
        require_within(source, len(nodes), MAX_NODES, "nodes", "simplify or crop it")
        network = cls(tuple(nodes), quickest, zones=frozenset(zones))
        return network.placed(positions or {}, degrees or {})

    @classmethod
    def from_coordinates(cls, places: Iterable[str], *, detour: float, speed: float) -> Self:
        """Build a network of "lat,lon" ids: great-circle km times `detour`, at `speed` km/h."""
        degrees = {place: point for place in places if (point := parse_place(place))}
        require_matrix_fits(len(degrees))
        points = np.radians(list(degrees.values()))
        matrix = np.empty((len(points), len(points)))
        for first in range(0, len(points), _SOURCES_AT_ONCE):
            rows = slice(first, first + _SOURCES_AT_ONCE)
            matrix[rows] = great_circle_km(points[rows], points) * detour / speed * 60
        return cls(tuple(degrees), matrix=matrix, positions=project(degrees), degrees=degrees)

    def placed(self, positions: Mapping[str, Position], degrees: Mapping[str, Position]) -> Self:
        """Return a copy with coordinates. Empty `positions` are projected from `degrees`."""
        degrees = {node: degrees[node] for node in self.nodes if node in degrees}
        return replace(self, positions=positions or project(degrees), degrees=degrees)

    def described(self, description: str) -> Self:
        return replace(self, description=description)

    @cached_property
    def main_component(self) -> list[str]:
        """The nodes of the largest strongly connected component."""
        if self.matrix is None:
            tails, heads = np.array([[self.index[node] for node in link] for link in self.links]).T
        elif (joined := np.isfinite(self.matrix)).all():
            return list(self.nodes)
        else:
            tails, heads = joined.nonzero()
        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(len(self.nodes),) * 2)
        _, parts = connected_components(graph, connection="strong")
        return [self.nodes[at] for at in np.flatnonzero(parts == np.bincount(parts).argmax())]

    def nearest(self, points: Matrix) -> tuple[list[str], Matrix]:
        """Return the main component's nearest node to each (lat, lon) row, and its km."""
        from scipy.spatial import KDTree

        nodes = [node for node in self.main_component if node in self.degrees] or list(self.degrees)
        tree = KDTree(_on_sphere(np.array([self.degrees[node] for node in nodes])))
        chords, numbers = tree.query(_on_sphere(points))
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(np.asarray(chords) / 2, 1))
        return [nodes[number] for number in np.asarray(numbers)], km

    @cached_property
    def index(self) -> dict[str, int]:
        return {node: number for number, node in enumerate(self.nodes)}

    def minutes(self, stops: Sequence[str]) -> Matrix:
        """Return the matrix of shortest times among `stops`, infinite where there is no path."""
        require_matrix_fits(len(stops))
        numbers = [self.index[stop] for stop in stops]
        if self.matrix is not None and tuple(stops) == self.nodes:
            return self.matrix
        if self.matrix is not None:
            return np.ascontiguousarray(self.matrix[np.ix_(numbers, numbers)], dtype=np.float64)
        arrivals = [self._arrival(stop) for stop in stops]
        travel = np.empty((len(stops), len(stops)))
        for first in range(0, len(stops), _SOURCES_AT_ONCE):
            rows = slice(first, first + _SOURCES_AT_ONCE)
            travel[rows] = dijkstra(self._graph, indices=numbers[rows])[:, arrivals]
        travel[np.equal.outer(numbers, numbers)] = 0
        return travel

    def minutes_from(self, number: int) -> Matrix:
        """Return the shortest times from the node with this index to every node."""
        if self.matrix is not None:
            return np.asarray(self.matrix[number], np.float64)
        row: Matrix = dijkstra(self._graph, indices=[number])[0, self._arrivals]
        row[number] = 0
        return row

    @cached_property
    def _arrivals(self) -> NDArray[np.int64]:
        return np.array([self._arrival(node) for node in self.nodes])

    def _arrival(self, node: str) -> int:
        """Return a node's index as a link's head. For a zone it is a copy with no way out."""
        return self.index[node] + (len(self.nodes) if node in self.zones else 0)

    @cached_property
    def _graph(self) -> "csr_array[np.float64]":
        tails = np.array([self.index[tail] for tail, _ in self.links], dtype=np.int32)
        heads = np.array([self._arrival(head) for _, head in self.links], dtype=np.int32)
        minutes = np.array(list(self.links.values()), dtype=np.float64)
        size = len(self.nodes) * (2 if self.zones else 1)
        return csr_array((minutes, (tails, heads)), shape=(size, size))


def require_matrix_fits(places: int) -> None:
    """Refuse a number of places that is too large for a travel-time matrix."""
    remedy = "plan fewer trips at once, or move them to the nodes of a coarser --network"
    require_within("the input", places, MAX_PLACES, "different places", remedy)


def _on_sphere(degrees: Matrix) -> Matrix:
    lat, lon = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def great_circle_km(sources: Matrix, targets: Matrix) -> Matrix:
    """Return pairwise great-circle distances between (lat, lon) rows given in radians."""
    (lat, lon), (to_lat, to_lon) = sources.T, targets.T
    haversine = np.sin((lat[:, None] - to_lat) / 2) ** 2
    haversine += np.outer(np.cos(lat), np.cos(to_lat)) * np.sin((lon[:, None] - to_lon) / 2) ** 2
    km: Matrix = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(max=1)))
    return km


def place_id(lat: float, lon: float) -> str:
    return f"{lat!r},{lon!r}"


def parse_place(place: str) -> tuple[float, float] | None:
    """Parse a "lat,lon" id, or return None for any other id."""
    try:
        lat, lon = map(float, place.split(","))
    except ValueError:
        return None
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else None


def project(degrees: Mapping[str, tuple[float, float]]) -> dict[str, Position]:
    """Flatten (lat, lon) points so that a city keeps its shape when drawn."""
    if not degrees:
        return {}
    squeeze = float(np.cos(np.radians(np.mean([lat for lat, _ in degrees.values()]))))
    return {node: (lon * squeeze, lat) for node, (lat, lon) in degrees.items()}
