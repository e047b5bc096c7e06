"""The settings of the rebalancing policy and of its training."""

from typing import Annotated

from pydantic import Field

from flexride.core.settings import Settings, formerly


class ZonePolicySettings(Settings):
    hidden: int = Field(default=32, ge=1, le=4096)
    """Width of each hidden layer."""
    imitation_rounds: Annotated[int, formerly("lessons")] = Field(default=40, ge=0)
    """Rounds of imitating the rebalancer."""
    rounds: int = Field(default=40, ge=0)
    """Rounds of PPO after the imitation. A checkpoint follows each round."""
    parallel_days: Annotated[int, formerly("cities")] = Field(default=4, ge=1, le=1024)
    """Days that are played at once."""
    steps: int = Field(default=64, ge=2)
    """Steps of each day in a round. It must be `batches` times 2 or more."""
    passes: int = Field(default=3, ge=1)
    """Passes over a round's decisions."""
    batches: int = Field(default=8, ge=1)
    """Gradient steps in each pass."""
    discount: float = Field(default=0.97, ge=0, lt=1)
    """Discount factor per step (γ)."""
    gae_lambda: Annotated[float, formerly("trace")] = Field(default=0.7, ge=0, le=1)
    """λ of generalised advantage estimation."""
    imitation_learning_rate: Annotated[float, formerly("lesson_rate")] = Field(default=0.01, gt=0)
    """Adam's initial learning rate in imitation, which falls linearly to 0."""
    learning_rate: float = Field(default=0.001, gt=0)
    """Adam's initial learning rate in PPO, which falls linearly to 0."""
