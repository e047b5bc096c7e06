"""The settings of the multi-day VDN policy and of its training."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from flexride.agents.vdn.settings import Mixing
from flexride.core.settings import Settings, formerly


class MultiDayVdnSettings(Settings):
    mixing: Mixing = "sum"
    """How the buses' values are combined: `sum` (VDN), `qmix` or `independent`."""
    network: str | None = None
    """Your own Q-network, as `module:Class` or `file.py:Class`."""
    mixer: str | None = None
    """Your own mixer, named in the same way, in place of `mixing`."""
    loss: str | None = None
    """Your own loss, named in the same way."""
    imitation: float = Field(default=0.5, ge=0)
    """Weight of the imitation loss. At 0, no expert is run."""
    td: bool = True
    """Learn from the rewards, with the TD loss."""
    rounds: int = Field(default=400, ge=1)
    """Rounds of training. Each draws a service, plays some days and learns."""
    days: int = Field(default=8, ge=1)
    """Days played at once in a round."""
    expert_days: int = Field(default=4, ge=1)
    """Days in a round on which the expert advises."""
    updates: int = Field(default=120, ge=1)
    """Gradient steps in a round. The target network is renewed once per round."""
    expert_iterations: int = Field(default=200, ge=1)
    """The expert's annealing iterations at each new request. It runs five times as many at a
    period's start."""
    learner_share: Annotated[float, formerly("own_share")] = Field(default=0.6, ge=0, le=1)
    """Share of the steps on the expert's days that the learner controls, from halfway through
    training onwards."""
    wait_share: float = Field(default=0.1, ge=0, le=1)
    """Share of the expert's advice to wait that is kept for training."""
    depot_share: float = Field(default=0.4, ge=0, le=1)
    """Share of the expert's advice to go to a depot that is kept for training."""
    random_rate: float = Field(default=0.02, ge=0, le=1)
    """Share of random actions (ε)."""
    hidden: int = Field(default=96, ge=1)
    """Width of the layers."""
    learning_rate: float = Field(default=0.002, gt=0)
    """Adam's initial learning rate, which falls to 0 along a cosine."""
    max_gradient: float = Field(default=2.0, gt=0)
    """Norm to which gradients are clipped."""
    discount: float = Field(default=0.97, ge=0, le=1)
    """Discount factor per minute."""
    td_steps: Annotated[int, formerly("span")] = Field(default=8, ge=1)
    """Steps of reward in a TD target."""
    reward_scale: float = Field(default=0.05, gt=0)
    """Factor on rewards in the TD loss."""
    margin: float = Field(default=0.1, ge=0)
    """Margin by which the expert's action should lead in value."""
    margin_temperature: Annotated[float, formerly("softness")] = Field(default=0.3, ge=0)
    """Temperature of the soft maximum in the margin loss. 0 gives Eq. 50."""
    batch_size: int = Field(default=64, ge=1)
    """Fleet transitions in each update."""
    expert_batch_size: int = Field(default=128, ge=1)
    """Expert decisions, of one bus each, in each update."""
    buffer_size: int = Field(default=40_000, ge=1)
    """Transitions in the replay buffer."""
    expert_buffer_size: int = Field(default=200_000, ge=1)
    """Expert decisions kept."""

    @property
    def user_parts(self) -> list[str]:
        return [name for name in (self.network, self.mixer, self.loss) if name]

    @model_validator(mode="after")
    def _learns_from_something(self) -> Self:
        if not (self.imitation or self.td):
            raise ValueError("with neither imitation nor td there is nothing to learn from")
        if self.mixer and self.mixing != "sum":
            raise ValueError("a mixer takes the place of mixing; set only one of them")
        return self
