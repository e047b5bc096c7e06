"""Record what flexride computes for fixed seeds, and compare another checkout with that record.

    python tests/baseline.py list [PATTERN...]
    python tests/baseline.py record FOLDER [PATTERN...]
    python tests/baseline.py compare FOLDER [PATTERN...]

Use it to show that a refactoring changes no result. PYTHONPATH chooses the checkout, and a pattern
such as 'solve/darp/*' chooses cases. Only the public interface is used, so that this one file runs
against any release. Numbers must agree exactly, so record and compare on the same machine.
"""

import argparse
import hashlib
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir
from fnmatch import fnmatchcase
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import pettingzoo
from safetensors import safe_open

import flexride

Settings = dict[str, Any]

CASES: dict[str, Callable[[], Any]] = {}
CHECKOUT = Path(flexride.__file__).absolute().parents[1]

# Stands for a value that depends on the clock. Its key is still compared.
TIMED = "<timed>"
TIMED_KEYS = {"seconds", "decision_ms", "mean_decision_ms", "slowest_epoch", "seconds_per_period"}
# Below these keys, `seconds` is a setting and not a measurement.
SETTINGS_KEYS = {"config", "settings"}
# A later release may store more below these keys.
GROWING_KEYS = {
    ("run.json", "config"),
    ("run.json", "digests"),
    ("checkpoint.safetensors", "notes"),
    ("checkpoint.safetensors", "tensors"),
}
NO_LIMIT = 3600  # seconds
DIFFERENCES_SHOWN = 4


