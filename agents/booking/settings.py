"""The settings of the booking cost network and of its trainers."""

from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings


class ScorerSettings(Settings):
    features: Literal["all", "paper"] = "all"
    """The features that the network reads: `all`, or the eight of the `paper`."""
    hidden: int = Field(default=64, ge=1, le=4096)
    """Width of each hidden layer."""
    layers: int = Field(default=2, ge=1, le=16)
    """Number of hidden layers."""


class DqnSettings(Settings):
    episodes: int = Field(default=100, ge=0)
    """Days to train for."""
    episodes_at_once: int = Field(default=2, ge=1)
    """Days between updates and checkpoints, which `threads` play in parallel."""
    updates: int = Field(default=100, ge=1)
    """Gradient steps for each episode."""
    all_windows: bool = True
    """Also learn from the windows not taken."""
    discount: float = Field(default=0.0, ge=0, le=1)
    """Discount factor per call (γ). Above 0, targets bootstrap from the next call."""
    target_interval: int = Field(default=50, ge=1)
    """Updates between copies to the target network."""
    learning_rate: float = Field(default=0.001, gt=0)
    """Initial learning rate of AdamW, which falls linearly to 0."""
    weight_decay: float = Field(default=5.0, ge=0)
    """Weight decay of AdamW. Without it, the network fits the noise in the shaped costs."""
    batch_size: int = Field(default=128, ge=1)
    """Calls in each gradient step."""
    buffer_size: int = Field(default=20_000, ge=1)
    """Calls kept in the replay buffer."""
    random_rate: float = Field(default=0.1, ge=0, le=1)
    """Initial share of random actions (ε)."""


class Sb3Settings(Settings):
    steps: int = Field(default=30_000, ge=1)
    """Calls to train for."""
    round: int = Field(default=1000, ge=2)
    """Calls between checkpoints, which is also the length of PPO's rollout."""
    discount: float = Field(default=0.0, ge=0, le=1)
    """Discount factor per call (γ)."""
    learning_rate: float = Field(default=0.001, gt=0)
    """Learning rate of Adam."""
    batch_size: int = Field(default=100, ge=2)
    """Calls in each gradient step."""
    buffer_size: int = Field(default=20_000, ge=1)
    """Calls kept in DQN's replay buffer."""
    random_rate: float = Field(default=0.3, ge=0, le=1)
    """DQN's initial share of random actions (ε)."""
