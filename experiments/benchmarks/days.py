"""The benchmark of `BatchedFlexBus` on many days, beside built-in days of the same size."""

from functools import partial
from itertools import product
from statistics import fmean, median

import numpy as np

from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.printing import print_table
from flexride.core.progress import progress_bar
from flexride.core.settings import Values
from flexride.envs.flexbus import BatchedFlexBus
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.kernels import MODES
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.experiments.benchmarks.memory import in_new_process, peak_megabytes
from flexride.experiments.benchmarks.registry import Benchmark, BenchmarkOptions
from flexride.experiments.benchmarks.speed import batched_trial

_BATCHES = 64, 256  # A larger batch has more travel times than the processor's cache holds.
_SIZED_DAYS = 20  # whose mean number of requests the built-in days get


def measure(options: BenchmarkOptions) -> list[JsonObject]:
    """Return the median rate and the peak memory on both kinds of day, for each kind of batch."""
    config, settings = options.config, options.config.part(FlexBusEnvSettings)
    named = config.model_fields_set & FlexBusEnvSettings.model_fields.keys()
    given = {name: getattr(settings, name) for name in named}
    built_in = _built_in_like(FlexBusDaySource(settings), config.seed)
    modes = [settings.observation] if options.quick or "observation" in named else MODES
    # Several episodes long, so that restarts count as they do in training.
    steps, rounds = (10, 1) if options.quick else (500, 5)
    sizes = _BATCHES[:1] if options.quick else _BATCHES
    cases: list[JsonObject] = []
    with progress_bar("timing", shown=True) as report:
        for mode, size in product(modes, sizes):
            case = {"observation": mode, "batch": size, "requests": built_in["request_count"]}
            for name, days in (("given", given), ("built_in", built_in)):
                job = partial(_play, {**days, "observation": mode}, size, config.seed)
                case[name] = in_new_process(partial(job, steps, rounds))
            cases.append(case)
            report(len(cases) / len(modes) / len(sizes))
    return cases


def show(cases: list[JsonObject]) -> None:
    def cell(figures: JsonObject) -> str:
        memory = f", {megabytes:,.0f} MB" if (megabytes := figures["megabytes"]) else ""
        return f"{figures['steps_per_second']:,.0f} steps/s{memory}"

    rows = []
    for case in cases:
        given, built_in = case["given"], case["built_in"]
        ratio = given["steps_per_second"] / built_in["steps_per_second"]
        labels = case["observation"], str(case["batch"])
        rows.append([*labels, cell(given), cell(built_in), f"{ratio:.2f}"])
    built_in_days = f"built-in days of {cases[0]['requests']} requests"
    print_table(["observation", "batch", "your days", built_in_days, "ratio of speeds"], rows)


def _built_in_like(source: FlexBusDaySource, seed: int) -> Values:
    """Return the settings of built-in days with as many requests, buses and slots."""
    if source.is_built_in:
        raise InputError("bench days needs days, as in --set requests=FILE or --set scenario=FILE")
    rng = np.random.default_rng(seed)
    days = (source.draw(rng, source.choose_training_day(rng)) for _ in range(_SIZED_DAYS))
    return {
        "demand": "dynamic",
        "request_count": round(fmean(len(day.requests) for day in days)),
        "vehicles": source.settings.max_vehicles,
        "slots": source.slots,
    }


def _play(settings: Values, size: int, seed: int, steps: int, rounds: int) -> JsonObject:
    trial = batched_trial(BatchedFlexBus(size, days=1024, **settings), seed, steps)
    rates = [played / seconds for played, seconds in (trial() for _ in range(rounds))]
    return {"steps_per_second": median(rates), "megabytes": peak_megabytes()}


BENCHMARK = Benchmark(measure, show, takes=("set",))
