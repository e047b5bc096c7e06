"""The settings of the first mile's solvers."""

from pydantic import Field

from flexride.core.settings import Settings


class CgSettings(Settings):
    columns: int = Field(default=8, ge=1, le=1000, description="Trips that a car offers.")
    heuristic_rules: bool = Field(default=True, description="Try them before exact dominance.")
    reuse: bool = Field(default=True, description="Offer a car the trips found for others.")
    incremental: bool = Field(default=True, description="Price short trips first.")
    cuts: int = Field(default=63, ge=0, le=63, description="The most subset-row cuts.")


class AlnsSettings(Settings):
    removed: float = Field(default=0.4, gt=0, le=1, description="The most, as a share of requests.")
    most_removed: int = Field(default=20, ge=1, description="The most, as a number.")
    hot: float = Field(default=0.4, gt=0, description="First temperature, in a request's costs.")
    cold: float = Field(default=0.02, gt=0, description="Last temperature, likewise.")


class Rolling(Settings):
    interval: float = Field(default=10.0, ge=0.1, le=1440, description="Minutes between plannings.")
    horizon: float = Field(default=30.0, ge=0, le=10_000, description="Minutes planned ahead.")
    seconds: float = Field(default=10.0, gt=0, description="The time limit of a planning.")
