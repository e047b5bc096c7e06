"""A general policy at work."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.typing import NDArray

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.general.network import ChoiceNetwork, actions_of
from flexride.agents.tensors import load_weights


class GeneralAgent:
    """Each bus takes the choice that it values most. There is no search."""

    env_settings: ClassVar = {"observation": "shortlist", "slots": "all"}

    def __init__(self, checkpoint: Checkpoint, device: torch.device) -> None:
        self._network = ChoiceNetwork(checkpoint.notes["hidden"]).to(device)
        load_weights(self._network, checkpoint.groups["network"])

    def reset(self, env: Any, seed: int) -> None:
        """It has no memory."""

    def act(self, observations: Mapping[str, Any]) -> dict[str, int]:
        shortlists = np.stack([seen["observation"] for seen in observations.values()])
        actions = actions_at(shortlists, self._network.choose(shortlists))
        return dict(zip(observations, actions.tolist(), strict=True))


def actions_at(shortlists: NDArray[np.float32], places: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.take_along_axis(actions_of(shortlists), places[..., None], -1)[..., 0]
