"""The settings of real-time column generation. Sections are those of Amiri et al. (2024)."""

from typing import Annotated, Literal

from pydantic import Field

from flexride.core.settings import Settings, formerly

MAX_CANDIDATES, MAX_PICKUPS = 1024, 32

LabelOrder = Literal["reduced-cost", "normalised", "lambda"]


class RtcgSettings(Settings):
    penalty: float = Field(default=7.0, ge=1e-3)
    """The penalty for postponing a request (ρ), in minutes."""
    # The budget of an epoch.
    rounds: int = Field(default=6, ge=1)
    """The most pricing rounds in an epoch."""
    steps: int = Field(default=200_000, ge=1, le=10**9)
    """The most label extensions and comparisons for one vehicle in a round."""
    mip_columns: Annotated[int, formerly("choices")] = Field(default=400, ge=1)
    """The most columns in the final MIP."""
    nodes: int = Field(default=100, ge=1, le=10**9)
    """The node limit of the final MIP."""
    seconds: float | None = Field(default=None, gt=0)
    """An epoch's time limit in seconds; by default its length."""
    # The master.
    columns: int = Field(default=3, ge=1, le=500)
    """The most routes that pricing returns for a vehicle in a round (λ); the paper uses 50."""
    carry_duals: bool = True
    """Start from the last epoch's duals, instead of the penalties (§4.3.1)."""
    start_routes: bool = True
    """Start from insertion's routes. If false, new requests start unserved, as in the paper."""
    # Labeling.
    prune_nodes: bool = True
    """Prune nodes by Corollary 4.1."""
    prune_arcs: bool = True
    """Prune arcs by Corollary 4.3."""
    prune_paths: bool = True
    """Prune paths by Corollary 4.4."""
    prune_by_duals: bool = True
    """Prune by a request's dual where that is below its penalty, and drop labels that cannot become
    one of a vehicle's best routes. This is not in the paper."""
    eliminate: bool = True
    """Drop labels that cannot deliver a rider in time (§4.3.7)."""
    relaxed_dominance: bool = True
    """Ignore ride times in dominance (§4.4.1)."""
    pickups: int = Field(default=4, ge=1, le=MAX_PICKUPS)
    """The most pickups on a route (§4.4.2), up to 32."""
    labels: int = Field(default=15, ge=0, le=10**9)
    """The most labels kept at a node (§4.4.3); 0 keeps all."""
    order: LabelOrder = "normalised"
    """The score that decides which labels are kept at a node."""
    pickups_first: bool = True
    """Allow no pickup after a drop-off (§4.4.4)."""
    dynamic_pricing: bool = True
    """Allow one pickup in the first round, and one more in each later round (§4.4.5)."""
    candidates: int = Field(default=16, ge=1, le=MAX_CANDIDATES)
    """The most requests in a vehicle's graph, up to 1024. They are chosen by their reduced cost as
    its first pickup."""
