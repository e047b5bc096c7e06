"""VDN's settings, after Wu et al., §7.2.1. docs/problems/flexbus-agents.md lists the departures."""

from typing import Literal, Self

from pydantic import Field, model_validator

from flexride.core.settings import Settings

Mixing = Literal["sum", "qmix", "independent"]


class VdnSettings(Settings):
    mixing: Mixing = "sum"
    """How the buses' values are combined: `sum` (VDN), `qmix`, or `independent` with a network for
    each bus."""
    imitation: bool = True
    """Imitate the episodes as improved by the VND."""
    improved_exploration: bool = True
    """Explore by the urgency rule Γ too. If false, ε₂ also goes to random actions."""
    polish: bool = True
    """Run the VND on the best episode at the end."""
    steps: int = Field(default=8000, ge=1)
    """Environment steps to train for, per day or period."""
    update_interval: int = Field(default=4, ge=1)
    """Steps between gradient updates."""
    hidden: int = Field(default=64, ge=1)
    """Width of both hidden layers."""
    learning_rate: float = Field(default=0.001, gt=0)
    """Learning rate of RMSprop."""
    discount: float = Field(default=0.95, ge=0, le=1)
    """Discount factor per step (γ)."""
    reward_scale: float = Field(default=0.02, gt=0)
    """Factor on rewards in the TD loss, which brings them to the margin's size."""
    margin: float = Field(default=0.8, ge=0)
    """Margin by which the expert's action should lead in value."""
    max_gradient: float = Field(default=10.0, gt=0)
    """Norm to which gradients are clipped."""
    batch_size: int = Field(default=32, ge=1)
    """Transitions from each buffer per update."""
    buffer_size: int = Field(default=5000, ge=1)
    """Transitions in the replay buffer."""
    expert_buffer_size: int = Field(default=2000, ge=1)
    """Expert transitions kept."""
    target_interval: int = Field(default=100, ge=1)
    """Steps between copies to the target network."""
    random_rate: float = Field(default=0.4, ge=0, le=1)
    """Initial share of random actions (ε₁)."""
    urgent_rate: float = Field(default=0.6, ge=0, le=1)
    """Initial share of actions by the urgency rule (ε₂)."""
    urgent_decay: int | None = Field(default=None, ge=1)
    """Steps over which ε₂ falls to 0. The default is half of `steps`."""
    random_decay: int | None = Field(default=None, ge=1)
    """Steps over which ε₁ falls to 0 after ε₂ has. The default is half of `steps`."""

    @model_validator(mode="after")
    def _rates_are_shares(self) -> Self:
        if self.random_rate + self.urgent_rate > 1 + 1e-9:
            raise ValueError("random_rate and urgent_rate add up to more than 1")
        return self