def case(name: str, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
    assert name not in CASES, name
    CASES[name] = partial(function, *arguments, **keywords)


def merged(*layers: Mapping[str, Any], **last: Any) -> Settings:
    """Combine settings, group by group. The later layer wins."""
    result: Settings = {}
    for layer in (*layers, last):
        for key, value in layer.items():
            result[key] = merged(result.get(key, {}), value) if isinstance(value, dict) else value
    return result


# Input tables


def write_tables() -> None:
    """Write the tables that the cases read into the current folder."""
    rng = np.random.default_rng(0)

    def write(name: str, *lines: str) -> None:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("\n".join(lines) + "\n")

    def on_grid(count: int, minutes: int) -> list[str]:
        times = np.sort(rng.integers(480, 480 + minutes, count))
        ends = [rng.choice(25, 2, replace=False) + 1 for _ in times]
        return [
            f"r{n},{a},{b},{at},{rng.integers(1, 3)}"
            for n, ((a, b), at) in enumerate(zip(ends, times, strict=True))
        ]

    def on_map(count: int) -> list[str]:
        places = rng.normal((35.05, -85.27) * 2, 0.03, (count, 4)).round(4)
        times = rng.integers(420, 1000, count)
        return [f"t{n},{','.join(map(str, places[n]))},{times[n]},1" for n in range(count)]

    nodes = "id,origin,destination,time,passengers"
    degrees = "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers"
    pairs = [(n, n + 1) for n in range(1, 26) if n % 5] + [(n, n + 5) for n in range(1, 21)]
    links = [f"{a},{b},{rng.integers(2, 6)}" for pair in pairs for a, b in (pair, pair[::-1])]
    write("links.csv", "from,to,minutes", *links)
    write("requests.csv", nodes, *on_grid(14, 60))
    write("few.csv", nodes, *on_grid(4, 30))
    calls = [
        f"{row},{('reservation', 'immediate')[n % 2]}" for n, row in enumerate(on_grid(14, 60))
    ]
    write("calls.csv", f"{nodes},kind", *calls)
    for day in range(10, 22):
        rows = [f"{row},immediate" for row in on_grid(24, 60)]
        write(f"mornings/2016-02-{day}.csv", f"{nodes},kind", *rows)
    write("fleet.csv", "id,start,capacity", "van,1,4", "car,13,3", "bus,25,8")
    write("trips.csv", degrees, *on_map(14))
    write("days.csv", f"{degrees},day", *(f"{t},{day}" for day in range(8) for t in on_map(9)))
    riders = [f"{trip},{day},{n // 2}" for day in range(5) for n, trip in enumerate(on_map(20))]
    write("riders.csv", f"{degrees},day,rider", *riders)
    write("feeder.csv", nodes, *(f"f{n},{n},13,{480 + 3 * n},1" for n in range(2, 9)))
    write("cars.csv", "id,start,kind", "van,12,public", "cab,20,public", "coupe,4,private")
    write("jams.csv", "time,factor", "08:10,1.5")
    write("bad.csv", nodes, "a,1,2,08:00,1", "b,1,2,soon,1", "c,3,4,08:10,-1")

    count, spots = 8, rng.integers(-10, 10, (16, 2))
    opens = rng.integers(20, 200, count)
    cordeau, li_lim = [f"3 {count} 480 3 40", "0 0 0 0 0 0 480"], ["4 20 1", "0 0 0 0 0 500 0 0 0"]
    for n, (x, y) in enumerate(spots, start=1):
        start = opens[(n - 1) % count]
        if n <= count:
            cordeau.append(f"{n} {x} {y} 3 1 {start} {start + 15}")
            li_lim.append(f"{n} {x} {y} 10 {start} {start + 40} 1 0 {n + count}")
        else:
            cordeau.append(f"{n} {x} {y} 3 -1 0 1440")
            li_lim.append(f"{n} {x} {y} -10 {start} {start + 90} 1 {n - count} 0")
    write("cordeau.txt", *cordeau, f"{2 * count + 1} 0 0 0 0 0 480")
    write("li-lim.txt", *li_lim)
    write(
        "own.py",
        "class LastLegal:",
        "    def reset(self, env, seed): pass",
        "    def act(self, seen):",
        "        return {k: v['action_mask'].nonzero()[0][-1] for k, v in seen.items()}",
    )


# Days and budgets

GRID = {"network": "links.csv"}
TOWN = {"depot": "35.057,-85.270"}

BUS_DRAWN = {"request_count": 14, "vehicles": 3, "seed": 1}
BUS_DYNAMIC = BUS_DRAWN | {"demand": "dynamic"}
BUS_TABLE = GRID | {"requests": "calls.csv", "depot": [13, 1], "vehicles": 3}
BUS_FEW = {"request_count": 4, "vehicles": 2, "seed": 1}
BUS_SEARCH = {
    "anneal": {"iterations": 400},
    "ga": {"generations": 3},
    "vns": {"iterations": 5},
    "vnd": {"iterations": 200, "starts": 3},
    "vdn": {"steps": 60, "batch_size": 8, "hidden": 16},
    "replan_iterations": 20,
}

BOOKING_DRAWN = {"request_count": 12, "seed": 1}
BOOKING_DAYS = TOWN | {"requests": "days.csv", "train_days": 6}
BOOKING_TABLE = BOOKING_DAYS | {"day": "7"}
BOOKING_SEARCH = {
    "iterations": 300,
    "anytime_iterations": 10,
    "hindsight_iterations": 10,
    "future_iterations": 2,
    "weighing_iterations": 2,
}

DISPATCH_DRAWN = {"request_count": 60, "vehicles": 8, "seed": 1}
DISPATCH_CITY = GRID | {"fleet": "fleet.csv"}
DISPATCH_TABLE = DISPATCH_CITY | {"requests": "requests.csv"}
DISPATCH_DAYS = DISPATCH_CITY | {"requests": "mornings"}

SHIFTS_DRAWN = {"request_count": 24, "seed": 1}
SHIFTS_DAYS = TOWN | {"requests": "riders.csv"}
SHIFTS_TABLE = SHIFTS_DAYS | {"day": "4"}

MILE_DRAWN = {"generate": "10_3_3", "seed": 1}
MILE_TABLE = GRID | {"requests": "feeder.csv", "fleet": "cars.csv"}

DARP_TABLE = TOWN | {"requests": "trips.csv"}
DARP_FLEET = GRID | {"requests": "requests.csv", "fleet": "fleet.csv"}


# Describing results


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def describe_array(array: Any) -> str:
    array = np.asarray(array)
    return f"{array.dtype} {list(array.shape)} {digest(array.tobytes())}"


def describe_plan(plan: flexride.Plan) -> Any:
    plan.write(path := fresh(".json"))
    return json.loads(path.read_text())


def describe_tensors(path: Path) -> Settings:
    with safe_open(str(path), framework="numpy") as file:
        names, metadata = file.keys(), file.metadata() or {}
        tensors = {name: describe_array(file.get_tensor(name)) for name in names}
    return {key: json.loads(text) for key, text in metadata.items()} | {"tensors": tensors}


def describe_events(folder: Path) -> Settings:
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    events = EventAccumulator(str(folder), {"scalars": 0, "images": 0, "tensors": 0}).Reload()
    tags = events.Tags()
    return {
        "scalars": {
            tag: [
                [e.step, TIMED if tag.startswith("speed/") else e.value]
                for e in events.Scalars(tag)
            ]
            for tag in tags["scalars"]
        },
        "images": {
            tag: [[e.step, digest(e.encoded_image_string)] for e in events.Images(tag)]
            for tag in tags["images"]
        },
        "texts": {tag: [e.step for e in events.Tensors(tag)] for tag in tags["tensors"]},
    }


def describe_run(folder: Path) -> Settings:
    """Every file of a run folder, by its name."""
    files: Settings = {"tensorboard": describe_events(folder / "tensorboard")}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.suffix == ".json":
            files[name] = json.loads(path.read_text())
        elif path.suffix == ".safetensors":
            files[name] = describe_tensors(path)
        elif path.is_file() and not name.startswith("tensorboard/"):
            files[name] = digest(path.read_bytes())
    files["run.json"]["versions"] = sorted(files["run.json"]["versions"])
    # A sweep takes the last row for the trained agent's.
    return files | {"order of comparison": list(files["metrics.json"]["comparison"])}


def fresh(suffix: str = "") -> Path:
    """A path that does not exist yet. Its name is always the same, since results may quote it."""
    folder = Path("scratch")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder / f"out{suffix}"


def command(*words: Any) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, "-m", "flexride", *map(str, words)],
        env=os.environ | {"PYTHONPATH": str(CHECKOUT)},
        capture_output=True,
        text=True,
        check=False,
    )


def printed_json(*words: Any) -> Any:
    result = command(*words, "--json")
    if result.returncode:
        raise RuntimeError(f"exit code {result.returncode}: {result.stderr[-2000:]}")
    return json.loads(result.stdout)


# Training

