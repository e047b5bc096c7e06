"""The settings of the edge classifiers. The preset `shifts-paper` has Table 3 of Lu et al."""

from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings

Labelling = Literal["A", "U", "U80", "U50", "U30"]


class GnnSettings(Settings):
    hidden: int = Field(default=32, ge=1, le=4096)
    """Width of a node's embedding."""
    heads: int = Field(default=4, ge=1, le=256)
    """Heads of the attention layer."""
    layers: int = Field(default=2, ge=0, le=64)
    """Number of residual gated layers."""
    dropout: float = Field(default=0.05, ge=0, lt=1)
    """Dropout rate before each gated layer."""
    neighbours: int = Field(default=4, ge=0)
    """Number of a stop's nearest edges that carry messages. 0 means all."""
    negatives: float = Field(default=4.0, ge=0)
    """Other edges sampled for each promising edge. 0 means all."""
    positive_weight: float | None = Field(default=None, gt=0)
    """Weight of a promising edge in the loss. By default the classes weigh the same."""
    l1: float = Field(default=4e-8, ge=0)
    """Weight of the outputs' L1 term in the loss."""
    learning_rate: float = Field(default=0.004, gt=0)
    """Adam's initial learning rate."""
    weight_decay: float = Field(default=6.8e-5, ge=0)
    """Adam's weight decay."""
    batch: int = Field(default=1, ge=1)
    """Days in each gradient step."""
    epochs: int = Field(default=60, ge=1)
    """Maximum number of epochs."""
    patience: int = Field(default=4, ge=1)
    """Epochs without a better validation loss before the learning rate falls to 0.3 of itself.
    Training stops after as many more."""
    trials: int = Field(default=0, ge=0)
    """Other settings that Optuna tries before training."""


class ForestSettings(Settings):
    trees: int = Field(default=50, ge=1, le=10_000)
    """Number of trees in the forest."""
    edges: int = Field(default=200_000, ge=10)
    """Edges sampled for training, with three others for each promising one."""
