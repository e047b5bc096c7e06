"""Whole-day studies of Wu et al.: forecasts (§7.2.3, §7.3), sensitivity (§7.2.4), size (§7.2.5)."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flexride.agents.forecast.accuracy import forecast_errors, one_step_forecasts, with_noise
from flexride.agents.forecast.forecaster import ForecastSource, TableForecast
from flexride.agents.protocol import Agent
from flexride.core import clock
from flexride.core.errors import InputError
from flexride.core.plan import Metrics
from flexride.core.requests import Request, write_requests
from flexride.core.settings import Values
from flexride.envs.days import Episode
from flexride.envs.flexbus.demand import dynamic_demand
from flexride.experiments.studies.flexbus.learning import WITHOUT_IMITATION
from flexride.experiments.studies.flexbus.study import (
    PROBLEM,
    FlexBusStudy,
    Trial,
    changed,
    day_rng,
)
from flexride.problems.episodes import play_episode
from flexride.problems.flexbus.agents import AGENTS, make_planner
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.forecasts import days_in, forecaster_for

_NO_FORECAST = "no forecast"
_DYNAMIC = {"demand": "dynamic"}
_SIZES, _QUICK_SIZES = ((12, 1), (91, 12), (180, 25), (302, 30)), ((4, 1), (9, 2))
_SIZE_MINUTES = 90

_cached_forecaster = cache(forecaster_for)


class PredictionStudy(FlexBusStudy):
    title = "With and without prediction (§7.2.3, §7.3)"
    axis, reference, episodes, seeds, reads_tables = "reveal", _NO_FORECAST, 8, 3, True

    @cached_property
    def days(self) -> list[FlexBusConfig]:
        """The settings of each day that is judged. The models learn from all before the first."""
        config, count = self.config_with({}, _DYNAMIC), self.episodes
        if (source := config.history or config.requests) is None:
            return [config] * count
        if len(days := list(days_in(source, config))) <= count:
            raise InputError(
                f"{source}: too little history for a forecast: of its {len(days)} days, the last "
                f"{count} are to be judged; add days, or lower --episodes"
            )
        config = config.replace(history=source)
        return [config.replace(requests=path, day=day or None) for path, day in days[-count:]]

    def trials_on(self, day: int, seed: int) -> Iterator[Trial]:
        for reveal in ("period", "submit"):
            play = partial(_play_day, self.days[day].replace(reveal=reveal), day, seed, self.agent)
            methods = {_NO_FORECAST: play}
            for model in ("average", "lstm"):
                past = changed(self.days[0], {"forecast": {"model": model}})
                methods[model] = partial(play, past=past)
            methods["perfect"] = partial(play, noise=0.0)
            for method, measure in methods.items():
                # In the paper, only an operator who forecasts sees requests as they are made.
                in_paper = (method == _NO_FORECAST) == (reveal == "period")
                yield Trial(reveal, method, measure, ("as in the paper",) if in_paper else ())


class SensitivityStudy(FlexBusStudy):
    """A study of one `setting` at each of its `values`, with and without a perfect forecast."""

    setting: str
    values: Sequence[float]
    reference = _NO_FORECAST

    def trials_on(self, day: int, seed: int) -> Iterator[Trial]:
        for value in (self.values[1], self.values[-1]) if self.quick else self.values:
            for method, changes, noise, foreseen in self.methods(value):
                config = self.config_with(changes, _DYNAMIC)
                measure = partial(_play_day, config, day, seed, self.agent, None, noise, foreseen)
                yield Trial(f"{value:g}", method, measure)

    def methods(self, value: float) -> Iterator[tuple[str, Values, float | None, bool]]:
        """Yield each method's name, its settings, its noise, and whether it has a forecast."""
        yield _NO_FORECAST, {self.setting: value, "reveal": "period"}, None, False
        yield "perfect", {self.setting: value, "reveal": "submit"}, 0.0, True


class PeriodStudy(SensitivityStudy):
    title, axis = "The length of a period (Fig. 9)", "H"
    setting, values = "period", (5, 10, 20, 30, 40, 50)