VDN = {"vdn": {"steps": 120, "batch_size": 8, "hidden": 16}, "checkpoint_interval": 50}
GENERAL = {
    "general": {
        **{"rounds": 3, "days": 2, "expert_days": 1, "updates": 3, "expert_iterations": 10},
        **{"hidden": 16, "batch_size": 8, "expert_batch_size": 8},
    },
    "request_count": 6,
    "replan_iterations": 5,
}
BOOKING_LEARNING = BOOKING_SEARCH | {
    "trial_days": 2,
    "scorer": {"hidden": 16},
    "dqn": {"episodes": 4, "updates": 3, "batch_size": 8},
    "sb3": {"steps": 160, "round": 80, "batch_size": 16},
}
POLICY = {
    "trial_days": 2,
    "policy": {"lessons": 2, "rounds": 2, "cities": 2, "steps": 8, "batches": 2, "hidden": 8},
}
SCORERS = {
    "trial_days": 1,
    "label_rounds": 8,
    "gnn": {"epochs": 3, "hidden": 8, "heads": 2, "layers": 1},
    "forest": {"trees": 3},
}

BUS_RUN = merged(BUS_SEARCH, VDN)
SHIFTS_RUN = merged(SHIFTS_DRAWN, SCORERS, drawn_days=4)
# By name: the preset, and the settings over it.
RUNS: dict[str, tuple[str, Settings]] = {
    "flexbus": ("flexbus", BUS_RUN | BUS_DRAWN),
    "flexbus/table": ("flexbus", BUS_RUN | BUS_TABLE),
    "flexbus/qmix": ("flexbus", merged(BUS_RUN, BUS_DRAWN, vdn={"mixing": "qmix"})),
    "flexbus/independent": (
        "flexbus",
        merged(BUS_RUN, BUS_DRAWN, vdn={"mixing": "independent", "imitation": False}),
    ),
    "flexbus-paper": ("flexbus-paper", BUS_RUN | BUS_DRAWN),
    "flexbus-paper/table": ("flexbus-paper", BUS_RUN | BUS_TABLE),
    "flexbus-general": ("flexbus-general", GENERAL),
    "flexbus-general/qmix": ("flexbus-general", merged(GENERAL, general={"mixing": "qmix"})),
    "booking/bootstrap": (
        "booking",
        merged(BOOKING_LEARNING, BOOKING_DRAWN, futures=0, dqn={"discount": 0.5}),
    ),
    "dispatch": ("dispatch", POLICY | DISPATCH_DRAWN | {"neighbours": 4, "horizon": 6}),
    "dispatch/table": ("dispatch", POLICY | DISPATCH_DAYS),
    "shifts": ("shifts", SHIFTS_RUN),
    "shifts/table": ("shifts", SCORERS | SHIFTS_DAYS),
    "shifts/tuned": ("shifts", merged(SHIFTS_RUN, gnn={"trials": 2})),
    "shifts-paper": ("shifts-paper", SHIFTS_RUN),
    "shifts-paper/table": ("shifts-paper", SCORERS | SHIFTS_DAYS),
}
for preset in ("booking", "booking-paper", "booking-sb3-dqn", "booking-maskable-ppo"):
    learning = BOOKING_LEARNING | ({"futures": 2} if preset == "booking" else {})
    RUNS[preset] = (preset, learning | BOOKING_DRAWN)
    RUNS[f"{preset}/table"] = (preset, learning | BOOKING_DAYS)


@cache
def trained(name: str) -> Path:
    preset, settings = RUNS[name]
    return flexride.train(preset, out=Path("runs", name.replace("/", "-")), **settings)


def resumed(name: str, group: str, key: str, value: int) -> Settings:
    """Lengthen a finished run, so that training continues from its checkpoint."""
    folder = Path(shutil.copytree(trained(name), fresh()))
    record = json.loads((folder / "run.json").read_text())
    record["config"][group][key] = value
    (folder / "run.json").write_text(json.dumps(record))
    (folder / "metrics.json").unlink()
    return describe_run(flexride.resume(folder))


def add_training() -> None:
    for name in sorted(RUNS):
        case(f"train/{name}", lambda name: describe_run(trained(name)), name)
    for name, *longer in (
        ("flexbus", "vdn", "steps", 200),
        ("flexbus-general", "general", "rounds", 4),
        ("booking/table", "dqn", "episodes", 6),
        ("booking-sb3-dqn", "sb3", "steps", 240),
        ("booking-maskable-ppo", "sb3", "steps", 240),
        ("dispatch", "policy", "rounds", 3),
        ("shifts", "gnn", "epochs", 4),
    ):
        case(f"resume/{name}", resumed, name, *longer)


# Solvers and agents


def checked(problem: str, plan: flexride.Plan, settings: Settings) -> Settings:
    others = {key: value for key, value in settings.items() if key != "requests"}
    figures = flexride.check(problem, settings.get("requests"), plan, **others)
    return {"plan": describe_plan(plan), "check": figures}


def solved(problem: str, solver: str | None, settings: Settings, model: str = "") -> Settings:
    with_model = settings | ({"model": trained(model)} if model else {})
    return checked(problem, flexride.solve(problem, solver=solver, **with_model), settings)


def solved_from_a_start(solver: str) -> Settings:
    flexride.solve("darp", iterations=50, **DARP_FLEET).write("start.json")
    return solved(
        "darp", solver, DARP_FLEET | {"start": "start.json", "iterations": 1000, "seed": 2}
    )


def played(problem: str, agent: str | None, settings: Settings) -> Settings:
    return checked(problem, flexride.run(problem, agent=agent, **settings), settings)


def played_by_run(problem: str, run: str, settings: Settings) -> Settings:
    return played(problem, str(trained(run)), settings)


