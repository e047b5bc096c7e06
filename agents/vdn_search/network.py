"""The network of `heuristics.flexbus.anticipation.route_value`, in torch so that it can learn."""

from torch import Tensor, nn

from flexride.heuristics.flexbus.anticipation.features import FEATURES
from flexride.heuristics.flexbus.anticipation.route_value import LEG_UNITS, ROUTE_UNITS


class RouteValueNetwork(nn.Module):
    """Values each route by its legs, and each decision by the sum of its routes. It starts at 0."""

    def __init__(self) -> None:
        super().__init__()
        self.leg, self.route = nn.Linear(FEATURES, LEG_UNITS), nn.Linear(LEG_UNITS, ROUTE_UNITS)
        self.leg_output = nn.Linear(LEG_UNITS, 1, bias=False)
        self.route_output = nn.Linear(ROUTE_UNITS, 1, bias=False)
        for output in (self.leg_output, self.route_output):
            nn.init.zeros_(output.weight)

    def forward(self, rows: Tensor, routes: Tensor, decisions: Tensor, count: int) -> Tensor:
        """Value `count` decisions, given each row's route and each route's decision."""
        legs = self.leg(rows.float()).relu()
        pooled = legs.new_zeros(len(decisions), LEG_UNITS).index_add(0, routes, legs)
        values = self.leg_output(pooled) + self.route_output(self.route(pooled).relu())
        summed: Tensor = values.new_zeros(count).index_add(0, decisions, values[:, 0])
        return summed
