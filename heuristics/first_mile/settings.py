"""The settings of the first mile's solvers."""

from typing import Annotated

from pydantic import Field

from flexride.core.settings import Formerly, Settings


class FirstMileCgSettings(Settings):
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
    max_removed_share: Annotated[float, Formerly("removed")] = Field(
        default=0.4,
        gt=0,
        le=1,
        description="The largest share of the requests that an iteration removes.",
    )
    max_removed: Annotated[int, Formerly("most_removed")] = Field(
        default=20, ge=1, description="The most requests that an iteration removes."
    )
    start_temperature: Annotated[float, Formerly("hot")] = Field(
        default=0.4,
        gt=0,
        description="The initial temperature, as a share of the mean cost of a request.",
    )
    end_temperature: Annotated[float, Formerly("cold")] = Field(
        default=0.02,
        gt=0,
        description="The final temperature, as a share of the mean cost of a request.",
    )


class RollingHorizonSettings(Settings):
    interval: float = Field(
        default=10.0, ge=0.1, le=1440, description="The minutes between two plannings."
    )
    horizon: float = Field(
        default=30.0, ge=0, le=10_000, description="The minutes that a planning looks ahead."
    )
    seconds: float = Field(
        default=10.0, gt=0, description="The time limit of a planning, in seconds."
    )
