"""The settings of real-time column generation. Sections are those of Amiri et al. (2024)."""

from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings

MOST_CANDIDATES, MOST_PICKUPS = 1024, 32

Order = Literal["reduced-cost", "normalised", "lambda"]


class RtcgSettings(Settings):
    penalty: float = Field(default=7.0, ge=1e-3, description="For putting a request off (ρ).")
    # The budget of an epoch.
    rounds: int = Field(default=6, ge=1, description="Of pricing.")
    steps: int = Field(default=200_000, ge=1, le=10**9, description="Of one vehicle's labeling.")
    choices: int = Field(default=400, ge=1, description="Columns of the final MIP.")
    nodes: int = Field(default=100, ge=1, le=10**9, description="Of the final MIP.")
    seconds: float | None = Field(default=None, gt=0, description="Else the epoch's length.")
    # The master.
    columns: int = Field(default=3, ge=1, le=500, description="For a vehicle in a round (λ).")
    carry_duals: bool = Field(default=True, description="From the last epoch (§4.3.1).")
    start_routes: bool = Field(default=True, description="Start from insertion's routes.")
    # Labeling.
    prune_nodes: bool = Field(default=True, description="Corollary 4.1.")
    prune_arcs: bool = Field(default=True, description="Corollary 4.3.")
    prune_paths: bool = Field(default=True, description="Corollary 4.4.")
    prune_by_duals: bool = Field(default=True, description="In place of the penalties.")
    eliminate: bool = Field(default=True, description="Labels that strand a rider (§4.3.7).")
    relaxed_dominance: bool = Field(default=True, description="Ignore ride times (§4.4.1).")
    pickups: int = Field(default=4, ge=1, le=MOST_PICKUPS, description="On a route (§4.4.2).")
    labels: int = Field(default=15, ge=0, le=10**9, description="At a node; 0 is all (§4.4.3).")
    order: Order = Field(default="normalised", description="Which labels are kept.")
    pickups_first: bool = Field(default=True, description="None after a drop-off (§4.4.4).")
    dynamic_pricing: bool = Field(default=True, description="A pickup more each round (§4.4.5).")
    candidates: int = Field(
        default=16, ge=1, le=MOST_CANDIDATES, description="Requests in a vehicle's graph."
    )