def add_each(verb: str, problem: str, names: str, days: Mapping[str, Settings]) -> None:
    """Add a case for each solver or agent on each day. The name `default` names none."""
    for name in names.split():
        for variant, settings in days.items():
            function, chosen = solved if verb == "solve" else played, name
            label = "/".join(filter(None, (verb, problem, name, variant)))
            case(label, function, problem, None if name == "default" else chosen, settings)


def add_flexbus() -> None:
    drawn, dynamic = BUS_SEARCH | BUS_DRAWN, BUS_SEARCH | BUS_DYNAMIC
    table, solvers = BUS_SEARCH | BUS_TABLE, "anneal insertion vnd vdn ga vns"
    few = {"": BUS_FEW, "table": BUS_TABLE | {"requests": "few.csv"}}
    add_each("solve", "flexbus", solvers, {"": drawn, "dynamic": dynamic, "table": table})
    add_each("solve", "flexbus", "anneal vnd", {"threads": drawn | {"threads": 2}})
    add_each(
        "solve", "flexbus", "anneal", {"degrees": drawn | DARP_TABLE | {"request_count": None}}
    )
    add_each("solve", "flexbus", "anneal vnd ga vns", {"default-budget": BUS_FEW})
    add_each("solve", "flexbus", "milp", few)
    add_each("solve", "flexbus", "default", {"": BUS_FEW, "vnd-settings": drawn})

    agents = f"random urgent {solvers} replan vdn-pretrained default"
    add_each("run", "flexbus", agents, {"": dynamic, "table": table})
    add_each("run", "flexbus", "milp", few)
    add_each("run", "flexbus", "own.py:LastLegal", {"": dynamic})
    views = {"period": {"reveal": "period"}, "view": {"observation": "features", "slots": 6}}
    for variant, changes in views.items():
        add_each("run", "flexbus", "urgent replan vdn-pretrained", {variant: dynamic | changes})
    past = table | {"history": "mornings", "reveal": "period"}
    forecasts = {
        "average": dynamic | {"forecast": {"model": "average"}},
        "lstm": dynamic | {"forecast": {"model": "lstm", "epochs": 2}},
        "history": past | {"forecast": {"model": "lstm", "epochs": 2, "joint": True}},
        "forecast-table": table | {"forecast": {"table": "requests.csv"}},
    }
    add_each("run", "flexbus", "replan", forecasts)
    for run, variant, settings in (
        ("flexbus", "", BUS_DRAWN),
        ("flexbus", "/overrides", BUS_DRAWN | views["view"]),
        ("flexbus/table", "", BUS_TABLE | {"reveal": "start"}),
        ("flexbus-general", "", BUS_DYNAMIC),
        ("flexbus-general", "/overrides", BUS_TABLE | views["view"]),
    ):
        case(f"run/flexbus/trained/{run}{variant}", played_by_run, "flexbus", run, settings)


def add_booking() -> None:
    drawn, table = BOOKING_SEARCH | BOOKING_DRAWN, BOOKING_SEARCH | BOOKING_TABLE
    days, own_view = {"": drawn, "table": table}, {"places": 2, "futures": 1}
    add_each("solve", "booking", "anneal greedy-anneal greedy insertion default", days)
    add_each("solve", "booking", "anneal", {"threads": drawn | {"threads": 2}})
    add_each("solve", "booking", "default", {"final": drawn | {"final_solver": "greedy"}})
    add_each("run", "booking", "naive random cheapest lookahead dqn default", days)
    add_each("run", "booking", "naive lookahead dqn", {"overrides": drawn | own_view})
    add_each("run", "booking", "naive dqn", {"choice": drawn | {"choice": True}})
    add_each("run", "booking", "dqn", {"no-choice": drawn | {"choice": False}})
    paper = {"anytime_solver": "greedy-anneal", "final_solver": "greedy-anneal", "day_of": 0.3}
    add_each("run", "booking", "cheapest", {"paper": drawn | paper})
    for run, variant, settings in (
        ("booking", "", drawn),
        ("booking", "/overrides", drawn | own_view),
        ("booking/table", "", table),
        ("booking/table", "/history", table | {"history": "riders.csv"}),
        ("booking/table", "/other-depot", table | {"depot": "35.0,-85.2"}),
        ("booking-paper", "", drawn),
        ("booking-sb3-dqn", "", drawn),
        ("booking-maskable-ppo", "", drawn),
    ):
        case(f"run/booking/trained/{run}{variant}", played_by_run, "booking", run, settings)


def add_dispatch() -> None:
    days = {"": DISPATCH_DRAWN, "table": DISPATCH_TABLE}
    names = "insertion rtcg rtcg-paper insertion-rebalance rtcg-rebalance default"
    changes = {"dispatcher": "insertion", "anticipation": 1, "horizon": 4, "interval": 3}
    add_each("solve", "dispatch", names, days)
    add_each("run", "dispatch", f"{names} random", days)
    add_each("run", "dispatch", "rtcg", {"threads": DISPATCH_DRAWN | {"threads": 2}})
    overrides = {"overrides": DISPATCH_DRAWN | changes}
    add_each("run", "dispatch", "rtcg-paper rtcg-rebalance random", overrides)
    for run, variant, settings in (
        ("dispatch", "", DISPATCH_DRAWN),
        ("dispatch", "/overrides", DISPATCH_DRAWN | changes | {"neighbours": 3}),
        ("dispatch/table", "", DISPATCH_TABLE),
    ):
        case(f"run/dispatch/trained/{run}{variant}", played_by_run, "dispatch", run, settings)


