"""The objective and the four indicators of Wu et al., §7.1."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean

from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.plan import Metrics

INDICATORS = ("eauc", "wafi", "alat", "rr")


@dataclass
class PlanTotals:
    """The fleet's minutes of driving and holding, and when each request's wait ended."""

    vehicles: int = 0
    driven: float = 0.0
    held: float = 0.0
    picked_at: dict[str, float] = field(default_factory=dict)
    rejected_at: dict[str, float] = field(default_factory=dict)


def compute_metrics(instance: FlexBusInstance, outcome: PlanTotals) -> Metrics:
    """Compute the metrics. EAUC and ALAT are per passenger carried, and None if there is none."""
    rules = instance.rules
    km = outcome.driven * rules.speed / 60
    cost = rules.km_cost * km + rules.hold_cost * outcome.held
    carried, missed, late_minutes = 0, 0, 0.0
    waits: dict[int, list[float]] = defaultdict(list)
    passengers: dict[int, int] = defaultdict(int)
    for request in instance.requests:
        served = request.id in outcome.picked_at
        ended = (outcome.picked_at if served else outcome.rejected_at)[request.id]
        late = request.passengers * max(ended - request.latest, 0)
        late_minutes += late
        if served:
            carried += request.passengers
            cost += rules.late_cost * late
        else:
            missed += request.reserved
            penalty = rules.miss_cost if request.reserved else rules.reject_cost
            cost += penalty * request.passengers
        if not request.reserved:
            waits[instance.period_of(request)].append(max(ended - request.earliest, 0))
            passengers[instance.period_of(request)] += request.passengers

    deviation = {period: _mean_deviation(waits[period]) for period in waits}
    unfairness = float(sum(deviation.values()))
    fairness_weight = (1 - rules.cost_weight) * rules.fairness_scale
    return {
        "objective": rules.cost_weight * cost + fairness_weight * unfairness,
        "cost": cost,
        "unfairness": unfairness,
        "eauc": cost / carried if carried else None,
        "wafi": fmean(deviation.values(), list(passengers.values())) if waits else 0.0,
        "alat": late_minutes / carried if carried else None,
        "rr": 100 * len(outcome.picked_at) / len(instance.requests),
        "requests": len(instance.requests),
        "served": len(outcome.picked_at),
        "missed_reservations": missed,
        "vehicles": outcome.vehicles,
        "km": km,
    }


def _mean_deviation(values: list[float]) -> float:
    mean = fmean(values)
    return fmean([abs(value - mean) for value in values])
