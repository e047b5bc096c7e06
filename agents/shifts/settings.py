"""The settings of the edge classifiers. The preset `shifts-paper` has Table 3 of Lu et al."""

from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings

Labelling = Literal["A", "U", "U80", "U50", "U30"]


class GnnSettings(Settings):
    hidden: int = Field(default=32, ge=1, le=4096, description="Width of a node's embedding.")
    heads: int = Field(default=4, ge=1, le=256, description="Of the attention layer.")
    layers: int = Field(default=2, ge=0, le=64, description="Residual gated layers after it.")
    dropout: float = Field(default=0.05, ge=0, lt=1, description="Before each layer.")
    neighbours: int = Field(default=4, ge=0, description="That pass a stop messages; 0 is all.")
    negatives: float = Field(default=4.0, ge=0, description="Drawn for each positive; 0 is all.")
    positive_weight: float | None = Field(default=None, gt=0, description="Else balanced.")
    l1: float = Field(default=4e-8, ge=0, description="Weight of the sum of the outputs.")
    learning_rate: float = Field(default=0.004, gt=0, description="Adam's, at first.")
    weight_decay: float = Field(default=6.8e-5, ge=0, description="Adam's.")
    batch: int = Field(default=1, ge=1, description="Days in an update.")
    epochs: int = Field(default=60, ge=1, description="At most.")
    patience: int = Field(default=4, ge=1, description="Epochs with no gain that lower the rate.")
    trials: int = Field(default=0, ge=0, description="Of Optuna, before training.")


class ForestSettings(Settings):
    trees: int = Field(default=50, ge=1, le=10_000, description="In the forest.")
    edges: int = Field(default=200_000, ge=10, description="Drawn to learn from.")
