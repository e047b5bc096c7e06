"""The routing engine beside other solvers: the same files and seconds, and one thread each."""

import multiprocessing
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from flexride.core.errors import BrokenPlanError, InputError, unknown_name_error
from flexride.core.plan import Plan
from flexride.core.progress import progress_bar
from flexride.core.reading.columns import TableSchema
from flexride.core.reading.table import COUNT, Range, read_table
from flexride.core.routing.benchmark_files import read_benchmark
from flexride.core.routing.instance import RoutingInstance
from flexride.experiments.benchmarks.peers.problem import in_whole_numbers
from flexride.heuristics.routing.engine import compile_engine, plan_routes
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.plans import make_plan, routes_of
from flexride.heuristics.search.budget import Budget

OURS = "flexride"
# Each is the name of its library, with the problems that it can model.
PEERS = {"pyvrp": ("pdptw",), "vroom": ("pdptw",), "ortools": ("darp", "pdptw")}


class Trial(NamedTuple):
    folder: Path
    file: str
    solver: str
    seconds: float
    seed: int
    out: Path | None


def choose_solvers(names: Sequence[str]) -> list[str]:
    """Those named, or else ours and every peer that is installed."""
    for name in names:
        if name not in (OURS, *PEERS):
            raise unknown_name_error("solver", name, (OURS, *PEERS))
        if name in PEERS and not find_spec(name):
            raise InputError(f"{name} is not installed; the peers extra brings it")
    return list(dict.fromkeys(names)) or [OURS, *filter(find_spec, PEERS)]


def bench_routing(
    folder: Path,
    solvers: Sequence[str],
    seconds: float,
    *,
    seed: int = 0,
    processes: int = 1,
    quick: bool = False,
    out: Path | None = None,
) -> list[dict[str, Any]]:
    """A result for each file and each solver that can model it. `quick` takes a file per folder."""
    files = sorted(path.relative_to(folder) for path in folder.rglob("*.txt"))
    if not files:
        raise InputError(f"{folder}: holds no benchmark files, which are named *.txt")
    if quick:
        files = sorted({file.parent: file for file in reversed(files)}.values())
    known, trials = _best_known(folder / "best.csv"), []
    for file in files:
        problem = read_benchmark(folder / file).problem
        able = [name for name in solvers if name == OURS or problem in PEERS[name]]
        trials += [Trial(folder, file.as_posix(), name, seconds, seed, out) for name in able]
    results: list[dict[str, Any]] = []
    compile_engine()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
    try:
        with progress_bar("solving", shown=True) as report:
            for trial, result in zip(trials, pool.map(_run, trials), strict=True):
                results.append(result | {"best": known.get(trial.file)})
                report(len(results) / len(trials))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def _best_known(path: Path) -> dict[str, dict[str, Any]]:
    if not path.exists():
        return {}
    columns = ("file", "vehicles", "cost", "kind")
    table = read_table(path, TableSchema("best", dict.fromkeys(columns, ""), []))
    table.choose(("file", "cost"))
    values = {"file": table.text("file"), "distance": table.number("cost", Range(low=1e-9))}
    if table.has("vehicles"):
        values["vehicles"] = table.number("vehicles", COUNT, required=False).cast(int)
    if table.has("kind"):
        values["kind"] = table.text("kind", required=False).fill_null("")
    rows = table.settle(values, "costs").drop("row").to_dicts()
    return {row.pop("file"): {"vehicles": None, "kind": ""} | row for row in rows}


def _run(trial: Trial) -> dict[str, Any]:
    instance = read_benchmark(trial.folder / trial.file)
    result: dict[str, Any] = {
        "file": trial.file,
        "problem": instance.problem,
        "solver": trial.solver,
    }
    try:
        plan, result["seconds"] = _timed_plan(instance, trial)
    except BrokenPlanError as error:
        return result | {"failure": f"broken plan: {error}"}
    if plan is None or plan.unserved:
        return result | {"failure": "no full plan"}
    if trial.out is not None:
        plan.write((trial.out / trial.solver / trial.file).with_suffix(".json"))
    return result | {key: plan.metrics[key] for key in ("vehicles", "distance")}


def _timed_plan(instance: RoutingInstance, trial: Trial) -> tuple[Plan | None, float]:
    compile_engine()
    if trial.solver == OURS:
        budget = Budget(seconds=trial.seconds)
        plan = plan_routes(instance, budget, trial.seed)
        budget.pass_on_ctrl_c()
        return plan, time.monotonic() - budget.started
    peer = import_module(f"flexride.experiments.benchmarks.peers.with_{trial.solver}")
    problem, started = in_whole_numbers(instance), time.monotonic()
    orders = peer.solve(problem, trial.seconds, trial.seed)
    seconds = time.monotonic() - started
    if orders is None:
        return None, seconds
    return make_plan(instance, *routes_of(instance, make_model(instance), orders), {}), seconds
