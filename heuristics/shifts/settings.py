"""The settings of column generation for shifts. Sections are those of Lu et al."""

from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings


class ShiftCgSettings(Settings):
    labels: int = Field(default=4, ge=1, le=10_000)
    """The most labels kept at a node (§3.2)."""
    columns: int = Field(default=10, ge=1, le=10_000)
    """The most routes that pricing returns for a shift in a round."""
    routes: int | None = Field(default=None, ge=1, le=10**9)
    """Stop a labeling when it has found this many routes; by default it runs to its end."""
    order: Literal["time", "cost"] = "time"
    """The order in which labels are extended."""
    smoothing: float = Field(default=0.7, ge=0, lt=1)
    """The weight of the last round's duals in the next; the paper uses 0."""
    patience: int = Field(default=10, ge=1)
    """The rounds without gain that end the pricing before a step of the dive."""
    root_share: float = Field(default=0.25, gt=0, le=1)
    """The share of the budget spent before the dive."""
    keep: float | None = Field(default=None, ge=0, le=100)
    """The percentage of edges that graph reduction keeps (τ); by default 30 edges for each stop."""
