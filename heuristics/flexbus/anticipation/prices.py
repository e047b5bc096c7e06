"""The prices at which a planner decides, which may differ from those that it is judged by."""

from pydantic import Field

from flexride.core.flexbus.state import FlexBusState
from flexride.core.settings import Settings


class PlanningPrices(Settings):
    """Factors on the true costs. A plan is carried out only in part, so those are not the best."""

    rejection: float = Field(default=2.4, gt=0)
    """Factor on the cost of rejecting. A detour that one request does not pay for is often shared
    by the next."""
    holding: float = Field(default=0.5, gt=0)
    """Factor on the cost of waiting away from a depot, since new calls may fill the wait."""
    lateness: float = Field(default=2.7, gt=0)
    """Factor on the cost of lateness, since new calls make a late route later."""
    fairness: float = Field(default=0.6, gt=0)
    """Factor on unfairness, which the first few calls of a period overstate."""
    taper: float = Field(default=12.0, gt=0)
    """Minutes before the last call in which the factors return to 1."""
    linger: float = Field(default=0.0, ge=0)
    """Minutes that a bus waits for a call after its last drop-off, before it returns to a depot."""
    futures: float = Field(default=0.7, gt=0)
    """For `scenarios`, the weight of the sampled calls' cost."""


def priced(situation: FlexBusState, prices: PlanningPrices, last_call: float) -> FlexBusState:
    """Return a copy of the situation with the planner's prices for its costs."""
    share = min(max(last_call - situation.now, 0.0) / prices.taper, 1.0)
    requests, rules = situation.requests.copy(), situation.rules
    requests["penalty"][~requests["reserved"]] *= prices.rejection**share
    rules = rules._replace(
        hold_cost=rules.hold_cost * prices.holding**share,
        late_cost=rules.late_cost * prices.lateness**share,
        fairness_weight=rules.fairness_weight * prices.fairness**share,
    )
    return situation._replace(requests=requests, rules=rules)
