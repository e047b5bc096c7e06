"""Small first-mile cases: on a line, to work by hand, and awkward ones drawn at random."""

import math
from itertools import permutations

import numpy as np

import flexride
from flexride.core.first_mile.instance import Car, FirstMileInstance, Party, validate_instance
from flexride.core.first_mile.rules import FirstMileRules
from flexride.core.first_mile.traffic import Traffic
from flexride.core.network import Network
from flexride.heuristics.first_mile.model import CarTrip
from flexride.heuristics.first_mile.schedule import schedule

REQUEST_HEADER = (
    "id,origin,destination,time,passengers,dropoff_latest,max_ride,max_coriders,promised,vehicle,"
    "booked,cancelled"
)
FLEET_HEADER = "id,kind,start,end,capacity,earliest,latest,cost,km_cost,booked"


class Line:
    """Nodes 0 to 6, five minutes and five km apart. The station is node 0."""

    def __init__(self, folder):
        self.folder = folder
        links = [f"{a},{b},5" for n in range(6) for a, b in ((n, n + 1), (n + 1, n))]
        network = self.table("links", "from,to,minutes", links)
        self.settings = {"network": network, "road_speed": 60}

    def table(self, name, header, rows):
        (path := self.folder / f"{name}.csv").write_text("\n".join([header, *rows]))
        return path

    def given(self, requests, fleet, traffic=(), **settings):
        """Requests and cars are dictionaries of the cells that are not the usual ones."""
        usual = {"destination": 0, "time": 480, "passengers": 1, "dropoff_latest": 600}
        rows = [_row(REQUEST_HEADER, usual | {"id": name} | own) for name, own in requests.items()]
        self.requests = self.table("requests", REQUEST_HEADER, rows)
        cars = [
            _row(FLEET_HEADER, {"id": name, "kind": "public"} | own) for name, own in fleet.items()
        ]
        self.settings |= {"fleet": self.table("fleet", FLEET_HEADER, cars), **settings}
        if traffic:
            self.settings["traffic"] = self.table("traffic", "time,factor,from,to", traffic)
        return self

    def solve(self, solver="bp"):
        return self._checked(
            flexride.solve("first-mile", self.requests, solver=solver, **self.settings)
        )

    def run(self, agent="bp"):
        return self._checked(
            flexride.run("first-mile", self.requests, agent=agent, **self.settings)
        )

    def check(self, plan):
        return flexride.check("first-mile", self.requests, plan, **self.settings)

    def _checked(self, plan):
        plan.write(self.folder / "plan.json")
        self.check(self.folder / "plan.json")
        return plan


def _row(header, cells):
    return ",".join(str(cells.get(column, "")) for column in header.split(","))


def stops_of(plan):
    return {
        route.vehicle: [(stop.kind, stop.request or stop.node, stop.time) for stop in route.stops]
        for route in plan.routes
    }


def reasons_of(plan):
    return {entry.request: entry.reason for entry in plan.unserved}


def awkward(seed, count, cars=4, seats=4):
    """Odd seeds have a matrix in which a detour may be quicker. Some have too few cars."""
    rng, nodes = np.random.default_rng(seed), tuple(map(str, range(12)))
    points = rng.uniform(0, 10, (len(nodes), 2))
    minutes = np.linalg.norm(points[:, None] - points, axis=2)
    minutes *= rng.uniform(0.4, 1.6, minutes.shape) if seed % 2 else 1
    rules, parties, fleet = FirstMileRules(wish_cost=rng.choice([0.5, 3.0])), [], []

    def party(name, origin, earliest, leaves, **more):
        direct = minutes[int(origin), 0]
        return Party(
            name,
            origin,
            "0",
            earliest,
            rng.choice([earliest + 4, math.inf]),
            int(rng.choice([1, 1, 1, 2])),
            dwell=rng.choice([0.0, 1.0]),
            due=leaves + direct + rng.uniform(8, 35),
            max_ride=leaves - earliest + direct + rng.uniform(0, 10),
            max_coriders=int(rng.integers(4)),
            **more,
        )

    for number in range(count):
        earliest = rng.uniform(485, 505)
        promised = earliest + 1 if rng.random() < 0.2 else None
        parties.append(
            party(f"r{number}", rng.choice(nodes), earliest, earliest, promised=promised)
        )
    for number in range(cars):
        name, kind, place = f"c{number}", rng.integers(3), str(rng.choice(nodes))
        if kind == 0:
            fleet.append(Car(name, "0", seats, 0.5, 480))
        elif kind == 1:
            hire, return_deadline = rng.choice([0.0, 4.0]), rng.uniform(520, 560)
            fleet.append(Car(name, place, seats - 1, 0.8, 480, hire, True, place, return_deadline))
        else:
            fleet.append(Car(name, place, seats, 0.5, 483))
            parties.append(party(f"{name}-rider", place, 478, 483, vehicle=name))
    traffic = Traffic(Network(nodes, matrix=minutes), 1.0)
    return validate_instance(FirstMileInstance(rules, traffic, "0", tuple(parties), tuple(fleet)))


def every_trip(model, kind):
    """Each that can be driven, with its cost."""
    for stops in range(1, model.longest + 1):
        for order in permutations(range(len(model.requests)), stops):
            if math.isfinite(cost := schedule(model, CarTrip(kind, order))[0]):
                yield order, cost