def add_shifts() -> None:
    days = {"": SHIFTS_DRAWN, "table": SHIFTS_TABLE, "threads": SHIFTS_DRAWN | {"threads": 2}}
    for names, iterations in (("anneal default", 1000), ("cg cg-near", 20)):
        budget = {"iterations": iterations}
        add_each("solve", "shifts", names, {key: day | budget for key, day in days.items()})
    few = {"request_count": 6, "seed": 1}
    add_each("solve", "shifts", "anneal cg", {"default-budget": few})
    add_each("solve", "shifts", "milp", {"": few, "table": TOWN | {"requests": "trips.csv"}})
    for solver in ("cg-rf", "cg-gnn"):
        for variant, day, run in (
            ("", SHIFTS_DRAWN, "shifts"),
            ("/table", SHIFTS_TABLE, "shifts/table"),
            ("/paper", SHIFTS_DRAWN | {"cg": {"keep": 30}}, "shifts-paper"),
        ):
            settings = day | {"iterations": 20}
            case(f"solve/shifts/{solver}{variant}", solved, "shifts", solver, settings, run)


def add_first_mile() -> None:
    days = {"": MILE_DRAWN, "table": MILE_TABLE, "threads": MILE_DRAWN | {"threads": 2}}
    patient = {"rolling": {"seconds": NO_LIMIT}}
    rolling = {"": MILE_DRAWN | patient, "table": MILE_TABLE | patient | {"traffic": "jams.csv"}}
    for verb, each in (("solve", days), ("run", rolling)):
        brief = {key: day | {"iterations": 200} for key, day in each.items()}
        add_each(verb, "first-mile", "bp cg default", each)
        add_each(verb, "first-mile", "alns", brief)
        small = {"": each[""] | {"generate": "5_2_1"}, "table": each["table"]}
        add_each(verb, "first-mile", "milp", small)
    add_each("solve", "first-mile", "bp", {"larger": {"generate": "24_8_6", "cg": {"cuts": 0}}})
    add_each("solve", "first-mile", "alns", {"default-budget": {"generate": "5_2_1"}})


def add_routing() -> None:
    darp = {
        "": {"seed": 1},
        "table": DARP_TABLE,
        "fleet": DARP_FLEET,
        "benchmark": {"requests": "cordeau.txt"},
        "threads": {"vehicles": 4, "threads": 2},
    }
    pdptw = {"": {"requests": "li-lim.txt"}, "threads": {"requests": "li-lim.txt", "threads": 2}}
    for problem, days in (("darp", darp), ("pdptw", pdptw)):
        brief = {key: day | {"iterations": 2000} for key, day in days.items()}
        add_each("solve", problem, "anneal insertion", brief)
    add_each("solve", "darp", "default", {"": GRID | {"requests": "few.csv", "depot": 13}})
    for solver in ("anneal", "insertion"):
        case(f"solve/darp/{solver}/start", solved_from_a_start, solver)


# Evaluation, demonstrations and sweeps


def evaluated(env: str, agents: str, settings: Settings, run: str = "", **options: Any) -> Any:
    names = [*agents.split(), *([str(trained(run))] if run else [])]
    return flexride.evaluate(env, names, **{"episodes": 2} | options, **settings)


def demonstrated(env: str, agent: str | None, settings: Settings) -> Settings:
    flexride.demonstrations(env, agent, episodes=2, out=(path := fresh(".npz")), **settings)
    with np.load(path) as file:
        arrays = {name: describe_array(file[name]) for name in file if name != "settings"}
        return arrays | {"settings": json.loads(str(file["settings"]))}


def swept(run: str, vary: Mapping[str, list[Any]], seeds: int) -> Settings:
    preset, settings = RUNS[run]
    results = flexride.sweep(preset, out=fresh(), vary=vary, seeds=seeds, **settings)
    folders = [folder for result in results.values() for folder in result["runs"]]
    return {"results": results, "runs": {name: describe_run(Path(name)) for name in folders}}


def add_experiments() -> None:
    bus, bus_table = BUS_SEARCH | BUS_DYNAMIC, BUS_SEARCH | BUS_TABLE
    booking, booking_days = BOOKING_SEARCH | BOOKING_DRAWN, BOOKING_SEARCH | BOOKING_DAYS
    for name, agents, settings, run in (
        ("flexbus", "random insertion replan own.py:LastLegal", bus, "flexbus-general"),
        ("flexbus/table", "urgent vnd", bus_table, ""),
        ("flexbus/processes", "urgent insertion", bus | {"threads": 2}, ""),
        ("booking", "naive random cheapest", booking, "booking"),
        ("booking/table", "naive lookahead", booking_days, "booking/table"),
        ("dispatch", "insertion random rtcg-rebalance", DISPATCH_DRAWN, "dispatch"),
        ("dispatch/table", "insertion rtcg", DISPATCH_DAYS, ""),
    ):
        case(f"eval/{name}", evaluated, name.partition("/")[0], agents, settings, run)
    for env, agent, settings in (
        ("flexbus", "urgent", bus),
        ("booking", "naive", booking),
        ("dispatch", "insertion", DISPATCH_DRAWN),
    ):
        case(f"eval/{env}/no-gap", evaluated, env, agent, settings, episodes=None, gap=False)
    for name, agent, settings in (
        ("flexbus", None, bus),
        ("flexbus/replan", "replan", bus | {"observation": "features"}),
        ("flexbus/table", "insertion", bus_table),
        ("booking", None, booking),
        ("booking/table", "cheapest", booking_days),
        ("dispatch", None, DISPATCH_DRAWN),
        ("dispatch/table", "insertion-rebalance", DISPATCH_DAYS),
    ):
        case(f"demos/{name}", demonstrated, name.partition("/")[0], agent, settings)
    case("sweep/flexbus", swept, "flexbus", {"vdn.hidden": [8, 16]}, 2)
    case("sweep/dispatch", swept, "dispatch", {"policy.lessons": [0, 1]}, 1)


