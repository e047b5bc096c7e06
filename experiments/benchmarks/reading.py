"""The benchmark of reading a large request table, beside polars' bare read of it."""

import time
from collections.abc import Callable, Sized
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from flexride.core.files import JsonObject
from flexride.core.printing import print_table
from flexride.core.reading.options import DEFAULT_READ_OPTIONS
from flexride.core.reading.places import NO_SERVICE_AREA
from flexride.core.reading.trips import DEFAULT_REQUIREMENTS, trip_columns
from flexride.core.requests import read_requests, request_table
from flexride.experiments.benchmarks.memory import in_new_process, peak_megabytes
from flexride.experiments.benchmarks.registry import Benchmark, BenchmarkOptions

_TAXI_NAMES = {
    "time": "tpep_pickup_datetime",
    "passengers": "passenger_count",
    "origin_lat": "pickup_latitude",
    "origin_lon": "pickup_longitude",
    "destination_lat": "dropoff_latitude",
    "destination_lon": "dropoff_longitude",
}


def measure(options: BenchmarkOptions) -> list[JsonObject]:
    """Return the median seconds and memory of each stage, for each kind and size of table."""
    sizes, kinds, repeats = ((1000,), 1, 1) if options.quick else ((100_000, 1_000_000), None, 3)
    cases = []
    with TemporaryDirectory() as folder:
        for size in sizes:
            files = in_new_process(partial(_write_tables, Path(folder), size, options.config.seed))
            for name, path in list(files.items())[:kinds]:
                case: JsonObject = {"table": name, "rows": size}
                for stage in _STAGES:
                    trials = [in_new_process(partial(_read, stage, path)) for _ in range(repeats)]
                    seconds, megabytes = map(median, zip(*trials, strict=True))
                    case[stage] = {"seconds": seconds, "megabytes": megabytes}
                cases.append(case)
    return cases


def show(cases: list[JsonObject]) -> None:
    rows = [
        [
            case["table"],
            f"{case['rows']:,}",
            *(f"{case[s]['seconds']:.2f} s, {case[s]['megabytes']:,.0f} MB" for s in _STAGES),
        ]
        for case in sorted(cases, key=lambda case: case["table"])
    ]
    print_table(["table", "rows", *_STAGES], rows)


def _write_tables(folder: Path, size: int, seed: int) -> dict[str, Path]:
    """Write one day's trips in each format, in no order."""
    rng, time = np.random.default_rng(seed), pl.col("time")
    places = rng.normal((40.75, -73.98) * 2, 0.03, (size, 4)).round(6)
    trips = pl.DataFrame(places, list(_TAXI_NAMES)[2:]).with_columns(
        id=rng.permutation(size),
        time=np.datetime64("2015-01-15", "ms") + 1000 * rng.integers(0, 86_400, size),
        passengers=rng.integers(1, 5, size),
    )
    names = ("coordinates", "nodes", "taxi export", "12-hour clock", "semicolons", "Parquet")
    paths = {name: folder / f"{size} {name}" for name in names}
    clocked = trips.with_columns(time.dt.strftime("%T"))
    clocked.write_csv(paths["coordinates"])
    clocked.write_csv(
        paths["semicolons"], separator=";", decimal_comma=True, line_terminator="\r\n"
    )
    nodes = {end: rng.integers(1, 4412, size) for end in ("origin", "destination")}
    clocked.select("id", "time", "passengers", **nodes).write_csv(paths["nodes"])
    fares = {f"fare_{at}": rng.uniform(0, 30, size).round(2) for at in range(13)}
    taxis = trips.drop("id").rename(_TAXI_NAMES).with_columns(**fares)
    taxis.write_csv(paths["taxi export"], datetime_format="%F %T")
    trips.write_csv(paths["12-hour clock"], datetime_format="%-m/%-d/%Y %-I:%M:%S %p")
    trips.write_parquet(paths["Parquet"])
    return paths


def _bare(path: Path) -> pl.DataFrame:
    if "Parquet" in path.name:
        return pl.read_parquet(path)
    commas = "semicolons" in path.name
    return pl.read_csv(path, separator=";" if commas else ",", decimal_comma=commas)


def _checked(path: Path) -> pl.DataFrame:
    table = request_table(path, DEFAULT_READ_OPTIONS)
    return table.settle(
        trip_columns(table, NO_SERVICE_AREA, DEFAULT_REQUIREMENTS, None), "requests"
    )


_STAGES: dict[str, Callable[[Path], Sized]] = {
    "polars": _bare,
    "checked": _checked,
    "requests": read_requests,
}


def _read(stage: str, path: Path) -> tuple[float, float]:
    before, started = peak_megabytes() or 0, time.perf_counter()
    result = _STAGES[stage](path)
    seconds = time.perf_counter() - started
    assert len(result) == int(path.name.partition(" ")[0])
    return seconds, (peak_megabytes() or 0) - before


BENCHMARK = Benchmark(measure, show)
