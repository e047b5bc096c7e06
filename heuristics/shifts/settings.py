"""The settings of column generation for shifts. Sections are those of Lu et al."""

from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings


class CgSettings(Settings):
    labels: int = Field(default=4, ge=1, le=10_000, description="Kept at a node (§3.2).")
    columns: int = Field(default=10, ge=1, le=10_000, description="For a shift in a round.")
    routes: int | None = Field(default=None, ge=1, le=10**9, description="That end a labeling.")
    order: Literal["time", "cost"] = Field(default="time", description="Of extending labels.")
    smoothing: float = Field(default=0.7, ge=0, lt=1, description="Share of the last duals.")
    patience: int = Field(default=10, ge=1, description="Rounds with no gain that end a phase.")
    root_share: float = Field(default=0.25, gt=0, le=1, description="Of the budget, before diving.")
    keep: float | None = Field(default=None, ge=0, le=100, description="Percent of edges (τ).")