# The booking desk


def conversation(agent: str, run: bool = False) -> Settings:
    """Calls at a desk that is closed and opened again halfway.

    The solver between calls and the sampled futures are off, since they race with the calls.
    """
    idle = {"anytime_solver": "insertion", "future_iterations": 0, "futures": 0}
    chosen, said = str(trained(agent)) if run else agent, []
    journal, rng = fresh(".journal"), np.random.default_rng(0)
    for first in (0, 4):
        with flexride.BookingDesk(journal, chosen, **TOWN, **idle) as desk:
            for n in range(first, first + 4):
                ends = map(tuple, rng.normal((35.05, -85.27), 0.03, (2, 2)).round(4).tolist())
                asked = f"{10 + n % 3}:00"
                offer = desk.offer(f"c{n}", *ends, asked, 1 + n % 2, choice=n != 2, now="09:30")
                said.append([str(offer), offer.request, offer.window, desk.confirm(offer)])
            desk.cancel(f"c{first + 1}")
            try:
                desk.offer("far", (35.03, -85.13), (41.9, -87.6), "10:00", now="09:30")
            except flexride.RefusedError as error:
                said.append(str(error))
            bookings, plan = desk.bookings, desk.plan()
    content = digest(journal.read_bytes())
    return {"said": said, "bookings": bookings, "journal": content, "plan": describe_plan(plan)}


# Environments


class Trace:
    """Hashes of all that an environment returns in an episode."""

    def __init__(self) -> None:
        self.rng, self.steps = np.random.default_rng(0), 0
        self.hashes = {
            key: hashlib.sha256() for key in ("observations", "rewards", "ends", "infos")
        }

    def add(self, **parts: Any) -> None:
        self.steps += 1
        for key, part in parts.items():
            self.hashes[key].update(
                json.dumps(part, sort_keys=True, default=describe_array).encode()
            )

    def add_step(self, seen: Any, rewards: Any, ended: Any, cut: Any, infos: Any) -> None:
        self.add(observations=seen, rewards=rewards, ends=[ended, cut], infos=infos)

    def choose(self, mask: Any) -> Any:
        return (mask * (1 + self.rng.random(np.shape(mask)))).argmax(axis=-1)

    def result(self, **more: Any) -> Settings:
        hashes = {key: each.hexdigest()[:16] for key, each in self.hashes.items()}
        return hashes | {"steps": self.steps} | more


def parallel_episodes(name: str, settings: Settings) -> Settings:
    env, trace = pettingzoo.make("parallel", name, **settings), Trace()
    for seed in (3, None):
        seen, infos = env.reset(seed=seed)
        trace.add(observations=seen, infos=infos)
        spaces = [repr(space(env.agents[0])) for space in (env.observation_space, env.action_space)]
        while env.agents:
            step = env.step(
                {agent: trace.choose(seen[agent]["action_mask"]) for agent in env.agents}
            )
            seen = step[0]
            trace.add_step(*step)
    plan = describe_plan(env.unwrapped.plan())
    return trace.result(agents=env.possible_agents, spaces=spaces, plan=plan)


def aec_episode(name: str, settings: Settings) -> Settings:
    env, trace = pettingzoo.make("aec", name, **settings), Trace()
    env.reset(seed=3)
    for _ in env.agent_iter():
        seen, _, ended, cut, _ = step = env.last()
        trace.add_step(*step)
        env.step(None if ended or cut else trace.choose(seen["action_mask"]))
    return trace.result(plan=describe_plan(env.unwrapped.plan()))


def gymnasium_episodes(name: str, settings: Settings) -> Settings:
    env, trace = gymnasium.make(name, render_mode="rgb_array", **settings), Trace()
    for seed in (3, None):
        seen, info = env.reset(seed=seed)
        trace.add(observations=seen, infos=info)
        ended = cut = False
        while not (ended or cut):
            seen, _, ended, cut, _ = step = env.step(trace.choose(env.unwrapped.action_masks()))
            trace.add_step(*step)
    spaces, picture = [repr(env.observation_space), repr(env.action_space)], env.render()
    plan = describe_plan(env.unwrapped.plan())
    return trace.result(spaces=spaces, picture=describe_array(picture), plan=plan)


def batched_steps() -> Settings:
    from flexride.envs.flexbus import BatchedFlexBus

    envs, trace = BatchedFlexBus(4, observation="features", request_count=8), Trace()
    seen, _ = envs.reset(seed=3)
    for _ in range(150):
        step = envs.step(trace.choose(seen["action_mask"]))
        seen = step[0]
        trace.add_step(*step)
    return trace.result()


