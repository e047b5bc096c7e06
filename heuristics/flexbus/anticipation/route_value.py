"""The network that values a route, in compiled code so that the annealer can call it.

A layer encodes each leg. A second one reads the sum over the legs, and gives the route's share of
the costs that the calls to come will add.
"""

from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper
from flexride.heuristics.flexbus.anticipation.features import FEATURES, STARTS_IN, Rows

LEG_UNITS, ROUTE_UNITS = 48, 16  # fixed, which lets the compiler unroll the loops


class ValueWeights(NamedTuple):
    leg: Rows  # [features, leg units]
    leg_bias: Rows
    route: Rows  # [leg units, route units]
    route_bias: Rows
    leg_output: Rows  # [leg units]
    route_output: Rows  # [route units]
    noise: Rows  # [features] a linear term on the early legs, with which training explores


class RouteValue(NamedTuple):
    weights: ValueWeights
    unit: float  # the cost that an output of 1 stands for
    encoded: Rows  # scratch, as are the following
    pooled: Rows
    hidden: Rows


def make_route_value(weights: ValueWeights, unit: float) -> RouteValue:
    scratch = (np.empty(units, np.float32) for units in (LEG_UNITS, LEG_UNITS, ROUTE_UNITS))
    return RouteValue(weights, unit, *scratch)


@helper
def value_of(value: RouteValue, rows: Rows, count: int) -> float:
    """Return the future cost of the route that the first `count` rows describe."""
    weights, encoded, pooled, hidden = value.weights, value.encoded, value.pooled, value.hidden
    zero, total = np.float32(0), 0.0
    for unit in range(LEG_UNITS):
        pooled[unit] = 0
    for leg in range(count):
        noise = zero
        for unit in range(LEG_UNITS):
            encoded[unit] = weights.leg_bias[unit]
        for feature in range(FEATURES):
            size = rows[leg, feature]
            if size != 0:
                noise += size * weights.noise[feature]
                for unit in range(LEG_UNITS):
                    encoded[unit] += size * weights.leg[feature, unit]
        for unit in range(LEG_UNITS):
            pooled[unit] += max(encoded[unit], zero)
        total += noise * (1 - rows[leg, STARTS_IN])
    for other in range(ROUTE_UNITS):
        hidden[other] = weights.route_bias[other]
    for unit in range(LEG_UNITS):
        size = pooled[unit]
        total += size * weights.leg_output[unit]
        for other in range(ROUTE_UNITS):
            hidden[other] += size * weights.route[unit, other]
    for other in range(ROUTE_UNITS):
        total += max(hidden[other], zero) * weights.route_output[other]
    return total * value.unit
