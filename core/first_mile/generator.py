"""Generating first-mile instances as in §5.1 of He et al., on any network."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexride.core.errors import InputError
from flexride.core.first_mile.instance import Car, FirstMileInstance, Party
from flexride.core.first_mile.rules import FirstMileRules, InstanceSize
from flexride.core.first_mile.traffic import Traffic, TrafficChange
from flexride.core.network import EARTH_RADIUS_KM, parse_place, place_id

STATION = place_id(0.0, 0.0)

# Values from the paper. A pair is the range of a uniform draw, in minutes.
_HOUR, _PAIRS, _DETOUR, _CORIDERS = 60.0, 0.25, (5, 20), (2, 3, 4)
# Values chosen here, where the paper gives no number.
_SPARE = (15, 45)  # between the soonest arrival at the station and the latest
_PROMISED, _PROMISE_DELAY = 0.1, (0, 5)
_EN_ROUTE, _HIRED = 5, 3  # One in so many public cars is en route, or private ones already hired.
_READY, _RIDDEN, _IDLE_AFTER = (0, 3), (2, 8), (45, 120)
_NOTICE, _CANCELLED, _LATECOMERS = (20, 60), 0.1, 0.3
_JAM, _JAM_FACTOR = (0.35, 0.65), 1.3  # from and to these shares of the pickups' span
_TRIES = 1000


def generate_instance(
    rules: FirstMileRules,
    size: InstanceSize,
    seed: int,
    traffic: Traffic,
    station: str,
    real: Sequence[Party] = (),
) -> FirstMileInstance:
    """Generate an instance, sampling places, times and party sizes from any `real` trips.

    Requests have their own random stream, so they do not depend on the size of the fleet.
    """
    demand, supply = (_InstanceSampler(rules, traffic, station, [seed, part]) for part in range(2))
    real = real and [trip for trip in real if traffic.minutes(trip.origin, station) < math.inf]
    if rules.requests is None:
        opens, closes = rules.opens, rules.opens + _HOUR
        trips = [demand.trip(str(n), demand.between(opens, closes)) for n in range(size.requests)]
    elif len(real) < size.requests:
        raise InputError(
            f"{rules.requests}: has only {len(real)} trips to the station to draw from"
        )
    else:
        trips = [real[at] for at in np.sort(demand.rng.choice(len(real), size.requests, False))]
        opens, closes = min(t.earliest for t in trips), max(t.earliest for t in trips)
    parties = [demand.waiting_party(trip, opens) for trip in trips]
    cars = [supply.public_car(number, opens) for number in range(size.public)]
    cars += [supply.private_car(number, opens, closes) for number in range(size.private)]
    for car in cars:
        if car.start != station and not (car.private and car.start == car.home):
            parties += supply.riders(car)
    return FirstMileInstance(rules, traffic, station, tuple(parties), tuple(cars))


def with_events(instance: FirstMileInstance, seed: int) -> FirstMileInstance:
    """Add booking times, cancellations, cars that join late, and a traffic jam (§5.6)."""
    rng, parties, cars = np.random.default_rng([seed, 2]), [], []
    times = [party.earliest for party in instance.parties if party.vehicle is None]
    opens, span = min(times), max(times) - min(times)
    for party in instance.parties:
        if party.vehicle is None and party.promised is None:
            booked = max(party.earliest - rng.uniform(*_NOTICE), 0.0)
            changes_mind = rng.random() < _CANCELLED
            cancelled = rng.uniform(booked, party.earliest) if changes_mind else math.inf
            party = replace(party, booked=booked, cancelled=cancelled)
        parties.append(party)
    for car in instance.cars:
        if car.private and car.start == car.home and rng.random() < _LATECOMERS:
            joins = opens + rng.uniform(0, span / 2)
            car = replace(car, ready=joins, booked=joins)
        cars.append(car)
    begins, ends = (opens + share * span for share in _JAM)
    traffic = instance.traffic.changed(
        [TrafficChange(begins, _JAM_FACTOR), TrafficChange(ends, 1.0)]
    )
    return replace(instance, parties=tuple(parties), cars=tuple(cars), traffic=traffic)


class _InstanceSampler:
    def __init__(
        self, rules: FirstMileRules, traffic: Traffic, station: str, seed: list[int]
    ) -> None:
        self.rng = np.random.default_rng(seed)
        self._rules, self._traffic, self._station = rules, traffic, station
        nodes = traffic.network.nodes if traffic.network else ()
        minutes = traffic.matrix([station], nodes)[0] if nodes else ()
        self._nodes = [
            node
            for node, out in zip(nodes, minutes, strict=True)
            if node != station and out <= rules.radius
        ]

    def between(self, low: float, high: float) -> float:
        """Draw a uniform number of minutes, rounded to the second."""
        return round(60 * self.rng.uniform(low, high)) / 60

    def place(self) -> str:
        """Draw a place within the radius, from which the station can be reached."""
        if self._traffic.network is None:
            return self._point()
        for _ in range(_TRIES if self._nodes else 0):
            node = self._nodes[self.rng.integers(len(self._nodes))]
            if self._traffic.minutes(node, self._station) <= self._rules.radius:
                return node
        raise InputError(
            f"no node is within {self._rules.radius:g} minutes of {self._station}, there and "
            "back; choose another --depot, or --set radius=MINUTES"
        )

    def _point(self) -> str:
        rules, centre = self._rules, parse_place(self._station)
        assert centre is not None
        km = rules.radius * rules.road_speed / 60 / rules.detour * math.sqrt(self.rng.random())
        reach, angle = math.degrees(km / EARTH_RADIUS_KM), self.rng.uniform(0, math.tau)
        east = reach * math.cos(angle) / math.cos(math.radians(centre[0]))
        lat, lon = centre[0] + reach * math.sin(angle), (centre[1] + east + 180) % 360 - 180
        return place_id(round(max(-90.0, min(lat, 90.0)), 5), round(lon, 5))

    def trip(self, name: str, time: float, origin: str | None = None) -> Party:
        passengers = min(1 + (self.rng.random() < _PAIRS), self._rules.capacity)
        places = origin or self.place(), self._station
        return Party(name, *places, time, math.inf, int(passengers), dwell=self._rules.dwell)

    def waiting_party(self, trip: Party, opens: float) -> Party:
        """Draw a waiting party that a car leaving the station at `opens` could serve."""
        if math.isinf(out := self._traffic.minutes(self._station, trip.origin)):
            out = 0.0
        soonest = max(trip.earliest, opens + out)
        party = self._with_preferences(trip, soonest + trip.dwell, 0.0)
        promised = math.ceil(soonest + self.between(*_PROMISE_DELAY))
        return replace(party, promised=promised if self.rng.random() < _PROMISED else None)

    def _with_preferences(self, trip: Party, leaves: float, ridden: float) -> Party:
        direct = self._traffic.minutes(trip.origin, self._station)
        return replace(
            trip,
            latest=math.inf,
            vehicle=None,
            due=leaves + direct + self.between(*_SPARE),
            max_ride=ridden + direct + self.between(*_DETOUR),
            max_coriders=int(self.rng.choice(_CORIDERS)),
        )

    def public_car(self, number: int, opens: float) -> Car:
        rules = self._rules
        car = Car(f"public-{number}", self._station, rules.capacity, rules.public_km_cost, opens)
        return self._en_route(car) if number % _EN_ROUTE == _EN_ROUTE - 1 else car

    def private_car(self, number: int, opens: float, closes: float) -> Car:
        """Draw a private car. Those already hired are alternately at the station and en route."""
        rules, home = self._rules, self.place()
        car = Car(f"private-{number}", home, rules.capacity, rules.private_km_cost, opens)
        idle_until = closes + rules.dwell + max(2 * rules.radius, self.between(*_IDLE_AFTER))
        car = replace(car, private=True, home=home, return_deadline=idle_until)
        if number % _HIRED != _HIRED - 1:
            return replace(car, hire=rules.hire_cost)
        return self._en_route(car) if number // _HIRED % 2 else replace(car, start=self._station)

    def _en_route(self, car: Car) -> Car:
        return replace(car, start=self.place(), ready=car.ready + self.between(*_READY))

    def riders(self, car: Car) -> list[Party]:
        """Draw the one or two parties on board a car that is en route."""
        riders: list[Party] = []
        for number in range(self.rng.integers(1, 3)):
            ridden = min(self.between(*_RIDDEN), car.ready)
            trip = self.trip(f"{car.id}-rider-{number}", car.ready - ridden, car.start)
            if sum(party.passengers for party in [*riders, trip]) <= car.seats:
                riders.append(
                    replace(self._with_preferences(trip, car.ready, ridden), vehicle=car.id)
                )
        return riders
