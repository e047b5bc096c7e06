"""A first-mile instance and its validation: parties bound for a station, and the cars."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from flexride.core.errors import InputError, warn
from flexride.core.first_mile.rules import MAX_CARS, MAX_FIRST_MILE_REQUESTS, FirstMileRules
from flexride.core.first_mile.traffic import Traffic
from flexride.core.plan_checks import TOLERANCE
from flexride.core.requests import Request, validated_requests
from flexride.core.tables import format_clock


@dataclass(frozen=True, slots=True, kw_only=True)
class Party(Request):
    """A request for a ride to the station. If on board `vehicle`, it boarded at `earliest`."""

    dwell: float
    due: float = math.inf  # at the station (LAT)
    max_ride: float = math.inf  # a wish (IVT)
    max_coriders: float = math.inf  # a wish (CO)
    promised: float | None = None  # the pickup time (LT)
    vehicle: str | None = None
    booked: float = 0.0
    cancelled: float = math.inf


@dataclass(frozen=True, slots=True)
class Car:
    """A public or private car. If it has a `home`, it must end its day there by `back_by`."""

    id: str
    start: str  # g
    seats: int  # q
    km_cost: float  # c
    ready: float = 0.0  # r
    hire: float = 0.0  # f
    private: bool = False
    home: str | None = None
    return_deadline: float = math.inf
    booked: float = 0.0
    where: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where or f'vehicle {self.id}'}: {cause}")


@dataclass(frozen=True, eq=False)
class FirstMileInstance:
    rules: FirstMileRules
    traffic: Traffic
    station: str
    parties: tuple[Party, ...]
    cars: tuple[Car, ...]

    @cached_property
    def aboard(self) -> dict[str, list[Party]]:
        """The parties on board at the start, by car id. An empty car gives an empty list."""
        riders = defaultdict(list)
        for party in self.parties:
            if party.vehicle is not None:
                riders[party.vehicle].append(party)
        return riders

    @property
    def km_per_minute(self) -> float:
        """The free-flow speed. A jam makes a drive slower, but does not raise its cost."""
        return self.rules.road_speed / 60


def validate_instance(instance: FirstMileInstance) -> FirstMileInstance:
    """Return the instance, or raise `InputError` if it is too large or inconsistent."""
    if len(instance.parties) - sum(map(len, instance.aboard.values())) > MAX_FIRST_MILE_REQUESTS:
        raise InputError(f"first-mile plans at most {MAX_FIRST_MILE_REQUESTS} requests at once")
    if len(instance.cars) > MAX_CARS:
        raise InputError(f"first-mile plans for at most {MAX_CARS} vehicles")
    list(validated_requests(instance.parties, instance.traffic.network))
    cars = {car.id: car for car in instance.cars}
    for party in instance.parties:
        _require_place(instance, party, party.origin)
        _require_order(party)
        if party.vehicle is not None and party.vehicle not in cars:
            raise party.error(f"is on board vehicle {party.vehicle}, which is not in the fleet")
    for car in instance.cars:
        for place in (car.start, car.home or car.start):
            _require_place(instance, car, place)
        if car.return_deadline < car.ready:
            raise car.error(
                f"latest {format_clock(car.return_deadline)} "
                f"is before earliest {format_clock(car.ready)}"
            )
        if instance.aboard[car.id]:
            _require_delivery(instance, car)
        elif instance.traffic.network and math.isinf(
            instance.traffic.minutes(car.start, instance.station)
        ):
            warn(f"vehicle {car.id} cannot be used: no path leads from {car.start} to the station")
    return instance


def _require_place(instance: FirstMileInstance, owner: Party | Car, place: str) -> None:
    try:
        instance.traffic.locate([place])
    except InputError as error:
        raise owner.error(str(error)) from None


def _require_order(party: Party) -> None:
    if party.due < party.earliest:
        raise party.error(
            f"dropoff_latest {format_clock(party.due)} "
            f"is before the pickup at {format_clock(party.earliest)}"
        )
    if party.promised is not None and not party.earliest <= party.promised <= party.latest:
        raise party.error(f"promised {format_clock(party.promised)} is outside the pickup window")
    if party.cancelled < party.booked:
        raise party.error(f"cancelled {format_clock(party.cancelled)} is before it was booked")
    if party.vehicle is not None and party.cancelled < math.inf:
        raise party.error("is on board, and so cannot be cancelled")


def _require_delivery(instance: FirstMileInstance, car: Car) -> None:
    """Require that the car can deliver its riders on board, who cannot be left unserved."""
    riders, minutes = instance.aboard[car.id], instance.traffic.minutes
    if (load := sum(party.passengers for party in riders)) > car.seats:
        raise car.error(f"has {load} passengers on board, and {car.seats} seats")
    if math.isinf(arrival := car.ready + minutes(car.start, instance.station)):
        raise car.error(f"has riders on board, and no path from {car.start} to the station")
    for party in riders:
        if party.earliest > car.ready:
            raise party.error(
                f"is on board from {format_clock(party.earliest)}, but vehicle {car.id} "
                f"is ready at {format_clock(car.ready)}; give it a later earliest"
            )
        if arrival > party.due + TOLERANCE:
            raise party.error(
                f"is on board vehicle {car.id}, which cannot reach the station before "
                f"{format_clock(math.ceil(60 * arrival) / 60)}; give it a later dropoff_latest"
            )
    if car.home is not None:
        back = arrival + instance.rules.dwell + minutes(instance.station, car.home)
        if math.isinf(back) or back > car.return_deadline + TOLERANCE:
            raise car.error(f"cannot deliver its riders and be back at {car.home} in time")
