"""The observations of a dispatch zone, and the encoding of its actions."""

import math

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from flexride.core.dispatch.zoning import Zoning
from flexride.core.network import Matrix
from flexride.envs.dispatch.settings import DispatchEnvSettings
from flexride.envs.dispatch.simulator import DispatchSimulator
from flexride.envs.types import Observation
from flexride.heuristics.arrays import Records
from flexride.heuristics.dispatch.fleet_state import route_ends

FEATURES = (
    *("minutes", "idle", "arriving", "waiting", "wait", "forecast"),
    *("near_supply", "near_forecast", "far_supply", "far_forecast"),
    *("city_supply", "city_forecast"),
)
AMOUNTS = (1, 2, 4, 8, 16)
STAY = 0
MAX_FEATURE = 1e6

_NEAR_MINUTES, _FAR_MINUTES = 2.0, 6.0
_MEMORY_SPANS = 5  # time constants, after which a request's weight is negligible


def encode_action(rank: int, amount: int) -> int:
    """Return the action that sends `amount`, one of `AMOUNTS`, to the neighbour of this rank."""
    return 1 + rank * len(AMOUNTS) + AMOUNTS.index(amount)


def decode_action(action: int) -> tuple[int, int]:
    """Return the neighbour's rank and the number of vehicles that an action stands for."""
    rank, size = divmod(action - 1, len(AMOUNTS))
    return rank, AMOUNTS[size]


def observation_space(neighbours: int) -> spaces.Dict:
    rows = spaces.Box(0, MAX_FEATURE, (1 + neighbours, len(FEATURES)), np.float32)
    mask = spaces.Box(0, 1, (1 + neighbours * len(AMOUNTS),), np.int8)
    return spaces.Dict({"observation": rows, "action_mask": mask})


def recent_trips(simulator: DispatchSimulator, settings: DispatchEnvSettings) -> Records:
    known = simulator.fleet.trips[: simulator.known]
    return known[
        np.searchsorted(known["earliest"], simulator.now - _MEMORY_SPANS * settings.memory) :
    ]


def zone_features(
    simulator: DispatchSimulator, zoning: Zoning, settings: DispatchEnvSettings
) -> NDArray[np.float32]:
    """Return a row of `FEATURES` for each zone."""
    fleet, now, tally = simulator.fleet, simulator.now, zoning.tally
    places, ends = np.empty(len(fleet.vehicles), np.int32), np.empty(len(fleet.vehicles))
    route_ends(fleet, places, ends)
    idle, supply = (
        tally(places[simulator.idle_vehicles()]),
        tally(places[ends <= now + settings.horizon]),
    )
    waiting = fleet.trips[simulator.waiting]
    queue, waits = tally(waiting["origin"]), tally(waiting["origin"], now - waiting["earliest"])
    forecast = _forecast(simulator, zoning, settings)
    columns = [np.zeros_like(idle), idle, supply - idle, queue, waits / queue.clip(1), forecast]
    for reach in (_NEAR_MINUTES, _FAR_MINUTES, math.inf):
        weights = np.exp(-zoning.minutes.clip(max=MAX_FEATURE) / reach)
        columns += [weights @ each / weights.sum(1) for each in (supply, forecast)]
    return np.column_stack(columns).clip(0, MAX_FEATURE).astype(np.float32)


def zone_observations(zones: NDArray[np.float32], zoning: Zoning) -> Observation:
    """Return all zones' observations, stacked. Each has its own row and then its neighbours'."""
    own = np.arange(len(zones))[:, None]
    seen = np.hstack([own, zoning.neighbours])
    rows, minutes = zones[seen], zoning.minutes[own, seen]
    rows[..., FEATURES.index("minutes")] = minutes.clip(max=MAX_FEATURE)
    possible = zones[:, FEATURES.index("idle"), None, None] >= np.array(AMOUNTS)
    sends = (possible & np.isfinite(minutes[:, 1:, None])).reshape(len(zones), -1)
    return {"observation": rows, "action_mask": np.hstack([own >= 0, sends], dtype=np.int8)}


def _forecast(
    simulator: DispatchSimulator, zoning: Zoning, settings: DispatchEnvSettings
) -> Matrix:
    """Forecast each zone's requests within the horizon, by exponential smoothing."""
    trips, known_until = simulator.fleet.trips, simulator.now - settings.epoch
    if settings.foresight:
        last = np.searchsorted(trips["earliest"], known_until + settings.horizon)
        return zoning.tally(trips["origin"][simulator.known : last])
    recent, memory = recent_trips(simulator, settings), settings.memory
    total_weight = memory * -math.expm1(
        (simulator.opens - 2 * settings.epoch - known_until) / memory
    )
    weighted = zoning.tally(recent["origin"], np.exp((recent["earliest"] - known_until) / memory))
    return weighted * settings.horizon / total_weight