def replayed_plan() -> Settings:
    from flexride.envs.flexbus import FlexBusEnv, plan_to_actions

    day, trace = {"request_count": 14, "vehicles": 3}, Trace()
    plan = flexride.solve("flexbus", seed=3, anneal={"iterations": 400}, **day)
    env = FlexBusEnv(render_mode="rgb_array", **day)
    env.reset(seed=3)
    for actions in plan_to_actions(env, plan):
        trace.add_step(*env.step(actions))
    return trace.result(picture=describe_array(env.render()), plan=describe_plan(env.plan()))


def add_environments() -> None:
    bus, booking, dispatch = (f"flexride/{name}-v0" for name in ("FlexBus", "Booking", "Dispatch"))
    for view in ("urgency", "features", "shortlist"):
        settings = {"demand": "dynamic", "observation": view}
        case(f"env/flexbus/{view}", parallel_episodes, bus, settings)
    case("env/flexbus/table", parallel_episodes, bus, BUS_TABLE)
    case("env/flexbus/aec", aec_episode, bus, {})
    case("env/flexbus/batched", batched_steps)
    case("env/flexbus/replay", replayed_plan)
    calls = BOOKING_SEARCH | {"request_count": 10}
    case("env/booking/gymnasium", gymnasium_episodes, booking, calls)
    case(
        "env/booking/shaped",
        gymnasium_episodes,
        booking,
        calls | {"reward": "shaped", "futures": 2},
    )
    case("env/booking/table", gymnasium_episodes, booking, BOOKING_SEARCH | BOOKING_DAYS)
    case("env/booking/parallel", parallel_episodes, booking, calls)
    case("env/booking/aec", aec_episode, booking, calls)
    city = {"request_count": 40, "vehicles": 8}
    case("env/dispatch/parallel", parallel_episodes, dispatch, city)
    case("env/dispatch/table", parallel_episodes, dispatch, DISPATCH_DAYS)
    case("env/dispatch/gymnasium", gymnasium_episodes, dispatch, city | {"dispatcher": "insertion"})


# Reports, inspection and the command line


def reported(problem: str, solver: str, settings: Settings) -> Settings:
    """The reports of a plan, and of the same plan without its scene, which is then read again."""
    plan, reports = flexride.solve(problem, solver=solver, **settings), {}
    bare = {key: value for key, value in describe_plan(plan).items() if key != "scene"}
    Path("bare.json").write_text(json.dumps(bare))
    for name, source, given in (("with scene", plan, {}), ("without", "bare.json", settings)):
        manifests = flexride.report(source, out=fresh(".csv"), **given).read_text("utf-8")
        try:
            routes = json.loads(flexride.report(source, out=fresh(".geojson"), **given).read_text())
        except flexride.InputError:
            routes = "refused"  # The day has no coordinates.
        reports[name] = {"manifests": manifests.splitlines(), "geojson": routes}
    return reports


def through_the_command_line(verb: str, problem: str, day: str, options: str) -> Settings:
    path = fresh(".json")
    made = command(verb, problem, *day.split(), *options.split(), "--out", path)
    if made.returncode:
        raise RuntimeError(made.stderr)
    table, *flags = day.split()
    figures = printed_json("check", problem, table, path, *flags)
    return {"plan": json.loads(path.read_text()), "check": figures}


def add_reports() -> None:
    for problem, solver, settings in (
        ("flexbus", "insertion", BUS_DRAWN),
        ("booking", "greedy", BOOKING_TABLE),
        ("dispatch", "insertion-rebalance", DISPATCH_TABLE),
        ("shifts", "anneal", SHIFTS_TABLE | {"iterations": 200}),
        ("first-mile", "cg", MILE_TABLE),
        ("darp", "insertion", DARP_TABLE),
    ):
        case(f"report/{problem}", reported, problem, solver, settings)
    for name in ("trips.csv", "days.csv", "links.csv", "fleet.csv", "bad.csv", "cordeau.txt"):
        case(f"inspect/{name}", flexride.inspect, name)
    grid, town = "--network links.csv", "--depot 35.057,-85.270"
    for verb, problem, day, options in (
        ("solve", "darp", f"trips.csv {town} --vehicles 3", "--iterations 500 --seed 2"),
        ("solve", "first-mile", f"feeder.csv {grid} --fleet cars.csv", "--solver cg"),
        ("solve", "flexbus", f"calls.csv {grid} --depot 13 --depot 1", "--set vnd.starts=2"),
        ("run", "booking", f"days.csv {town} --day 7", "--agent cheapest --set iterations=100"),
    ):
        case(f"cli/{verb}/{problem}", through_the_command_line, verb, problem, day, options)
    evaluation = "eval flexbus --agent urgent --agent insertion --episodes 2 --no-gap"
    case("cli/eval", printed_json, *evaluation.split())


# Studies


def masked(value: Any, is_timed: Callable[[str], bool], inside: bool = False) -> Any:
    """Hide the numbers below the keys whose values depend on the clock, and keep the layout."""
    if isinstance(value, dict):
        return {k: masked(each, is_timed, inside or is_timed(k)) for k, each in value.items()}
    if isinstance(value, list):
        return [masked(each, is_timed, inside) for each in value]
    return TIMED if inside and not isinstance(value, str) else value


def studied(words: str, is_timed: Callable[[str], bool] = lambda key: False) -> Settings:
    folder = fresh()
    printed = masked(printed_json("study", *words.split(), "--quick", "--out", folder), is_timed)
    for row in printed if isinstance(printed, list) else ():
        if row["method"] == "vnd, equal time":
            row.update(masked(row, is_timed, inside=True))
    return {"printed": printed, "files": sorted(path.name for path in folder.iterdir())}


