"""The settings of the first mile's solvers."""

from pydantic import Field

from flexride.core.settings import Settings


class CgSettings(Settings):
    columns: int = Field(
        default=8,
        ge=1,
        le=1000,
        description="The most trips that pricing returns in a round for each car of a kind.",
    )
    heuristic_rules: bool = Field(
        default=True, description="Try the heuristic dominance rules before the exact one."
    )
    reuse: bool = Field(default=True, description="Try the trips found for one car on the others.")
    incremental: bool = Field(default=True, description="Price short trips first.")
    cuts: int = Field(
        default=63,
        ge=0,
        le=63,
        description="The most subset-row cuts in `bp`; the paper uses none.",
    )


class AlnsSettings(Settings):
    removed: float = Field(
        default=0.4,
        gt=0,
        le=1,
        description="The largest share of the requests that an iteration removes.",
    )
    most_removed: int = Field(
        default=20, ge=1, description="The most requests that an iteration removes."
    )
    hot: float = Field(
        default=0.4,
        gt=0,
        description="The initial temperature, as a share of the mean cost of a request.",
    )
    cold: float = Field(
        default=0.02,
        gt=0,
        description="The final temperature, as a share of the mean cost of a request.",
    )


class Rolling(Settings):
    interval: float = Field(
        default=10.0, ge=0.1, le=1440, description="The minutes between two plannings."
    )
    horizon: float = Field(
        default=30.0, ge=0, le=10_000, description="The minutes that a planning looks ahead."
    )
    seconds: float = Field(
        default=10.0, gt=0, description="The time limit of a planning, in seconds."
    )
