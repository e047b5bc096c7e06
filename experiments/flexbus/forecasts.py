"""Where a forecast's past days come from."""

from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from flexride.agents.forecast.forecaster import Forecaster, GivenForecast, Outlook
from flexride.agents.forecast.zones import Minutes
from flexride.core.errors import InputError
from flexride.core.network import Network, parse_place
from flexride.core.reading.trips import Needs
from flexride.core.requests import Request, checked, read_requests, tables_in
from flexride.core.sioux_falls import sioux_falls
from flexride.envs.flexbus.scenario import Scenario
from flexride.experiments.flexbus.config import Config

_DRAWN_DAYS = 40

Days = dict[tuple[Path, str], list[Request]]  # by file, and by name within it


def outlook_for(config: Config) -> Outlook:
    forecast = config.forecast
    if Scenario(config).reveal == "start":
        raise InputError(
            "with reveal=start there is nothing to forecast; set reveal=period or submit"
        )
    if forecast.table is None:
        return forecaster_for(config)
    if forecast.model != "none":
        raise InputError("set forecast.table or forecast.model, but not both")
    requests = read_requests(forecast.table, config.reading, config.area(), Needs(config.window))
    _travel_for(config, [requests])
    return GivenForecast(requests)


def forecaster_for(config: Config) -> Forecaster:
    days = past_days(config)
    return Forecaster(_travel_for(config, days), days, config.forecast, config.seed, config.device)


def past_days(config: Config) -> list[list[Request]]:
    """Those of `history`, or of the table itself, that come before the day to be played."""
    source = config.history or config.requests
    if source is None:
        scenario, rng = Scenario(config), np.random.default_rng(config.seed)
        scenario.draw(rng)  # This is the day that `run` plays.
        return [list(scenario.draw(rng).requests) for _ in range(_DRAWN_DAYS)]
    played = config.read_requests(seats=config.capacity) if config.requests else None
    return list(takewhile(lambda day: day != played, days_in(source, config).values()))


def days_in(source: Path, config: Config) -> Days:
    """Of a table in their order, or of a folder's tables in the order of their names."""
    # So that the day to be played is known again by its trips, whatever was skipped.
    needs = Needs(config.window, seats=config.capacity if config.skip_bad_rows else None)
    return {
        (path, name): requests
        for path in tables_in(source).values()
        for name, requests in config.read_days(path, needs).items()
    }


def _travel_for(config: Config, days: Sequence[Sequence[Request]]) -> Minutes:
    """After a check that these days make sense in the service's area."""
    if config.network is not None or not any(map(parse_place, config.depots)):
        network = config.read_network() or sioux_falls()
        for day in days:
            list(checked(day, network))
        return network.minutes
    for request in (request for day in days for request in checked(day, None)):
        if not (parse_place(request.origin) and parse_place(request.destination)):
            raise request.error("has a node id, but the day to be played has coordinates")
    # One matrix over the places of all days could outgrow the memory.
    roads = partial(Network.from_coordinates, detour=config.detour, speed=config.road_speed)
    return lambda stops: roads(stops).minutes(stops)
