"""The benchmark of the routing engine beside other solvers, with equal time and one thread each."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from flexride.core import clock
from flexride.core.errors import BrokenPlanError, InputError, unknown_name_error
from flexride.core.files import JsonObject, require_writable
from flexride.core.plan import Plan
from flexride.core.reading.columns import Column, TableSchema
from flexride.core.reading.table import COUNT, Range, read_table
from flexride.core.routing.benchmark_files import read_benchmark
from flexride.core.routing.instance import RoutingInstance
from flexride.experiments.benchmarks.peers.problem import load_peer, to_integers
from flexride.experiments.benchmarks.registry import Benchmark, BenchmarkOptions
from flexride.experiments.benchmarks.routing_tables import OURS, print_routing
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.heuristics.routing.engine import plan_routes
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.plans import make_plan, routes_of
from flexride.heuristics.search.budget import Budget
from flexride.problems.spec import require_time_limit

# Each is the name of its library, with the problems that it can model.
_PEERS = {"pyvrp": ("pdptw",), "vroom": ("pdptw",), "ortools": ("darp", "pdptw")}


def measure(options: BenchmarkOptions) -> list[JsonObject]:
    """Solve each file, or in a quick trial one per folder, with each solver that can model it."""
    if (folder := options.data) is None:
        raise InputError("name a folder of benchmark files with --data")
    require_time_limit(options.time_limit)
    if options.out is not None:
        require_writable(options.out / OURS / "plan.json")
    if not (files := sorted(path.relative_to(folder) for path in folder.rglob("*.txt"))):
        raise InputError(f"{folder}: holds no benchmark files, which are named *.txt")
    if options.quick:
        files = sorted({file.parent: file for file in reversed(files)}.values())
    solvers, known, jobs = _choose_solvers(options.solver), _best_known(folder / "best.csv"), {}
    for file in map(Path.as_posix, files):
        problem = read_benchmark(folder / file).problem
        for solver in (name for name in solvers if name == OURS or problem in _PEERS[name]):
            jobs[f"{solver}/{file}"] = partial(_solve_file, folder, file, solver, options)
    results = require_all(run_jobs(jobs, Workers(options.config.threads), label="solving"))
    return [result | {"best": known.get(result["file"])} for result in results.values()]


def _choose_solvers(names: Sequence[str] | None) -> list[str]:
    """Return the solvers that are named, or else ours and every peer that is installed."""
    absent = [peer for peer in _PEERS if not find_spec(peer)]
    for name in names or ():
        if name not in (OURS, *_PEERS):
            raise unknown_name_error("solver", name, (OURS, *_PEERS))
        if name in absent:
            raise InputError(f"{name} is not installed; the peers extra brings it")
    if absent and not names:
        print(f"Not installed: {', '.join(absent)}; see the peers extra.", file=sys.stderr)
    return [name for name in dict.fromkeys(names or (OURS, *_PEERS)) if name not in absent]


def _best_known(path: Path) -> dict[str, JsonObject]:
    if not path.exists():
        return {}
    columns = ("file", "vehicles", "cost", "kind")
    table = read_table(path, TableSchema("best", dict.fromkeys(columns, Column(""))))
    table.choose(("file", "cost"))
    values = {"file": table.text("file"), "distance": table.number("cost", Range(low=1e-9))}
    if table.has("vehicles"):
        values["vehicles"] = table.number("vehicles", COUNT, required=False).cast(int)
    if table.has("kind"):
        values["kind"] = table.text("kind", required=False).fill_null("")
    rows = table.settle(values, "costs").drop("row").to_dicts()
    return {row.pop("file"): {"vehicles": None, "kind": ""} | row for row in rows}


def _solve_file(folder: Path, file: str, solver: str, options: BenchmarkOptions) -> JsonObject:
    instance = read_benchmark(folder / file)
    result: JsonObject = {"file": file, "problem": instance.problem, "solver": solver}
    limit = options.time_limit or (0.5 if options.quick else 10)
    try:
        plan, result["seconds"] = _timed_plan(instance, solver, limit, options.config.seed)
    except BrokenPlanError as error:
        return result | {"failure": f"broken plan: {error}"}
    if plan is None or plan.unserved:
        return result | {"failure": "no full plan"}
    if options.out is not None:
        plan.write((options.out / solver / file).with_suffix(".json"))
    return result | {key: plan.metrics[key] for key in ("vehicles", "distance")}


def _timed_plan(
    instance: RoutingInstance, solver: str, limit: float, seed: int
) -> tuple[Plan | None, float]:
    if solver == OURS:
        result = plan_routes(instance, budget := Budget(seconds=limit), seed)
        budget.raise_if_interrupted()
        return result.annotated_plan(), budget.elapsed
    solve, problem, started = load_peer(solver), to_integers(instance), clock.now()
    orders, seconds = solve(problem, limit, seed), clock.now() - started
    if orders is None:
        return None, seconds
    return make_plan(instance, *routes_of(instance, make_model(instance), orders), {}), seconds


BENCHMARK = Benchmark(measure, print_routing, takes=("data", "solver", "time_limit", "out"))
