"""The agent that acts with a trained multi-day VDN policy."""

from collections.abc import Iterable
from typing import ClassVar, Self

import numpy as np
import torch
from numpy.typing import NDArray

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.multi_day_vdn.network import ShortlistNetwork
from flexride.agents.multi_day_vdn.training_days import MAX_TD_BUSES
from flexride.agents.multi_day_vdn.user_parts import make_network
from flexride.agents.tensors import load_weights
from flexride.envs.flexbus.shortlist import EMPTY_SHARE, GAINS, OVERDUE, RIVALS_AHEAD
from flexride.envs.flexbus.shortlist_actions import chosen_actions
from flexride.envs.types import AgentObservations

_FEATURE_CAPS = {OVERDUE: 5.0, EMPTY_SHARE: 0.7, GAINS: 100.0}
_MAX_FLEET_WITH_RIVALS = 50  # In a larger fleet, some other bus is nearly always cheaper.


class MultiDayVdnAgent:
    """Gives each bus its highest-valued choice, with no search.

    `buses` is the largest fleet that it has learnt the values of. `trained_on` fingerprints its
    real training days.
    """

    env_settings: ClassVar = {"observation": "shortlist", "slots": "all"}

    def __init__(
        self, network: ShortlistNetwork, buses: int = MAX_TD_BUSES, trained_on: Iterable[str] = ()
    ) -> None:
        self._network, self._buses, self.trained_on = network, buses, frozenset(trained_on)

    @classmethod
    def from_checkpoint(
        cls, checkpoint: Checkpoint, device: torch.device, network_name: str | None = None
    ) -> Self:
        network = make_network(network_name, checkpoint.notes["hidden"]).to(device).eval()
        load_weights(network, checkpoint.groups["network"])
        notes = checkpoint.notes
        return cls(network, notes.get("buses", MAX_TD_BUSES), notes.get("days", ()))

    def reset(self, env: object, seed: int) -> None:
        """Do nothing, since the agent has no state."""

    def act(self, observations: AgentObservations) -> dict[str, int]:
        shortlists = np.stack([seen["observation"] for seen in observations.values()])
        if len(shortlists) > max(self._buses, MAX_TD_BUSES):
            _cap_fleet_features(shortlists)
        actions = chosen_actions(shortlists, self._network.choose(shortlists))
        return dict(zip(observations, actions.tolist(), strict=True))


def _cap_fleet_features(shortlists: NDArray[np.float32]) -> None:
    """Cap the fleet-wide features, or each bus in a large fleet leaves the work to the others."""
    rivals = shortlists[:, 1:, RIVALS_AHEAD]
    rivals[:] = rivals.clip(max=1) if len(shortlists) <= _MAX_FLEET_WITH_RIVALS else 0
    for column, most in _FEATURE_CAPS.items():
        shortlists[:, 0, column] = shortlists[:, 0, column].clip(max=most)
