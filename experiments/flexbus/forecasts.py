"""Where a forecast's past days come from."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from flexride.agents.forecast.forecaster import Forecaster, GivenForecast, Outlook
from flexride.core.errors import InputError
from flexride.core.network import Network
from flexride.core.requests import Request, checked, read_days, read_requests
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
    by_place = config.network is None
    requests = read_requests(forecast.table, window=config.window, coordinates=by_place)
    network_of(config, [requests])
    return GivenForecast(requests)


def forecaster_for(config: Config) -> Forecaster:
    days = past_days(config)
    return Forecaster(network_of(config, days), days, config.forecast, config.seed, config.device)


def past_days(config: Config) -> list[list[Request]]:
    """Those of `history`, or of the table itself, that come before the day to be played."""
    source = config.history or config.requests
    if source is None:
        scenario, rng = Scenario(config), np.random.default_rng(config.seed)
        scenario.draw(rng)  # This is the day that `run` plays.
        return [list(scenario.draw(rng).requests) for _ in range(_DRAWN_DAYS)]
    past = []
    for (path, name), requests in days_in(source, config).items():
        is_played = config.requests is not None and path.resolve() == config.requests.resolve()
        if is_played and config.day in (None, name):
            break
        past.append(requests)
    return past


def days_in(source: Path, config: Config) -> Days:
    """Of a table in its order, or of a folder's tables in the order of their names."""
    tables = sorted(source.glob("*.csv")) if source.is_dir() else [source]
    if not tables:
        raise InputError(f"{source}: has no .csv files")
    return {
        (path, name): requests
        for path in tables
        for name, requests in read_days(
            path, window=config.window, coordinates=config.network is None
        ).items()
    }


def network_of(config: Config, days: Sequence[Sequence[Request]]) -> Network:
    """After a check that these days make sense on it."""
    network = config.network_with([request for day in days for request in day])
    for day in days:
        list(checked(day, network))
    return network
