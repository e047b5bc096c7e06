"""Building the demand forecast that the settings ask for, from past days or a table."""

from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from flexride.agents.forecast.forecaster import Forecaster, ForecastSource, TableForecast
from flexride.agents.forecast.zones import TravelTimeLookup
from flexride.core.errors import InputError
from flexride.core.network import Network, parse_place
from flexride.core.reading.trips import TableRequirements
from flexride.core.requests import Request, find_tables, read_requests, validated_requests
from flexride.core.sioux_falls import sioux_falls
from flexride.envs.days import digest_of_trips
from flexride.envs.flexbus.demand import sampled
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.problems.flexbus.config import FlexBusConfig

_GENERATED_DAYS = 40

PastDays = dict[tuple[Path, str], list[Request]]  # by file, and by name within it


def forecast_source_for(config: FlexBusConfig) -> ForecastSource:
    forecast = config.forecast
    if FlexBusDaySource(config).reveal == "start":
        raise InputError(
            "with reveal=start there is nothing to forecast; set reveal=period or submit"
        )
    if forecast.table is None:
        return forecaster_for(config)
    if forecast.model != "none":
        raise InputError("set forecast.table or forecast.model, but not both")
    requests = read_requests(
        forecast.table, config.reading, config.area(), TableRequirements(config.window)
    )
    travel_for(config, [requests])
    return TableForecast(requests)


def forecaster_for(config: FlexBusConfig) -> Forecaster:
    days = past_days(config)
    return Forecaster(travel_for(config, days), days, config.forecast, config.seed, config.device)


def past_days(config: FlexBusConfig) -> list[list[Request]]:
    """Return the days of `history`, or of the table, that come before the days to be played."""
    days, rng = FlexBusDaySource(config), np.random.default_rng(config.seed)
    if (source := config.history or config.requests) is None:
        days.draw(rng)  # This is the day that `run` plays.
        return [list(days.draw(rng).requests) for _ in range(_GENERATED_DAYS)]
    played = {days.trips_fingerprint(name) for name in days.names("test")}
    recorded = days_in(source, config).values()
    past = list(takewhile(lambda day: digest_of_trips(day) not in played, recorded))
    if config.history is None:  # The forecast is of as many trips as are played.
        count = round(np.mean(config.request_range)) if config.request_range else config.sample
        return [sampled(rng, day, count) for day in past]
    return past


def days_in(source: Path, config: FlexBusConfig) -> PastDays:
    """Read a table's days in order, or those of a folder's tables in the order of their names."""
    # So that the day to be played is known again by its trips, whatever was skipped.
    needs = TableRequirements(
        config.window, seats=config.capacity if config.skip_bad_rows else None
    )
    return {
        (path, name): requests
        for path in find_tables(source).values()
        for name, requests in config.read_days(path, needs).items()
    }


def travel_for(config: FlexBusConfig, days: Sequence[Sequence[Request]]) -> TravelTimeLookup:
    """Check that the days lie in the service's area, and return its travel times."""
    if config.network is not None or not any(map(parse_place, config.depots)):
        network = config.instance().network if config.scenario else config.read_network()
        network = network or sioux_falls()
        for day in days:
            list(validated_requests(day, network))
        return network.minutes
    for request in (request for day in days for request in validated_requests(day, None)):
        if not (parse_place(request.origin) and parse_place(request.destination)):
            raise request.error("has a node id, but the day to be played has coordinates")
    # One matrix over the places of all days could outgrow the memory.
    roads = partial(Network.from_coordinates, detour=config.detour, speed=config.road_speed)
    return lambda stops: roads(stops).minutes(stops)
