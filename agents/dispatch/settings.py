"""The settings of the policy that rebalances, and of its training."""

from pydantic import Field

from flexride.core.settings import Settings


class PolicySettings(Settings):
    hidden: int = Field(default=32, ge=1, le=4096, description="Width of each hidden layer.")
    lessons: int = Field(default=40, ge=0, description="Rounds of imitating the rebalancer.")
    rounds: int = Field(default=40, ge=0, description="Of PPO, after those.")
    cities: int = Field(default=4, ge=1, le=1024, description="Days that are played at once.")
    steps: int = Field(default=64, ge=2, description="Of each of them in a round.")
    passes: int = Field(default=3, ge=1, description="Over a round's decisions.")
    batches: int = Field(default=8, ge=1, description="Updates in a pass.")
    discount: float = Field(default=0.97, ge=0, lt=1, description="Per step (γ).")
    trace: float = Field(default=0.7, ge=0, le=1, description="Of the advantage estimate (λ).")
    lesson_rate: float = Field(default=0.01, gt=0, description="Adam's in imitation, at first.")
    learning_rate: float = Field(default=0.001, gt=0, description="Adam's in PPO, at first.")
