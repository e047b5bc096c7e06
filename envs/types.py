"""The types of observations and step results that all environments share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

Observation = dict[str, NDArray[Any]]  # with the keys "observation" and "action_mask"
AgentObservations = Mapping[str, Observation]
Space = spaces.Space[Any]
Info = dict[str, Any]
Infos = dict[str, Info]  # by agent
ParallelStep = tuple[
    dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos
]


def stack_observations(observations: AgentObservations) -> Observation:
    """Stack the agents' observations into arrays with a row for each agent."""
    views = observations.values()
    return {key: np.stack([view[key] for view in views]) for key in ("observation", "action_mask")}
