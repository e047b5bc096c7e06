"""A static first-mile problem as flat arrays for the solvers.

An arc leads from a tail, which is a request or the start of a kind of car, to a head, which is a
request or the station. Both number the requests first. A kind is a group of identical cars.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.first_mile.instance import Car, FirstMileInstance, Party
from flexride.core.first_mile.traffic import FREE_FLOW
from flexride.core.network import Matrix
from flexride.core.plan_checks import TOLERANCE
from flexride.heuristics.arrays import Records

PickupOrder = NDArray[np.int32]  # requests, in the order of pickup
ArcMask = NDArray[np.bool_]  # [tail, head]

TIME_EPSILON = 1e-6  # minutes
NEVER = 1e11  # minutes; finite, so that sums and differences stay numbers

# `max_load` is the largest load that keeps the wish for few co-riders, `least` the fewest minutes
# from pickup to station on any path, and `penalty` the cost of leaving the request unserved.
_REQUEST = np.dtype(
    [(name, "f8") for name in ("earliest", "latest", "due", "max_ride", "least", "penalty")]
    + [("load", "i8"), ("max_load", "i8")]
)
# `idle` is the cost of a car that picks up nobody, and only delivers its riders.
_KIND = np.dtype(
    [(name, "f8") for name in ("ready", "due", "km_cost", "hire", "idle")]
    + [(name, "i8") for name in ("cars", "seats", "load", "first_rider", "riders")]
)
_RIDER = np.dtype([("arrive_by", "f8"), ("max_load", "i8")])


class FirstMileModel(NamedTuple):
    requests: Records
    kinds: Records  # in order of km_cost
    riders: Records  # the wishes of those on board
    minutes: Matrix  # [tail, head], with the dwell at the tail
    km: Matrix
    wish_cost: float
    longest: int  # the most requests on a trip


class FirstMileDuals(NamedTuple):
    """The duals that a trip earns or pays, and the arcs that it may use."""

    requests: Matrix
    kinds: Matrix
    arcs: ArcMask
    cuts: NDArray[np.int64]  # by tail, a bit for each cut that it is in
    cut_penalties: Matrix  # by cut, the cost of visiting two of its members


class CarTrip(NamedTuple):
    kind: int
    order: tuple[int, ...]


class StaticProblem(NamedTuple):
    """A model, with the parties and cars that its indices refer to."""

    model: FirstMileModel
    parties: Sequence[Party]
    cars: Sequence[Sequence[Car]]  # by kind


def make_static_problem(
    instance: FirstMileInstance, now: float = FREE_FLOW, delayed: Collection[str] = ()
) -> StaticProblem:
    """Build the model with the traffic at `now`. The `delayed` requests outrank other requests."""
    parties = [party for party in instance.parties if party.vehicle is None]
    alike: dict[Car, list[Car]] = defaultdict(list)
    for car in sorted(instance.cars, key=lambda car: car.km_cost):
        name = car.id if instance.aboard[car.id] else ""
        alike[replace(car, id=name, booked=0.0, where="")].append(car)
    cars, origins = list(alike.values()), [party.origin for party in parties]
    tails, heads = origins + [each[0].start for each in cars], [*origins, instance.station]
    km = instance.traffic.matrix(tails, heads).clip(max=NEVER) * instance.km_per_minute
    minutes = instance.traffic.matrix(tails, heads, now).clip(max=NEVER)
    minutes[: len(parties)] += np.array([[party.dwell] for party in parties]).reshape(-1, 1)
    kinds, riders = _kinds(instance, cars, minutes[len(parties) :, -1], km[len(parties) :, -1], now)
    requests = _requests(parties, minutes)
    loads = np.sort(requests["load"]).cumsum()
    longest = max(int(np.searchsorted(loads, (kinds["seats"] - kinds["load"]).max(), "right")), 1)
    model = FirstMileModel(requests, kinds, riders, minutes, km, instance.rules.wish_cost, longest)
    requests["penalty"] = _plan_cost_bound(model) * _penalty_weights(parties, delayed)
    return StaticProblem(model, parties, cars)


def _requests(parties: Sequence[Party], minutes: Matrix) -> Records:
    requests, count = np.zeros(len(parties), _REQUEST), len(parties)
    least = minutes[:count, count]
    # In a matrix, or among TNTP zones, a path through another stop may be faster.
    while (
        count
        and ((through := (minutes[:count, :count] + least).min(1)) < least - TIME_EPSILON).any()
    ):
        least = np.minimum(least, through)
    for number, party in enumerate(parties):
        earliest, latest = party.earliest, party.latest
        if party.promised is not None:
            earliest = latest = party.promised
        due = min(party.due, NEVER / 2)
        times = earliest, min(latest, due - least[number]), due, _max_ride(party), least[number]
        requests[number] = (*times, 0.0, party.passengers, _max_load(party))
    return requests


def _kinds(
    instance: FirstMileInstance,
    cars: Sequence[Sequence[Car]],
    minutes: Matrix,
    km: Matrix,
    now: float,
) -> tuple[Records, Records]:
    """Build the records of kinds and their riders. `minutes` and `km` are direct to the station."""
    kinds, riders = np.zeros(len(cars), _KIND), list[tuple[float, int]]()
    homes = [each[0].home or instance.station for each in cars]
    homeward = instance.traffic.matrix([instance.station], homes, now)[0].clip(max=NEVER)
    for number, (car, *others) in enumerate(cars):
        aboard, arrival = instance.aboard[car.id], car.ready + minutes[number]
        return_deadline = (
            min(car.return_deadline, NEVER / 2) - instance.rules.dwell - homeward[number]
        )
        due = min([return_deadline, *(party.due for party in aboard)])
        load, idle = sum(party.passengers for party in aboard), 0.0
        wishes = [(party.earliest + _max_ride(party), _max_load(party)) for party in aboard]
        if aboard:
            broken = sum(arrival > arrive_by or load > room for arrive_by, room in wishes)
            idle = car.hire + car.km_cost * km[number] + instance.rules.wish_cost * broken
        counts = 1 + len(others), car.seats, load, len(riders), len(wishes)
        kinds[number] = (car.ready, due, car.km_cost, car.hire, idle, *counts)
        riders += wishes
    return kinds, np.array(riders, _RIDER)


def _max_ride(party: Party) -> float:
    """Add the plan check's tolerance to the ride limit, so that both count the same wishes."""
    return min(party.max_ride, NEVER) + TOLERANCE


def _max_load(party: Party) -> int:
    return int(min(party.max_coriders, NEVER)) + party.passengers


def _plan_cost_bound(model: FirstMileModel) -> float:
    """Return a cost above that of any plan, so that no saving is worth an unserved request."""
    count, kinds = len(model.requests), model.kinds
    km = np.where(model.minutes < NEVER, model.km, 0.0)
    driving = km[:, :count].max(0).sum() + min(count, kinds["cars"].sum()) * km[:, count].max()
    hiring = np.sort(np.repeat(kinds["hire"], kinds["cars"]))[::-1][:count].sum()
    wishes = model.wish_cost * (count + len(model.riders))
    return float(np.ceil(kinds["km_cost"].max() * driving + hiring + wishes) + 1)


def _penalty_weights(parties: Sequence[Party], delayed: Collection[str]) -> Matrix:
    """Weight the penalties of unserved requests so that one promise outweighs all non-promises."""
    promised = np.array([party.promised is not None for party in parties], bool)
    ranks = np.array([2.0 if party.id in delayed else 1.0 for party in parties])
    return np.where(promised, ranks[~promised].sum() + 1, ranks)