class WeightStudy(SensitivityStudy):
    title, axis = "Cost against fairness (Fig. 10)", "ρ"
    setting, values = "cost_weight", (0, 0.25, 0.5, 0.75, 1)


class NoiseStudy(SensitivityStudy):
    title, axis, reference = "Wrong forecasts (Fig. 11)", "Ψ", "forecast"
    values = (0, 0.1, 0.2, 0.3, 0.5, 1)

    def methods(self, value: float) -> Iterator[tuple[str, Values, float | None, bool]]:
        for method, reveal, correction in (
            (_NO_FORECAST, "period", True),
            ("forecast", "submit", False),
            ("forecast and correction", "submit", True),
        ):
            changes = {"reveal": reveal, "forecast": {"correction": correction}}
            yield method, changes, value, method != _NO_FORECAST


class SizeStudy(FlexBusStudy):
    title, axis, reference = "Four sizes (Table 2)", "requests, buses", "vdn"
    episodes = quick_episodes = 1

    def trials_on(self, day: int, seed: int) -> Iterator[Trial]:
        """Yield days whose requests are known a period at a time, as under perfect prediction."""
        sizes, plain = _QUICK_SIZES if self.quick else _SIZES, "vdn, no imitation or search"
        for count, buses in sizes:
            config = self.config_with({"vehicles": buses, "reveal": "start"}, {"lookahead": 0})
            plain_config = changed(config, {"vdn": WITHOUT_IMITATION | {"polish": False}})
            exact = ["milp"] if (count, buses) == sizes[0] else []
            for method in (
                *exact,
                "insertion",
                "ga",
                "vns",
                plain,
                "vdn",
                "vdn-pretrained",
                "replan",
            ):
                agent, own = ("vdn", plain_config) if method == plain else (method, config)
                measure = partial(_play_sized_day, own, count, day, seed, agent)
                yield Trial(f"{count}, {buses}", method, measure)


def _play_day(
    config: FlexBusConfig,
    day: int,
    seed: int,
    agent: str,
    past: FlexBusConfig | None = None,
    noise: float | None = None,
    foreseen: bool = True,
) -> Metrics:
    """Play with a model of the `past`, or with the day as a forecast that is off by `noise`."""
    rng = day_rng(config, day)
    requests: Sequence[Request] = PROBLEM.env.days(config).draw(rng).requests
    forecast: ForecastSource | None = None
    errors: Metrics = {}
    if past is not None:
        forecast = forecaster = _cached_forecaster(past)
        demand = forecaster.demand_of(requests)
        errors = forecast_errors(one_step_forecasts(forecaster.model, demand), demand)
    elif noise is not None:
        forecast = TableForecast(requests) if foreseen else None
        requests = with_noise(requests, noise, config.capacity, rng)
        config = changed(config, {"forecast": {"ahead": config.period, "joint": True, "trust": 1}})
    metrics, seconds = _play(config, requests, make_planner(agent, config, forecast), seed)
    return metrics | {"seconds": seconds} | errors


def _play_sized_day(config: FlexBusConfig, count: int, day: int, seed: int, agent: str) -> Metrics:
    requests = dynamic_demand(day_rng(config, day), count, minutes=_SIZE_MINUTES)
    metrics, seconds = _play(config, requests, AGENTS[agent](config), seed)
    return metrics | {"seconds_per_period": seconds * config.period / _SIZE_MINUTES}


def _play(
    config: FlexBusConfig, requests: Sequence[Request], agent: Agent, seed: int
) -> tuple[Metrics, float]:
    """Play these requests in place of the settings' day, and return the metrics and the seconds."""
    with TemporaryDirectory() as folder:
        write_requests(table := Path(folder, "day.csv"), requests)
        env = PROBLEM.env.make_for(agent, config.replace(requests=table, day=None))
        started = clock.now()
        return play_episode(PROBLEM, env, agent, Episode(seed)).plan.metrics, clock.now() - started