def add_studies() -> None:
    for name in "centralised ablation prediction period weight noise sizes optimum".split():  # noqa: SIM905
        case(f"study/flexbus-{name}", studied, f"flexbus-{name}")
    case("study/booking", studied, "booking --figure 4 --figure 5")
    # Figures 1 to 3 race solvers against the clock. In 1 and 3, even the layout depends on it.
    case("study/booking/figure-2", studied, "booking --figure 2 --time-limit 0.02", lambda _: True)
    patient = f"--set rtcg.seconds={NO_LIMIT}"
    case("study/dispatch", studied, f"dispatch {patient}", lambda key: key.startswith("seconds"))
    solvers = ("cg", "cg-near", "cg-rf", "cg-gnn", "anneal", "paired")
    parts = "--table 4 --table 5 --figure 15 --figure 17"
    case("study/shifts", studied, f"shifts {parts}", lambda key: key in solvers)
    case("study/shifts/figure-16", studied, f"shifts --figure 16 --time-limit {NO_LIMIT}")
    # The exact solvers finish these small days long before the limit, which only ALNS uses up.
    case(
        "study/first-mile",
        studied,
        "first-mile --time-limit 3",
        lambda key: key.endswith(" s") or key.startswith("alns"),
    )


def add_cases() -> None:
    add_flexbus()
    add_booking()
    add_dispatch()
    add_shifts()
    add_first_mile()
    add_routing()
    add_training()
    add_experiments()
    add_environments()
    add_reports()
    for agent in ("naive", "cheapest", "dqn"):
        case(f"desk/{agent}", conversation, agent)
    case("desk/trained", conversation, "booking/table", run=True)
    add_studies()


# Recording and comparing


def without_timings(value: Any) -> Any:
    if isinstance(value, list):
        return [without_timings(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        key: TIMED if key in TIMED_KEYS else each if key in SETTINGS_KEYS else without_timings(each)
        for key, each in value.items()
    }


def result_of(name: str) -> Any:
    """Run a case, and return its result as it would be read from a file."""
    text = json.dumps(CASES[name](), default=lambda array: array.tolist())
    return without_timings(json.loads(text.replace(str(Path.cwd()), "<folder>")))


def differences(old: Any, new: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[bool, str]]:
    """Yield each difference, with whether it is only a key that a later release may add."""
    where = ".".join(path)
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            may_grow = not GROWING_KEYS.isdisjoint(pairwise((*path, key)))
            if key not in new:
                yield False, f"{where}.{key}: missing".lstrip(".")
            elif key not in old:
                yield may_grow, (f"{where}.{key}" + ": new" * (not may_grow)).lstrip(".")
            else:
                yield from differences(old[key], new[key], (*path, key))
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield False, f"{where}: {len(old)} items -> {len(new)}"
        for at, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(*pair, (*path, str(at)))
    elif repr(old) != repr(new):  # This tells 1 from 1.0, and takes NaN for equal to itself.
        yield False, f"{where}: {old!r:.60} -> {new!r:.60}"


def record(name: str, path: Path) -> tuple[str, str]:
    text = json.dumps(result_of(name), indent=1)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text + "\n")
    return "recorded", ""


def compare(name: str, path: Path) -> tuple[str, str]:
    if not path.exists():
        return "FAILED", "it has not been recorded"
    found = list(differences(json.loads(path.read_text()), result_of(name)))
    added = [text for allowed, text in found if allowed]
    changed = [text for allowed, text in found if not allowed]
    notes = [
        f"{len(texts)} {label}: {'; '.join(texts[:DIFFERENCES_SHOWN])}"
        for label, texts in (("differ", changed), ("added", added))
        if texts
    ]
    return "DIFFERENT" if changed else "same", " | ".join(notes)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    verbs = parser.add_subparsers(dest="verb", required=True)
    for verb in ("list", "record", "compare"):
        options = verbs.add_parser(verb)
        if verb != "list":
            options.add_argument("folder", type=lambda text: Path(text).absolute())
        options.add_argument("patterns", nargs="*", default=["*"])
    arguments = parser.parse_args()

    add_cases()
    for pattern in arguments.patterns:
        if not any(fnmatchcase(name, pattern) for name in CASES):
            parser.error(f"no case matches {pattern}")
    names = [name for name in CASES if any(fnmatchcase(name, p) for p in arguments.patterns)]
    if arguments.verb == "list":
        print("\n".join(names))
        return 0

    print(f"flexride from {CHECKOUT}", file=sys.stderr)
    logging.getLogger("flexride").setLevel(logging.ERROR)
    os.environ["PYTHONPATH"] = str(CHECKOUT)  # for worker processes, which start in another folder
    action, failures = record if arguments.verb == "record" else compare, 0
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_tables()
        for name in names:
            started = time.perf_counter()
            try:
                verdict, note = action(name, arguments.folder / f"{name}.json")
            except Exception as error:
                traceback.print_exc()
                verdict, note = "FAILED", f"{error!r:.200}"
            failures += verdict.isupper()
            seconds = time.perf_counter() - started
            print(f"{verdict:9} {seconds:5.1f} s  {name}  {note}".rstrip(), flush=True)
    print(f"{len(names) - failures} of {len(names)} cases passed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
