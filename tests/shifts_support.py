"""Small days of trips and shifts, and their best plans by enumeration."""

from functools import cache
from itertools import product

import numpy as np

from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.spec import ShiftsProblem

HEADER = "id,rider,origin,destination,time,passengers"
BRIEF = {
    "drawn_days": 3,
    "request_count": 40,
    "label_rounds": 10,
    "gnn": {"epochs": 2, "hidden": 4, "heads": 2, "layers": 1},
    "forest": {"trees": 2, "edges": 200},
}


def road(folder, *rows, header=HEADER, **settings):
    """Settings for one driver on a two-way road 0-1-…-9, ten minutes a block, based at 0."""
    links = "".join(f"{n},{n + 1},10\n{n + 1},{n},10\n" for n in range(9))
    (folder / "road.csv").write_text(f"from,to,minutes\n{links}")
    (folder / "riders.csv").write_text("\n".join([header, *rows]))
    files = {"requests": folder / "riders.csv", "network": folder / "road.csv"}
    return files | {"depot": "0", "vehicles": 1} | settings


def crowded(folder, seed, trips=6):
    """A day with short shifts and few seats, on which some riders must be left out."""
    rng = np.random.default_rng(seed)
    rows = [
        f"t{n},r{rng.integers(trips)},{rng.integers(4)},{rng.integers(4)},"
        f"{rng.integers(490, 680)},{rng.integers(1, 3)}"
        for n in range(trips)
    ]
    hours = {"opens": 480, "closes": 720, "shift_length": 120, "shift_step": 40}
    return road(folder, *rows, vehicles=1 + seed % 2, capacity=3, dwell=seed % 3, **hours)


def day_of(settings):
    return ShiftsProblem().load(ShiftsConfig.of(settings))


def every_route(day, shift):
    """Each valid order of stops. Trip r is picked up at 2r and dropped off at 2r + 1."""
    travel, seats = day.routing.travel, day.routing.vehicles[0].capacity

    def onwards(order, aboard, place, time):
        if not aboard and time + travel[place, 0] <= shift.end:
            yield order
        for number, trip in enumerate(day.trips):
            if 2 * number + 1 not in order:
                call = trip.dropoff if number in aboard else trip.pickup
                start, riding = (
                    max(time + travel[place, call.place], call.earliest),
                    aboard ^ {number},
                )
                if start <= call.latest and sum(day.trips[n].seats for n in riding) <= seats:
                    stop = 2 * number + (number in aboard)
                    yield from onwards((*order, stop), riding, call.place, start + call.dwell)

    return list(onwards((), frozenset(), 0, shift.start))


def most_served(day):
    routes = {frozenset(n // 2 for n in r) for each in day.shifts for r in every_route(day, each)}

    @cache
    def coverable(trips, drivers):
        if not (trips and drivers):
            return not trips
        return any(coverable(trips - route, drivers - 1) for route in routes if route <= trips)

    choices = (
        frozenset(trip for trips in chosen for trip in trips)
        for chosen in product(*([(), trips] for trips in day.riders))
    )
    return max(len(trips) for trips in choices if coverable(trips, day.drivers))
