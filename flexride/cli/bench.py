"""The `flexride bench` command."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flexride.cli import options as opt
from flexride.core.files import JsonObject
from flexride.experiments.benchmarks.registry import BENCHMARKS, BenchmarkOptions, benchmark_named

_SOLVERS = "routing: flexride, pyvrp, vroom or ortools. Repeatable."


@opt.with_settings(problem=lambda arguments: benchmark_named(arguments["name"]).problem)
def bench(
    settings: JsonObject,
    name: Annotated[str, Argument(help=", ".join(BENCHMARKS) + ".")] = "speed",
    data: Annotated[Path | None, Option(help="routing: a folder of benchmark files.")] = None,
    solver: Annotated[list[str] | None, Option(help=_SOLVERS)] = None,
    time_limit: Annotated[float | None, Option(help="routing: seconds for each file (10).")] = None,
    out: Annotated[Path | None, Option(help="routing: a folder for the plans.")] = None,
    quick: opt.Quick = False,
    as_json: opt.Json = False,
) -> None:
    """Run a benchmark of flexride's speed or of its solvers' quality."""
    from flexride.problems.registry import problem_named

    benchmark = benchmark_named(name)
    config = problem_named(benchmark.problem).configure(settings)
    results = benchmark.run(BenchmarkOptions(name, config, data, solver, time_limit, out, quick))
    if as_json:
        print(json.dumps(results))
    else:
        benchmark.show(results)
