"""The `flexride bench` command."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from flexride.cli import options as opt
from flexride.core.errors import InputError, unknown_name_error
from flexride.core.files import require_writable

_BENCHMARKS = ("speed", "imitation", "routing", "scale", "booking", "reading")


@opt.with_settings()
def bench(
    settings: dict[str, Any],
    name: Annotated[str, Argument(help=", ".join(_BENCHMARKS) + ".")] = "speed",
    data: Annotated[Path | None, Option(help="routing: a folder of benchmark files.")] = None,
    solver: Annotated[
        list[str] | None, Option(help="routing: flexride, pyvrp, vroom or ortools. Repeatable.")
    ] = None,
    time_limit: Annotated[float | None, Option(help="routing: seconds a file; 10.")] = None,
    out: Annotated[Path | None, Option(help="routing: a folder for the plans.")] = None,
    quick: opt.Quick = False,
    as_json: opt.Json = False,
) -> None:
    """Measure the environment's speed, what imitation adds to VDN, the solvers or reading."""
    from flexride.problems.flexbus.config import FlexBusConfig
    from flexride.problems.registry import require_time_limit

    config = FlexBusConfig.of(settings)
    if name not in _BENCHMARKS:
        raise unknown_name_error("benchmark", name, _BENCHMARKS)
    if name != "imitation" and settings.keys() - {"seed", "threads", "device"}:
        raise InputError(f"bench {name} measures fixed cases, and takes no --set")
    if name != "routing" and (data or solver or time_limit is not None or out):
        raise InputError("--data, --solver, --time-limit and --out are for bench routing")
    if name == "speed":
        _speed(config.seed, quick, as_json)
    elif name == "imitation":
        from flexride.experiments.benchmarks.imitation import bench_imitation
        from flexride.experiments.tables import print_summaries

        summaries = bench_imitation(config, quick, progress=True)
        print(json.dumps(summaries)) if as_json else print_summaries(summaries)
    elif name == "scale":
        from flexride.experiments.benchmarks.scale import bench_scale, print_scale

        cases = bench_scale(config.seed, quick)
        print(json.dumps(cases)) if as_json else print_scale(cases)
    elif name == "booking":
        from flexride.experiments.benchmarks.booking import bench_booking, print_booking

        rates = bench_booking(config.seed, quick)
        print(json.dumps(rates)) if as_json else print_booking(rates)
    elif name == "reading":
        from flexride.experiments.benchmarks.reading import bench_reading, print_reading

        cases = bench_reading(config.seed, quick)
        print(json.dumps(cases)) if as_json else print_reading(cases)
    else:
        from flexride.experiments.benchmarks.routing import (
            OURS,
            PEERS,
            bench_routing,
            choose_solvers,
        )
        from flexride.experiments.benchmarks.routing_tables import print_routing

        if data is None:
            raise InputError("name a folder of benchmark files with --data")
        require_time_limit(time_limit)
        if out is not None:
            require_writable(out / OURS / "plan.json")
        solvers, seconds = choose_solvers(solver or []), time_limit or (0.5 if quick else 10)
        if not solver and (absent := [peer for peer in PEERS if peer not in solvers]):
            print(f"Not installed: {', '.join(absent)}; see the peers extra.", file=sys.stderr)
        results = bench_routing(
            data, solvers, seconds, seed=config.seed, processes=config.threads, quick=quick, out=out
        )
        print(json.dumps(results)) if as_json else print_routing(results, OURS)


def _speed(seed: int, quick: bool, as_json: bool) -> None:
    from flexride.experiments.benchmarks.speed import PEER, bench_speed
    from flexride.experiments.tables import print_table

    rates = bench_speed(seed, quick, progress=True)
    peer = rates.get(PEER)
    if peer is None:
        print("ride-gym is not installed; the peers extra brings it.", file=sys.stderr)
    if as_json:
        print(json.dumps(rates))
        return
    rows = [
        [n, f"{rate:,.0f}", f"{rate / peer:.1f}×" if peer else "-"] for n, rate in rates.items()
    ]
    print_table(["", "steps per second", "against ride-gym"], rows)
