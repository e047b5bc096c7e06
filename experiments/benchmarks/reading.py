"""The time and memory that a large request table takes, beside polars' bare read of it."""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from flexride.core.reading.options import DEFAULT_READ_OPTIONS
from flexride.core.reading.places import NO_SERVICE_AREA
from flexride.core.reading.trips import DEFAULT_REQUIREMENTS, trip_columns
from flexride.core.requests import read_requests, request_table
from flexride.experiments.benchmarks.scale import peak_megabytes
from flexride.experiments.tables import print_table

_SIZES, _QUICK_SIZES, _REPEATS = (100_000, 1_000_000), (1000,), 3
_TAXI_NAMES = {
    "time": "tpep_pickup_datetime",
    "passengers": "passenger_count",
    "origin_lat": "pickup_latitude",
    "origin_lon": "pickup_longitude",
    "destination_lat": "dropoff_latitude",
    "destination_lon": "dropoff_longitude",
}


def bench_reading(seed: int, quick: bool) -> list[dict[str, Any]]:
    """Each reading is done in a new process, so that its memory can be told."""
    cases = []
    with (
        TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for size in _QUICK_SIZES if quick else _SIZES:
            files = pool.submit(_write_tables, Path(folder), size, seed).result()
            for name, path in list(files.items())[: 1 if quick else None]:
                case: dict[str, Any] = {"table": name, "rows": size}
                for stage in _STAGES:
                    repeats = range(1 if quick else _REPEATS)
                    trials = [pool.submit(_measure, stage, path).result() for _ in repeats]
                    seconds, megabytes = map(median, zip(*trials, strict=True))
                    case[stage] = {"seconds": seconds, "megabytes": megabytes}
                cases.append(case)
    return cases


def print_reading(cases: list[dict[str, Any]]) -> None:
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
    """One day's trips, in no order."""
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


_STAGES: dict[str, Callable[[Path], Any]] = {
    "polars": _bare,
    "checked": _checked,
    "requests": read_requests,
}


def _measure(stage: str, path: Path) -> tuple[float, float]:
    before, started = peak_megabytes() or 0, time.perf_counter()
    result = _STAGES[stage](path)
    seconds = time.perf_counter() - started
    assert len(result) == int(path.name.partition(" ")[0])
    return seconds, (peak_megabytes() or 0) - before
