"""The settings of training on many days."""

from typing import Self

from pydantic import Field, model_validator

from flexride.agents.vdn.settings import Mixing
from flexride.core.settings import Settings


class GeneralSettings(Settings):
    mixing: Mixing = Field(default="sum", description="VDN, QMIX or independent learners.")
    imitation: float = Field(default=0.5, ge=0, description="Weight of the imitation loss.")
    td: bool = Field(default=True, description="Learn from the rewards.")
    rounds: int = Field(default=400, ge=1, description="Each draws a service, plays and learns.")
    days: int = Field(default=8, ge=1, description="Played at once in a round.")
    expert_days: int = Field(default=4, ge=1, description="Those on which the expert advises.")
    updates: int = Field(default=120, ge=1, description="Gradient steps in a round.")
    expert_iterations: int = Field(default=200, ge=1, description="Of each of the expert's plans.")
    own_share: float = Field(
        default=0.6, ge=0, le=1, description="Share of steps that the learner drives, at the end."
    )
    wait_share: float = Field(default=0.1, ge=0, le=1, description="Advice to wait that is kept.")
    depot_share: float = Field(default=0.4, ge=0, le=1, description="And to go to a depot.")
    random_rate: float = Field(default=0.02, ge=0, le=1, description="Its share of random actions.")
    hidden: int = Field(default=96, ge=1, description="Width of the layers.")
    learning_rate: float = Field(default=0.002, gt=0, description="Of Adam, at first.")
    max_gradient: float = Field(
        default=2.0, gt=0, description="Norm to which gradients are clipped."
    )
    discount: float = Field(default=0.97, ge=0, le=1, description="Per minute.")
    span: int = Field(default=8, ge=1, description="Steps of reward in a TD target.")
    reward_scale: float = Field(default=0.05, gt=0, description="Applied in the TD loss only.")
    margin: float = Field(
        default=0.1, ge=0, description="By which the expert's action should lead."
    )
    softness: float = Field(default=0.3, ge=0, description="Temperature of the margin's maximum.")
    batch_size: int = Field(default=64, ge=1, description="Transitions of the fleet per update.")
    expert_batch_size: int = Field(default=128, ge=1, description="Decisions of a bus per update.")
    buffer_size: int = Field(default=40_000, ge=1, description="Transitions kept.")
    expert_buffer_size: int = Field(default=200_000, ge=1, description="Decisions kept.")

    @model_validator(mode="after")
    def _learns_from_something(self) -> Self:
        if not (self.imitation or self.td):
            raise ValueError("with neither imitation nor td there is nothing to learn from")
        return self
