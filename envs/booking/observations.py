"""The features of each booking candidate. Times are in hours, so most values are near 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from flexride.core.booking.demand import BookingDemand, Floats
from flexride.core.booking.rules import BookingRequest, Window
from flexride.envs.types import Observation, Space
from flexride.heuristics.arrays import Records
from flexride.heuristics.booking.booked_routes import BookedRoutes

_BUSYNESS = ("busy_trip", "busy_origin", "busy_destination", "busy_time")
PAPER_FEATURES = (*_BUSYNESS, "expected_calls", "time_increase", "distance_increase", "tightness")
FEATURES = (
    *PAPER_FEATURES,
    *("cost", "regret", "opens_route", "idle_before", "idle_after", "leeway"),
    *("hour", "offset", "direct", "seats", "booked"),
    *("booked_time", "booked_origin", "booked_destination", "booked_trip", "booked_along"),
    *("future_regret", "future_near", "future_best", "future_spread", "future_cost"),
)
_BOUND = 1e4
_SIMILARITY_MINUTES = 5.0  # minutes of driving, over which similarity falls by the factor e
MAX_REGRET = 20.0  # minutes; a larger regret is mostly an artefact of the short search


class BookingContext(NamedTuple):
    booked: BookedRoutes  # the routes, just after quoting the trip
    demand: BookingDemand
    progress: float
    future_costs: Floats  # [future, window]


def observation_space(rows: int) -> Space:
    table = spaces.Box(-_BOUND, _BOUND, (rows, len(FEATURES)), np.float32)
    return spaces.Dict({"observation": table, "action_mask": spaces.Box(0, 1, (rows,), np.int8)})


def blank_observation(rows: int) -> Observation:
    """Return an observation of zeros. One row is legal, since sampling needs at least one."""
    table = np.zeros((rows, len(FEATURES)), np.float32)
    return {"observation": table, "action_mask": (np.arange(rows) == 0).astype(np.int8)}


def candidate_features(
    situation: BookingContext, request: BookingRequest, windows: Sequence[Window], quotes: Records
) -> Floats:
    """Return the features as [window, place, feature], with zeros where there is no quote."""
    booked, demand, (starts, ends) = situation.booked, situation.demand, np.array(windows).T
    calls = len(booked.requests) + 1
    busyness = np.log1p(demand.busyness(request, starts))
    by_window = {
        **dict(zip(_BUSYNESS, busyness.T, strict=True)),
        "expected_calls": demand.expected_calls(calls, situation.progress) / 100,
        "hour": (starts / 60 - 12) / 4,
        "offset": ((starts + ends) / 2 - request.asked) / 60,
        "seats": request.seats / booked.rules.capacity,
        "booked": (calls - 1) / 100,
        **_ride_sharing_features(booked, starts),
        **_future_features(situation.future_costs),
    }
    columns: dict[str, ArrayLike] = {k: np.reshape(v, (-1, 1)) for k, v in by_window.items()}
    columns |= _insertion_features(quotes, booked.rules.vehicle_cost)
    table = np.stack(np.broadcast_arrays(*(columns[name] for name in FEATURES)), axis=-1)
    table[np.isinf(quotes["cost"])] = 0
    return table.clip(-_BOUND, _BOUND)


def _insertion_features(quotes: Records, vehicle_cost: float) -> dict[str, ArrayLike]:
    cost, before, after = quotes["cost"], quotes["idle_before"], quotes["idle_after"]
    return {
        "time_increase": (cost - vehicle_cost * quotes["opens"]) / 60,
        "distance_increase": quotes["distance"] / 60,
        "tightness": abs(before - after) / np.maximum(before + after, 1e-6),
        "cost": cost / 60,
        "regret": (cost - cost.min()) / 60,
        "opens_route": quotes["opens"],
        "idle_before": before / 60,
        "idle_after": after / 60,
        "leeway": quotes["leeway"] / 60,
    }


def _ride_sharing_features(booked: BookedRoutes, starts: Floats) -> dict[str, ArrayLike]:
    """Count the booked trips that could share a vehicle with this one, by several measures."""
    count, travel, width = len(booked.requests), booked.travel, booked.rules.window
    origins, destinations = np.arange(1, 2 * count, 2), np.arange(2, 2 * count + 1, 2)
    origin, destination = 2 * count + 1, 2 * count + 2
    direct, theirs = travel[origin, destination], travel[origins, destinations]
    apart = starts[:, None] - np.array([start for start, _ in booked.windows])
    leave, arrive = (
        np.maximum(1 - abs(gap) / width, 0) for gap in (apart, apart + direct - theirs)
    )
    to_origin, to_destination = travel[origins, origin], travel[destinations, destination]
    detour = np.minimum(
        to_origin + direct + travel[destination, destinations] - theirs,
        travel[origin, origins] + theirs + to_destination - direct,
    )
    return {
        "direct": direct / 60,
        "booked_time": np.log1p(leave.sum(axis=1)),
        "booked_origin": np.log1p(leave @ np.exp(-to_origin / _SIMILARITY_MINUTES)),
        "booked_destination": np.log1p(arrive @ np.exp(-to_destination / _SIMILARITY_MINUTES)),
        "booked_trip": np.log1p(
            leave @ np.exp(-(to_origin + to_destination) / (2 * _SIMILARITY_MINUTES))
        ),
        "booked_along": np.log1p(
            (leave + arrive) / 2 @ np.exp(-detour.clip(0) / _SIMILARITY_MINUTES)
        ),
    }


def _future_features(costs: Floats) -> dict[str, ArrayLike]:
    if len(costs) == 0:
        return dict.fromkeys(FEATURES[-5:], 0.0)
    costs = costs.clip(max=_BOUND)  # A window may be impossible.
    least = costs.min(axis=1, keepdims=True)
    regrets = np.minimum(costs - least, MAX_REGRET) / 60
    mean = regrets.mean(axis=0)
    return {
        "future_regret": mean - mean.min(),
        "future_near": np.convolve(np.pad(mean, 1, "edge"), [0.5, 0, 0.5], "valid") - mean.min(),
        "future_best": np.exp(-regrets * 60 / _SIMILARITY_MINUTES).mean(axis=0),
        "future_spread": regrets.std(axis=0),
        "future_cost": least.mean() / 60 + mean,
    }
