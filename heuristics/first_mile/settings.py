"""The settings of the first mile's solvers."""

from typing import Annotated

from pydantic import Field

from flexride.core.settings import Settings, formerly


class FirstMileCgSettings(Settings):
    columns: int = Field(default=8, ge=1, le=1000)
    """The most trips that pricing returns in a round for each car of a kind."""
    heuristic_rules: bool = True
    """Try the heuristic dominance rules before the exact one."""
    reuse: bool = True
    """Try the trips found for one car on the others."""
    incremental: bool = True
    """Price short trips first."""
    cuts: int = Field(default=63, ge=0, le=63)
    """The most subset-row cuts in `bp`; the paper uses none."""


class AlnsSettings(Settings):
    max_removed_share: Annotated[float, formerly("removed")] = Field(default=0.4, gt=0, le=1)
    """The largest share of the requests that an iteration removes."""
    max_removed: Annotated[int, formerly("most_removed")] = Field(default=20, ge=1)
    """The most requests that an iteration removes."""
    start_temperature: Annotated[float, formerly("hot")] = Field(default=0.4, gt=0)
    """The initial temperature, as a share of the mean cost of a request."""
    end_temperature: Annotated[float, formerly("cold")] = Field(default=0.02, gt=0)
    """The final temperature, as a share of the mean cost of a request."""


class RollingHorizonSettings(Settings):
    interval: float = Field(default=10.0, ge=0.1, le=1440)
    """The minutes between two plannings."""
    horizon: float = Field(default=30.0, ge=0, le=10_000)
    """The minutes that a planning looks ahead."""
    seconds: float = Field(default=10.0, gt=0)
    """The time limit of a planning, in seconds."""
