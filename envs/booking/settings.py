"""The settings of the booking environment and its simulator."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from flexride.core.booking.days import MAX_BOOKING_REQUESTS
from flexride.core.booking.rules import BookingRules
from flexride.core.settings import formerly
from flexride.heuristics.booking.annealing import BookingAnnealerSettings
from flexride.heuristics.booking.solvers import RouteImproverName

# The settings that an agent may choose for itself, since they change only what it sees.
BOOKING_OBSERVATION_SETTINGS = (
    "choice",
    "places",
    "futures",
    "future_iterations",
    "quote_iterations",
)


class BookingSimulatorSettings(BookingRules):
    history: Path | None = None
    """A request table of past days, for the demand statistics. Only its days before the one that is
    played are used."""
    choice: bool = True
    """If false, only the naive window is offered."""
    places: int = Field(default=3, ge=1, le=100)
    """Number of routes offered for each window."""
    futures: int = Field(default=0, ge=0, le=1000)
    """Number of sampled futures (rests of the day) for the look-ahead features."""
    future_iterations: int = Field(default=10, ge=0)
    """Search iterations on each sampled future between two calls."""
    quote_iterations: Annotated[int, formerly("weighing_iterations")] = Field(default=20, ge=0)
    """Search iterations on each sampled future while the caller waits."""
    anytime_solver: RouteImproverName = "anneal"
    """The solver that improves the routes between calls."""
    anytime_iterations: int = Field(default=300, ge=0)
    """Iterations of the anytime solver between two calls."""
    anytime_seconds: float | None = Field(default=None, gt=0)
    """Seconds between two calls, in place of `anytime_iterations`. Episodes are then not
    reproducible."""
    final_solver: RouteImproverName = "anneal"
    """The solver that improves the routes after the last call."""
    iterations: int | None = Field(default=None, ge=0)
    """Iterations of the final solver (also `--iterations`). The default is 100,000, unless there is
    a time limit."""
    annealer: BookingAnnealerSettings = BookingAnnealerSettings()


class BookingEnvSettings(BookingSimulatorSettings):
    train_days: int | None = Field(default=None, ge=0)
    """Number of days at the start of a table that are used for training and demand statistics. The
    default is four fifths of them. With 0, all days are test days."""
    split: Literal["train", "test"] = "train"
    """The days that `reset` draws from: `train` or `test`. `eval` uses `test`."""
    min_trips: Annotated[int, formerly("least_trips")] = Field(default=1, ge=1)
    """Days with fewer trips are not played."""
    request_count: int | None = Field(default=None, ge=1, le=MAX_BOOKING_REQUESTS)
    """Trips in a generated day of the built-in town. The default is a random number."""
    day_of: float = Field(default=0.0, ge=0, le=1)
    """Share of trips that are booked on the day, with no choice of window."""
    reward: Literal["final", "shaped"] = "final"
    """`final` charges the whole cost at the last step. `shaped` charges at each step what the
    promised window adds to the cost."""
    hindsight_iterations: int = Field(default=300, ge=0)
    """Search iterations for each shaped cost."""
