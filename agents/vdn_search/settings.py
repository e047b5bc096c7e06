"""The settings with which the value of `vdn-search` is trained."""

from pydantic import Field

from flexride.core.settings import Settings


class ValueTrainingSettings(Settings):
    varied: bool = False
    """Train on random services in Sioux Falls and Manhattan, as the shipped weights were, and not
    on the days of the settings."""
    rounds: int = Field(default=200, ge=1)
    """Rounds of training. Each plays some days with the current value, and then learns."""
    days: int = Field(default=24, ge=1)
    """Days played in a round."""
    iterations: int = Field(default=60, ge=1)
    """The search's `search.iterations` in those days."""
    exploration: float = Field(default=0.12, ge=0)
    """Standard deviation of the random weights that are added to the value for a day."""
    updates: int = Field(default=50, ge=1)
    """Gradient steps in a round."""
    batch_days: int = Field(default=10, ge=1)
    """Days, with all their decisions, in each gradient step."""
    buffer_days: int = Field(default=2000, ge=1)
    """Days in the replay buffer."""
    learning_rate: float = Field(default=0.003, gt=0)
    """Adam's learning rate, which falls to 0 in the second half of training."""
    horizon: float = Field(default=7.0, gt=0)
    """Typical rides after which a cost is discounted to 1/e."""
