"""Sending idle vehicles towards forecast demand, by a minimum-cost flow."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from flexride.core.network import Matrix
from flexride.core.settings import Settings, formerly
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.observations import AMOUNTS, FEATURES, STAY, encode_action
from flexride.envs.types import AgentObservations, stack_observations
from flexride.heuristics.colgen.mip_model import MipModel

# Shares of a zone's wanted vehicles, each with a vehicle's value relative to the first share.
_TIERS = ((0.5, 1.0), (0.25, 0.5), (0.25, 0.2))
_MAX_DEMAND_RATIO = 1.3  # The zones together want at most this multiple of the supply.


class RebalanceSettings(Settings):
    cover: float = Field(default=2.0, gt=0)
    """Vehicles that a zone wants for each waiting or forecast request."""
    shortage_minutes: Annotated[float, formerly("worth")] = Field(default=60.0, gt=0)
    """Minutes of driving worth spending to fill a shortage. Lower it to drive less."""


class Rebalancer:
    """Solves a minimum-cost flow, and sends each zone's outflow to its largest recipient."""

    def __init__(self, settings: RebalanceSettings, **env_settings: object) -> None:
        self._settings, self.env_settings = settings, env_settings

    def reset(self, env: DispatchEnv, seed: int) -> None:
        self._neighbours = env.neighbours

    def act(self, observations: AgentObservations) -> dict[str, int]:
        rows = stack_observations(observations)["observation"].astype(np.float64)
        seen = dict(zip(FEATURES, np.moveaxis(rows, -1, 0), strict=True))
        flows = self._flows(
            {name: each[:, 0] for name, each in seen.items()}, seen["minutes"][:, 1:]
        )
        return dict(zip(observations, map(_largest_move, flows, seen["idle"][:, 0]), strict=True))

    def _flows(self, zones: Mapping[str, Matrix], minutes: Matrix) -> Matrix:
        """Return the flow by zone and neighbour. It may pass through zones on its way."""
        settings, model = self._settings, MipModel()
        supply = zones["idle"] + zones["arriving"]
        demand = (zones["forecast"] + zones["near_forecast"]) / 2 + zones["waiting"]
        wanted = demand * min(
            settings.cover, _MAX_DEMAND_RATIO * supply.sum() / max(demand.sum(), 1)
        )
        moves = [[model.variable(0, math.inf, cost) for cost in row] for row in minutes.tolist()]
        balances = [[(move, 1.0) for move in own] for own in moves]
        for own, targets in zip(moves, self._neighbours.tolist(), strict=True):
            for move, target in zip(own, targets, strict=True):
                balances[target].append((move, -1.0))
        for zone, balance in enumerate(balances):
            kept = [
                (model.variable(0, share * wanted[zone], -value * settings.shortage_minutes), 1.0)
                for share, value in _TIERS
            ]
            model.row(-math.inf, supply[zone], [*balance, *kept])
        return model.solve_lp()[np.array(moves, np.int64)]


def _largest_move(flows: Matrix, idle: float) -> int:
    fitting = [amount for amount in AMOUNTS if amount <= min(flows.sum() + 0.5, idle)]
    return encode_action(int(flows.argmax()), fitting[-1]) if fitting else STAY
