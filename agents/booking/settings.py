"""The settings of the learners that choose windows."""

from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings


class ScorerSettings(Settings):
    features: Literal["all", "paper"] = Field(default="all", description="The columns it reads.")
    hidden: int = Field(default=64, ge=1, le=4096, description="Width of each hidden layer.")
    layers: int = Field(default=2, ge=1, le=16, description="Hidden layers.")


class DqnSettings(Settings):
    episodes: int = Field(default=100, ge=0, description="Days to train for.")
    episodes_at_once: int = Field(default=2, ge=1, description="Played between updates.")
    updates: int = Field(default=100, ge=1, description="Gradient steps for each episode.")
    all_windows: bool = Field(default=True, description="Learn of the windows not taken too.")
    discount: float = Field(default=0.0, ge=0, le=1, description="Above 0, targets bootstrap.")
    target_interval: int = Field(default=50, ge=1, description="Updates between target copies.")
    learning_rate: float = Field(default=0.001, gt=0, description="Of AdamW, at first.")
    weight_decay: float = Field(default=5.0, ge=0, description="Of AdamW.")
    batch_size: int = Field(default=128, ge=1, description="Calls in an update.")
    buffer_size: int = Field(default=20_000, ge=1, description="Calls kept.")
    random_rate: float = Field(
        default=0.1, ge=0, le=1, description="First share of random actions."
    )


class Sb3Settings(Settings):
    steps: int = Field(default=30_000, ge=1, description="Calls to train for.")
    round: int = Field(default=1000, ge=2, description="Steps between checkpoints; PPO's rollout.")
    discount: float = Field(default=0.0, ge=0, le=1, description="Per call (γ).")
    learning_rate: float = Field(default=0.001, gt=0, description="Of Adam.")
    batch_size: int = Field(default=100, ge=2, description="Calls in an update.")
    buffer_size: int = Field(default=20_000, ge=1, description="Calls that DQN keeps.")
    random_rate: float = Field(default=0.3, ge=0, le=1, description="DQN's first share of random.")
