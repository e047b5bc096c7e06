"""The settings of real-time column generation. Sections are those of Amiri et al. (2024)."""

from typing import Annotated, Literal

from pydantic import Field

from flexride.core.settings import Formerly, Settings

MAX_CANDIDATES, MAX_PICKUPS = 1024, 32

LabelOrder = Literal["reduced-cost", "normalised", "lambda"]


class RtcgSettings(Settings):
    penalty: float = Field(
        default=7.0, ge=1e-3, description="The penalty for postponing a request (ρ), in minutes."
    )
    # The budget of an epoch.
    rounds: int = Field(default=6, ge=1, description="The most pricing rounds in an epoch.")
    steps: int = Field(
        default=200_000,
        ge=1,
        le=10**9,
        description="The most label extensions and comparisons for one vehicle in a round.",
    )
    mip_columns: Annotated[int, Formerly("choices")] = Field(
        default=400, ge=1, description="The most columns in the final MIP."
    )
    nodes: int = Field(default=100, ge=1, le=10**9, description="The node limit of the final MIP.")
    seconds: float | None = Field(
        default=None, gt=0, description="An epoch's time limit in seconds; by default its length."
    )
    # The master.
    columns: int = Field(
        default=3,
        ge=1,
        le=500,
        description="The most routes that pricing returns for a vehicle in a round (λ); the paper "
        "uses 50.",
    )
    carry_duals: bool = Field(
        default=True,
        description="Start from the last epoch's duals, instead of the penalties (§4.3.1).",
    )
    start_routes: bool = Field(
        default=True,
        description="Start from insertion's routes. If false, new requests start unserved, as in "
        "the paper.",
    )
    # Labeling.
    prune_nodes: bool = Field(default=True, description="Prune nodes by Corollary 4.1.")
    prune_arcs: bool = Field(default=True, description="Prune arcs by Corollary 4.3.")
    prune_paths: bool = Field(default=True, description="Prune paths by Corollary 4.4.")
    prune_by_duals: bool = Field(
        default=True,
        description="Prune by a request's dual where that is below its penalty, and drop labels "
        "that cannot become one of a vehicle's best routes. This is not in the paper.",
    )
    eliminate: bool = Field(
        default=True, description="Drop labels that cannot deliver a rider in time (§4.3.7)."
    )
    relaxed_dominance: bool = Field(
        default=True, description="Ignore ride times in dominance (§4.4.1)."
    )
    pickups: int = Field(
        default=4,
        ge=1,
        le=MAX_PICKUPS,
        description="The most pickups on a route (§4.4.2), up to 32.",
    )
    labels: int = Field(
        default=15,
        ge=0,
        le=10**9,
        description="The most labels kept at a node (§4.4.3); 0 keeps all.",
    )
    order: LabelOrder = Field(
        default="normalised", description="The score that decides which labels are kept at a node."
    )
    pickups_first: bool = Field(
        default=True, description="Allow no pickup after a drop-off (§4.4.4)."
    )
    dynamic_pricing: bool = Field(
        default=True,
        description="Allow one pickup in the first round, and one more in each later round "
        "(§4.4.5).",
    )
    candidates: int = Field(
        default=16,
        ge=1,
        le=MAX_CANDIDATES,
        description="The most requests in a vehicle's graph, up to 1024. They are chosen by their "
        "reduced cost as its first pickup.",
    )
