"""Studies of whole days: forecasts (§7.2.3, §7.3), sensitivity (§7.2.4) and size (§7.2.5)."""

import time
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from flexride.agents.forecast.accuracy import forecast_errors, one_step_forecasts, with_noise
from flexride.agents.forecast.forecaster import Forecaster, ForecastSource, TableForecast
from flexride.core.errors import InputError
from flexride.core.requests import Request, write_requests
from flexride.envs.flexbus.demand import dynamic_demand
from flexride.experiments.evaluation.suite import evaluation_seed
from flexride.experiments.studies.flexbus.learning import WITHOUT_IMITATION
from flexride.experiments.studies.flexbus.trials import Figures, Job, Scope, changed, one_method
from flexride.problems.flexbus.agents import AGENTS, planner_named
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.forecasts import days_in, forecaster_for
from flexride.problems.flexbus.spec import compile_solver, env_for, play
from flexride.problems.spec import Episode

NO_FORECAST = "no forecast"
_PAPER = "as in the paper"
_DYNAMIC = {"demand": "dynamic"}
_PERIODS, _WEIGHTS = (5, 10, 20, 30, 40, 50), (0, 0.25, 0.5, 0.75, 1)
_NOISES = (0, 0.1, 0.2, 0.3, 0.5, 1)
_SIZES, _QUICK_SIZES = ((12, 1), (91, 12), (180, 25), (302, 30)), ((4, 1), (9, 2))
_SIZE_MINUTES = 90


def prediction_jobs(scope: Scope) -> Iterator[Job]:
    """The models learn once, from all that comes before the first day that is judged."""
    days = _judged_days(scope.config(_DYNAMIC), scope.days)
    for day, seed in scope.draws():
        for reveal in ("period", "submit"):
            config = changed(days[day], reveal=reveal)
            known = partial(_day_of, config, day, seed, scope.agent)
            methods = {NO_FORECAST: known}
            for model in ("average", "lstm"):
                methods[model] = partial(known, past=changed(days[0], forecast={"model": model}))
            methods["perfect"] = partial(known, noise=0.0)
            for method, measure in methods.items():
                job = one_method(reveal, method, day, seed, measure)
                # In the paper, only an operator who forecasts sees requests as they are made.
                as_in_paper = (method == NO_FORECAST) == (reveal == "period")
                yield job._replace(also=(_PAPER,)) if as_in_paper else job


def period_jobs(scope: Scope) -> Iterator[Job]:
    return _with_and_without(scope, "period", _PERIODS)


def weight_jobs(scope: Scope) -> Iterator[Job]:
    return _with_and_without(scope, "cost_weight", _WEIGHTS)


def noise_jobs(scope: Scope) -> Iterator[Job]:
    for day, seed in scope.draws():
        for noise in _some(scope, _NOISES):
            for method, reveal, correction, foreseen in (
                (NO_FORECAST, "period", True, False),
                ("forecast", "submit", False, True),
                ("forecast and correction", "submit", True, True),
            ):
                config = scope.config(_DYNAMIC, reveal=reveal, forecast={"correction": correction})
                options: dict[str, Any] = {"noise": noise, "foreseen": foreseen}
                measure = partial(_day_of, config, day, seed, scope.agent, **options)
                yield one_method(f"{noise:g}", method, day, seed, measure)


def size_jobs(scope: Scope) -> Iterator[Job]:
    """Each period's requests are known at its start, as under the paper's perfect prediction."""
    sizes = _QUICK_SIZES if scope.quick else _SIZES
    plain = {"vdn": WITHOUT_IMITATION | {"polish": False}}
    methods: dict[str, tuple[str, dict[str, Any]]] = {
        **{name: (name, {}) for name in ("milp", "insertion", "ga", "vns")},
        "vdn, no imitation or search": ("vdn", plain),
        **{name: (name, {}) for name in ("vdn", "vdn-pretrained", "replan")},
    }
    for day, seed in scope.draws():
        for count, buses in sizes:
            config = scope.config({"lookahead": 0}, vehicles=buses, reveal="start")
            for method, (agent, changes) in methods.items():
                if agent != "milp" or (count, buses) == sizes[0]:
                    measure = partial(_sized, changed(config, **changes), count, day, seed, agent)
                    yield one_method(f"{count}, {buses}", method, day, seed, measure)


def _some(scope: Scope, values: Sequence[float]) -> Sequence[float]:
    return (values[1], values[-1]) if scope.quick else values


def _with_and_without(scope: Scope, setting: str, values: Sequence[float]) -> Iterator[Job]:
    for day, seed in scope.draws():
        for value in _some(scope, values):
            for method, reveal, noise in (
                (NO_FORECAST, "period", None),
                ("perfect", "submit", 0.0),
            ):
                config = scope.config(_DYNAMIC, reveal=reveal, **{setting: value})
                measure = partial(_day_of, config, day, seed, scope.agent, noise=noise)
                yield one_method(f"{value:g}", method, day, seed, measure)


def _judged_days(config: FlexBusConfig, count: int) -> list[FlexBusConfig]:
    if (source := config.history or config.requests) is None:
        return [config] * count
    days = list(days_in(source, config))
    if len(days) <= count:
        raise InputError(
            f"{source}: too little history for a forecast: of its {len(days)} days, the last "
            f"{count} are to be judged; add days, or lower --episodes"
        )
    judged = days[-count:]
    return [changed(config, history=source, requests=path, day=day or None) for path, day in judged]


def _day_of(
    config: FlexBusConfig,
    day: int,
    seed: int,
    agent: str,
    past: FlexBusConfig | None = None,
    noise: float | None = None,
    foreseen: bool = True,
) -> Figures:
    """With a model of the `past`, or with the day itself as a forecast that is off by `noise`."""
    rng = np.random.default_rng(evaluation_seed(config.seed, day))
    instance = config.drawn(rng)
    actual: Sequence[Request] = instance.requests
    outlook: ForecastSource | None = None
    errors: Figures = {}
    if past is not None:
        outlook = forecaster = _forecaster(past)
        demand = forecaster.demand_of(actual)
        errors = forecast_errors(one_step_forecasts(forecaster.model, demand), demand)
    elif noise is not None:
        actual = with_noise(actual, noise, config.capacity, rng)
        outlook = TableForecast(instance.requests) if foreseen else None
        config = changed(config, forecast={"ahead": config.period, "joint": True, "trust": 1})
    return _played(config, actual, planner_named(agent, config, outlook), seed) | errors


def _sized(config: FlexBusConfig, count: int, day: int, seed: int, agent: str) -> Figures:
    rng = np.random.default_rng(evaluation_seed(config.seed, day))
    requests = dynamic_demand(rng, count, minutes=_SIZE_MINUTES)
    compile_solver("anneal" if agent in ("replan", "vdn-pretrained") else agent, config)
    figures = _played(config, requests, AGENTS[agent](config), seed)
    return figures | {"seconds_per_period": figures.pop("seconds") * config.period / _SIZE_MINUTES}


def _played(config: FlexBusConfig, requests: Sequence[Request], agent: Any, seed: int) -> Figures:
    with TemporaryDirectory() as folder:
        write_requests(table := Path(folder, "day.csv"), requests)
        env = env_for(agent, changed(config, requests=table, day=None))
    env.reset()  # which compiles it
    env.step({})
    started = time.perf_counter()
    played = play(env, agent, Episode(seed))
    return played.plan.metrics | {"seconds": time.perf_counter() - started}


@cache
def _forecaster(config: FlexBusConfig) -> Forecaster:
    return forecaster_for(config)
