"""Fitting a scenario to the recorded days of a flexible-bus service."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from flexride.core.errors import InputError
from flexride.core.flexbus.gravity import GravityWeights, classify, fit_gravity
from flexride.core.flexbus.scenario import MAX_SCENARIO_REQUESTS, Scenario, TimeBand
from flexride.core.network import Matrix, parse_place
from flexride.core.requests import Request
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.problems.flexbus.stops import MIN_TRIP_ENDS, Roads, Stops, gather_stops

_MAX_STOPS = 1000
_INTERVAL = 15.0  # minutes
_TRIPS_PER_STOP = 5 * MIN_TRIP_ENDS  # in a band, on average
_CLASSES, _QUANTILES = 12, 21
_TIMED_TRIPS, _TIMED_AT_ONCE = 2000, 250  # of a band, whose direct rides are measured


def fit_scenario(source: FlexBusDaySource, most_stops: int, seed: int, credit: str) -> Scenario:
    """Fit a scenario to the training days, so that an agent can be tested on the others."""
    settings, rng = source.settings, np.random.default_rng(seed)
    if settings.requests is None:
        raise InputError("a scenario is fitted to a request table; name one")
    if not len(source.depots) + 2 <= most_stops <= _MAX_STOPS:
        raise InputError(f"stops must be between {len(source.depots) + 2} and {_MAX_STOPS}")
    names = source.names("train")
    days = list(map(source.recorded_trips, names))
    trips = [trip for day in days for trip in day]
    sizes = np.minimum([len(day) for day in days], settings.sample or np.inf)
    if sizes.mean() > MAX_SCENARIO_REQUESTS:
        raise InputError(
            f"{settings.requests}: has over {MAX_SCENARIO_REQUESTS:,} trips a day; "
            "fit fewer with --set sample=N"
        )
    example = source.draw(rng, names[0])
    has_network = settings.network is not None or not parse_place(trips[0].origin)
    roads = Roads(example.network if has_network else None, settings)
    ends = [end for trip in trips for end in (trip.origin, trip.destination)]
    stops = gather_stops(roads, ends, source.depots, most_stops, rng)

    last = max(trip.earliest for trip in trips)
    count = int((last - example.opens) // _INTERVAL) + 1
    # The last interval must end by closing, so all are shortened alike if it would not.
    interval = min(_INTERVAL, (example.closes - example.opens) / count)
    by_interval: list[list[Request]] = [[] for _ in range(count)]
    for trip in trips:
        by_interval[int((trip.earliest - example.opens) // interval)].append(trip)
    cuts = _band_cuts([len(each) for each in by_interval], _TRIPS_PER_STOP * len(stops.names))
    bands = [[trip for each in by_interval[a:b] for trip in each] for a, b in pairwise(cuts)]
    rides = [_direct_seconds(roads, stops, band, rng) for band in bands]
    limits = _class_limits(np.concatenate(rides), stops.seconds)
    rates = np.array([len(each) for each in by_interval]) * sizes.mean() / len(trips)
    windows = [trip.latest - trip.earliest for trip in trips]
    fitted_to = f"Fitted to {len(trips):,} trips of {len(days)} of {len(source.days)} days."
    return Scenario(
        source=f"{fitted_to} {credit}".strip(),
        stops=stops.names,
        depots=stops.names[: len(source.depots)],
        coordinates=stops.coordinates,
        opens=example.opens,
        closes=example.closes,
        interval=interval,
        count_deviation=round(float(sizes.std()), 2),
        party_shares=_rounded(np.bincount([trip.passengers for trip in trips])[1:] / len(trips)),
        window_quantiles=_rounded(np.quantile(windows, np.linspace(0, 1, _QUANTILES))),
        class_limits=limits,
        bands=[
            _fit_band(example.opens + a * interval, rates[a:b], band, ride, stops, limits)
            for (a, b), band, ride in zip(pairwise(cuts), bands, rides, strict=True)
        ],
        seconds=stops.seconds.astype(int).tolist(),
    )


def _band_cuts(counts: Sequence[int], least: int) -> list[int]:
    """Return the intervals at which bands begin and the last ends, with `least` trips in each."""
    cuts, total = [0], 0
    for at, count in enumerate(counts, start=1):
        total += count
        if total >= least and sum(counts[at:]) >= least:
            cuts, total = [*cuts, at], 0
    return [*cuts, len(counts)]


def _direct_seconds(
    roads: Roads, stops: Stops, trips: Sequence[Request], rng: np.random.Generator
) -> Matrix:
    """Return the direct rides of a sample of the trips, between their own places."""
    drawn = rng.permutation(len(trips))[:_TIMED_TRIPS]
    rides = []
    for part in np.array_split(drawn, math.ceil(len(drawn) / _TIMED_AT_ONCE)):
        starts, ends = [trips[at].origin for at in part], [trips[at].destination for at in part]
        rides.append(roads.between(starts, ends).diagonal())
    seconds = 60 * np.concatenate(rides)
    # A ride from stop to stop must be in their class, however their travel time was rounded.
    for at, trip in enumerate(trips[number] for number in drawn):
        if stops.centres.issuperset(pair := (trip.origin, trip.destination)):
            seconds[at] = stops.seconds[tuple(stops.of_place[end] for end in pair)]
    return seconds


def _class_limits(rides: Matrix, seconds: Matrix) -> list[float]:
    """Divide travel times into classes with equal shares of the rides, and some pair of stops."""
    # The longest rides get classes of their own, since they weigh most in the cost.
    shares = [*np.arange(1, _CLASSES) / _CLASSES, 0.96, 0.99]
    limits = np.unique(np.quantile(rides, shares).round())
    used = np.unique(classify(seconds[~np.eye(len(seconds), dtype=bool)], limits.tolist()))
    return [float(limits[at - 1]) for at in used[1:]]


def _fit_band(
    start: float,
    rates: Matrix,
    trips: Sequence[Request],
    rides: Matrix,
    stops: Stops,
    limits: Sequence[float],
) -> TimeBand:
    count = len(stops.names)
    totals = GravityWeights(
        _shares([stops.of_place[trip.origin] for trip in trips], count),
        _shares([stops.of_place[trip.destination] for trip in trips], count),
        _shares(classify(rides, limits).tolist(), len(limits) + 1),
    )
    origins, destinations, deterrence = fit_gravity(totals, classify(stops.seconds, limits))
    return TimeBand(
        start=start,
        rates=_rounded(rates),
        reserved_share=round(sum(trip.reserved for trip in trips) / len(trips), 3),
        origins=_rounded(origins),
        destinations=_rounded(destinations),
        deterrence=_rounded(deterrence),
    )


def _shares(numbers: Sequence[int], count: int) -> Matrix:
    return np.bincount(numbers, minlength=count) / len(numbers)


def _rounded(values: Matrix) -> list[float]:
    return [float(f"{value:.3g}") for value in values]
