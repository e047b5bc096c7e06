"""`Trainer`, the interface through which the one training loop runs every learner."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from flexride.agents.checkpoints import Checkpoint

Trained = TypeVar("Trained", covariant=True)
# For TensorBoard, by tag: a number, an RGB picture, or None for nothing.
TrainingMetrics = Mapping[str, float | NDArray[np.uint8] | None]


class Trainer(ABC, Generic[Trained]):
    """A learner that trains in small steps, and can be saved and restored between any two.

    Attributes:
        unit: What `completed` counts, such as "step", "round" or "epoch".
        checkpoint_interval: The units between two checkpoints.
        data_notes: Fingerprints of the training days. They are stored in each checkpoint, and a
            run is resumed only if they are unchanged.
    """

    unit = "step"
    checkpoint_interval = 1
    data_notes: Mapping[str, object] = {}

    @property
    @abstractmethod
    def completed(self) -> int:
        """The units of training that are done, which is TensorBoard's horizontal axis."""

    @property
    @abstractmethod
    def progress(self) -> float:
        """The share of training that is done. Training ends when it reaches 1."""

    @abstractmethod
    def step(self) -> TrainingMetrics:
        """Train a little more, such as for one episode, and return what TensorBoard is to show."""

    def validate(self) -> TrainingMetrics:
        """Return the metrics that cost too much for every step. It is called at each checkpoint."""
        return {}

    @abstractmethod
    def state_dict(self) -> Checkpoint:
        """Return all that is needed to continue training."""

    @abstractmethod
    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        """Continue from a result of `state_dict`."""

    @abstractmethod
    def agent(self) -> Trained:
        """Return what has been learnt so far, ready to be used."""
