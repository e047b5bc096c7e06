"""The rolling horizon (He et al., §3.1 and §5.6), which replans the first mile during a day."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

from flexride.core.first_mile.instance import Car, FirstMileInstance, Party
from flexride.core.plan import Plan, Route, Stop
from flexride.heuristics.first_mile.model import TIME_EPSILON, CarTrip, make_static_problem
from flexride.heuristics.first_mile.plans import (
    CANCELLED,
    CarVisit,
    checked_plan,
    dropoffs,
    pickup,
    visits_of,
    why_unserved,
)
from flexride.heuristics.first_mile.settings import RollingHorizonSettings
from flexride.heuristics.first_mile.solvers import FirstMileSolver
from flexride.heuristics.search.budget import Budget

_NO_VEHICLE = "no vehicle was at hand between its booking and its latest pickup"


@dataclass
class _CarState:
    """A car during the day. `car.start` and `car.ready` are the end of its current drive."""

    car: Car
    aboard: list[Party]
    stops: list[Stop] = field(default_factory=list)
    visits: list[CarVisit] = field(default_factory=list)  # planned, and not begun
    goes_home: float = math.inf
    gone: bool = False

    def drive(self, leaves: float, stops: list[Stop], dwell: float = 0.0) -> None:
        if not self.stops:
            self.stops.append(Stop(kind="depot", node=self.car.start, time=leaves))
        self.stops += stops
        self.car = replace(
            self.car, start=str(stops[0].node), ready=stops[0].time + dwell, hire=0.0
        )


class RollingHorizon:
    """Simulates a day of bookings, cancellations and traffic changes, replanning as it goes."""

    def __init__(
        self,
        instance: FirstMileInstance,
        solver: FirstMileSolver,
        settings: RollingHorizonSettings,
        iterations: float,
    ) -> None:
        self._instance, self._solver, self._settings = instance, solver, settings
        self._iterations = iterations
        self._drivers = {
            car.id: _CarState(car, [*instance.aboard[car.id]]) for car in instance.cars
        }
        self._open = {party.id: party for party in instance.parties if party.vehicle is None}
        self._promises = {p.id: p.promised for p in self._open.values() if p.promised is not None}
        self._reasons: dict[str, str] = {}
        self._plannings = self._unproven = 0

    def play(self, report: Callable[[float], None]) -> Plan:
        ready = [driver.car.ready for driver in self._drivers.values() if driver.aboard]
        now = min(
            ready + [self._next_tick(self._enters_horizon(party)) for party in self._open.values()]
        )
        count = len(self._open)
        while True:
            self._advance(now)
            self._close_requests(now)
            self._plan(now)
            report(1 - len(self._open) / max(count, 1))
            if not self._open and not any(driver.visits for driver in self._drivers.values()):
                break
            now = self._next_planning(now)
        for driver in self._drivers.values():
            if driver.stops and driver.car.home is not None and not driver.gone:
                self._go_home(driver, max(driver.car.ready, now))
        routes = [
            Route(vehicle=name, stops=d.stops) for name, d in self._drivers.items() if d.stops
        ]
        notes = {
            "plannings": self._plannings,
            "unproven": self._unproven,
            "promises": self._promises,
        }
        return checked_plan(self._instance, routes, self._reasons, reveal="period", **notes)

    def _enters_horizon(self, party: Party) -> float:
        """Return the time at which a request is both known and within the horizon."""
        return max(party.booked, party.earliest - self._settings.horizon)

    def _next_tick(self, time: float) -> float:
        """Return the first regular planning time at or after `time`."""
        return math.ceil(time / self._settings.interval) * self._settings.interval

    def _next_planning(self, now: float) -> float:
        """Return the next regular planning time, or that of an earlier disruption to the plan."""
        planned = [visit.party for d in self._drivers.values() for visit in d.visits]
        awaited = [party for driver in self._drivers.values() for party in driver.aboard]
        quiet_until = now if planned else min(map(self._enters_horizon, self._open.values()))
        disruptions = [party.cancelled for party in (*planned, *awaited) if party]
        disruptions += self._instance.traffic.starts
        tick = self._next_tick(max(now + TIME_EPSILON, quiet_until))
        return min([tick, *(time for time in disruptions if time > now)])

    def _advance(self, now: float) -> None:
        """Begin the drives that were to begin before now. Each is finished, whatever happens."""
        for name, driver in self._drivers.items():
            while driver.visits and driver.visits[0].leaves < now:
                leaves, time, party = driver.visits.pop(0)
                if party is None:
                    driver.drive(leaves, dropoffs(driver.aboard, time), self._instance.rules.dwell)
                    driver.aboard = []
                else:
                    driver.drive(leaves, [pickup(party, time)], party.dwell)
                    driver.aboard.append(
                        replace(self._open.pop(party.id), vehicle=name, earliest=time)
                    )
            if driver.goes_home < now and not driver.gone:
                self._go_home(driver, driver.goes_home)

    def _go_home(self, driver: _CarState, leaves: float) -> None:
        home = str(driver.car.home)
        time = leaves + self._instance.traffic.minutes(driver.car.start, home, leaves)
        driver.drive(leaves, [Stop(kind="depot", node=home, time=time)])
        driver.gone = True

    def _close_requests(self, now: float) -> None:
        for party in list(self._open.values()):
            if party.cancelled <= now:
                self._reasons[self._open.pop(party.id).id] = CANCELLED
            elif min(party.latest, party.due) < now:
                self._reasons.setdefault(self._open.pop(party.id).id, _NO_VEHICLE)
        for driver in self._drivers.values():
            last = driver.aboard[-1] if driver.aboard else None
            if last and last.cancelled <= now and last.cancelled < last.earliest:
                self._reasons[driver.aboard.pop().id] = CANCELLED
                driver.stops[-1] = Stop(kind="move", node=last.origin, time=last.earliest)
                driver.car = replace(driver.car, ready=last.earliest)

    def _plan(self, now: float) -> None:
        """Plan with all promises that are still ahead, then again with the failed ones delayed."""
        waiting = [
            party
            for party in self._open.values()
            if self._enters_horizon(party) <= now + TIME_EPSILON
        ]
        past = {name for name, time in self._promises.items() if time < now - TIME_EPSILON}
        left_out = self._assign(now, waiting, past)
        if failed := {name for name in left_out if name in self._promises} - past:
            self._assign(now, waiting, past | failed)
        for driver in self._drivers.values():
            for _, time, party in driver.visits:
                if party is not None:
                    self._promises.setdefault(party.id, time)
            car, last = driver.car, driver.visits[-1] if driver.visits else None
            if car.home is not None and (driver.stops or last):
                place = self._instance.station if last else car.start
                free = last.time + self._instance.rules.dwell if last else max(car.ready, now)
                minutes = self._instance.traffic.minutes(place, car.home, now)
                driver.goes_home = max(free, car.return_deadline - minutes)
            else:
                driver.goes_home = math.inf

    def _assign(self, now: float, waiting: list[Party], delayed: Collection[str]) -> list[str]:
        """Give the cars their visits, and return the requests that are left unserved."""
        drivers = [d for d in self._drivers.values() if not d.gone and d.car.booked <= now]
        if not drivers or not (
            waiting or any(driver.aboard or driver.visits for driver in drivers)
        ):
            return []
        parties = [self._as_promised(party, party.id in delayed) for party in waiting]
        parties += [party for driver in drivers for party in driver.aboard]
        cars = tuple(replace(driver.car, ready=max(driver.car.ready, now)) for driver in drivers)
        snapshot = replace(self._instance, parties=tuple(parties), cars=cars)
        planning, start = make_static_problem(snapshot, now, delayed), []
        numbers = {party.id: number for number, party in enumerate(planning.parties)}
        for kind, alike in enumerate(planning.cars):
            for driver in (self._drivers[car.id] for car in alike):
                names = [visit.party.id for visit in driver.visits if visit.party]
                start.append(
                    CarTrip(kind, tuple(numbers[name] for name in names if name in numbers))
                )
                driver.visits = []
        budget = Budget(self._iterations, self._settings.seconds)
        best = budget.run_interruptibly(lambda: self._solver.solve(planning.model, budget, start))
        budget.raise_if_interrupted()
        self._plannings, self._unproven = self._plannings + 1, self._unproven + (not best.proven)
        for car, visits in visits_of(snapshot, planning, best.trips, now):
            self._drivers[car.id].visits = visits
        served = {request for trip in best.trips for request in trip.order}
        for name, number in numbers.items():
            if number in served:
                self._reasons.pop(name, None)
            elif name not in self._reasons:
                self._reasons[name] = why_unserved(planning, number)
        return [name for name, number in numbers.items() if number not in served]

    def _as_promised(self, party: Party, delayed: bool) -> Party:
        if delayed:
            return replace(party, earliest=self._promises[party.id], promised=None)
        return replace(party, promised=self._promises.get(party.id))
