"""The Gymnasium spaces of one bus, and the global state of the fleet."""

import numpy as np
from gymnasium import spaces

from flexride.core.flexbus.state import NOBODY
from flexride.envs.flexbus.kernels import ObservationMode
from flexride.envs.flexbus.observations import BIG_M
from flexride.envs.flexbus.shortlist import ACTION
from flexride.envs.flexbus.simulator import observation_shape
from flexride.envs.flexbus.types import EpisodeBatch, Observations
from flexride.envs.types import Space

_LAST_NODE = 2.0**24  # the last whole number that float32 holds exactly
_BUS_STATE, _SLOT_STATE = 3, 9


def observation_space(mode: ObservationMode, slots: int, actions: int) -> Space:
    high = np.full(observation_shape(mode, slots), BIG_M, np.float32)
    low = np.zeros_like(high) if mode == "features" else -high
    if mode == "urgency":
        high[0] = _LAST_NODE
    elif mode == "shortlist":
        high[1:, ACTION] = actions
    mask = spaces.Box(0, 1, (actions,), np.int8)
    return spaces.Dict({"observation": spaces.Box(low, high), "action_mask": mask})


def state_space(buses: int, slots: int) -> spaces.Box:
    return spaces.Box(-_LAST_NODE, _LAST_NODE, (2 + _BUS_STATE * buses + _SLOT_STATE * slots,))


def global_state(batch: EpisodeBatch) -> Observations:
    """Return the state vector (Eq. 10 and 11) of the batch's first episode."""
    clock, buses, slots = batch.clocks[0], batch.buses[0], batch.slots[0]
    node, opens = batch.stops["node"][clock["network"]], clock["opens"]
    requests = batch.requests[0][slots]
    fleet = np.column_stack([node[buses["stop"]], buses["load"], buses["free_at"] - opens])
    fleet[clock["fleet"] :] = 0
    pool = np.column_stack(
        [
            requests["status"],
            node[requests["origin"]],
            node[requests["destination"]],
            requests["passengers"],
            requests["reserved"],
            requests["earliest"] - opens,
            requests["latest"] - opens,
            requests["bus"],
            np.where(requests["bus"] == NOBODY, 0, requests["picked_at"] - opens),
        ]
    )
    pool[slots == NOBODY] = 0
    times = [clock["now"] - opens, clock["closes"] - opens]
    return np.concatenate([times, fleet.ravel(), pool.ravel()], dtype=np.float32)
