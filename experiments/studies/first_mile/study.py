"""Tables 4 to 7 and Figure 13 of He et al., and a case of real trips."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from flexride.core.first_mile.loading import make_instance
from flexride.experiments.jobs.running import Record, require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.experiments.tables import Rows
from flexride.problems.first_mile.config import FirstMileConfig
from flexride.problems.first_mile.spec import ready_solver, timed_plan

PARTS = ("table 4", "table 5", "table 6", "table 7", "figure 13")
REAL = "real trips"

_SMALL = [(count, 5, (count - 4) // 2) for count in range(6, 21)]
_LARGE = [(20 + 2 * private, 15, private) for private in range(16)]
_REAL_SIZES, _NEARBY_KM = [(50, 15, 15), (500, 150, 150)], 0.4
_SLOWEST = "slowest bp s"
_WISH_COSTS = (0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
_OF_THE_TABLE = dict.fromkeys(("requests", "network", "day", "station_radius_km")) | {"depot": ()}

Size = tuple[int, int, int]
Results = dict[str, Rows]  # by variant, one for each instance


class Trial(NamedTuple):
    solver: str
    changes: Mapping[str, Any] = {}
    repeats: int = 1  # with other seeds for the solver
    timed: bool = True


class Study(NamedTuple):
    config: FirstMileConfig
    seconds: float
    instances: int  # of each size
    repeats: int  # of alns
    quick: bool

    def sizes(self, part: str) -> list[Size]:
        sizes = {
            "table 4": _SMALL + _all_public(_SMALL),
            "table 6": _all_public(_LARGE),
            REAL: _REAL_SIZES,
        }.get(part, _LARGE)
        return [(6, *size[1:]) for size in sizes[:2]] if self.quick else sizes

    def trials(self, part: str) -> dict[str, Trial]:
        if part == "table 7":
            same = {"private_km_cost": self.config.public_km_cost, "hire_cost": 0.0}
            return {"different": Trial("bp"), "same": Trial("bp", same)}
        if part == "figure 13":
            return {str(cost): Trial("bp", {"wish_cost": cost}) for cost in _WISH_COSTS}
        alns = Trial("alns") if part == REAL else Trial("alns", {}, self.repeats, timed=self.quick)
        milp = {"milp": Trial("milp")} if part == "table 4" else {}
        return {"bp": Trial("bp"), **milp, "cg": Trial("cg"), "alns": alns}

    def jobs(self, part: str) -> Iterator[tuple[str, str, str, Callable[[], Any]]]:
        """With its size and variant, and a name that is the same in any part that needs it."""
        data = self.config.model_dump() | {"threads": 1}
        if part == REAL:
            data["station_radius_km"] = (
                _NEARBY_KM
                if self.config.station_radius_km is None
                else self.config.station_radius_km
            )
        elif self.config.requests is not None:
            data |= _OF_THE_TABLE
        for size in ("_".join(map(str, size)) for size in self.sizes(part)):
            for variant, trial in self.trials(part).items():
                for seed in range(self.config.seed, self.config.seed + self.instances):
                    settings = data | {"generate": size, "seed": seed, **trial.changes}
                    seconds = self.seconds if trial.timed else None
                    job = partial(_attempt, settings, trial.solver, seconds, trial.repeats)
                    name = f"{'real ' * (part == REAL)}{size}/{seed}/{trial.solver}"
                    yield size, variant, f"{name}/{trial.changes}/{trial.repeats}", job


def measure(study: Study, parts: Collection[str], folder: Path, ray: str | None) -> dict[str, Rows]:
    listed = {part: list(study.jobs(part)) for part in parts}
    jobs = {name: job for each in listed.values() for *_, name, job in each}
    terms = study.config.model_dump(mode="json", exclude={"threads"})
    record = Record(folder / "study.json", terms | {"seconds": study.seconds, "quick": study.quick})
    done = require_all(run_jobs(jobs, Workers.of(study.config, ray), record, "studying"))
    tables = {}
    for part, each in listed.items():
        by_size: dict[str, Results] = defaultdict(lambda: defaultdict(list))
        for size, variant, name, _ in each:
            by_size[size][variant].append(done[name])
        if part == "figure 13":
            tables[part] = [_sweep_row(cost, by_size.values()) for cost in _WISH_COSTS]
            continue
        row_of = _fleet_row if part == "table 7" else _solvers_row
        rows = [{"size": size} | row_of(results) for size, results in by_size.items()]
        tables[part] = rows if part == REAL else [*rows, _mean_row(rows)]
    return tables


def _all_public(sizes: Sequence[Size]) -> list[Size]:
    return [(count, public + private, 0) for count, public, private in sizes]


def _attempt(
    settings: Mapping[str, Any], solver: str, seconds: float | None, repeats: int
) -> dict[str, Any]:
    """The figures of the best plan, with the mean cost and seconds."""
    config = FirstMileConfig.of(settings)
    instance, _ = make_instance(config, config.seed), ready_solver(config, solver)
    configs, started = (
        [config.model_copy(update={"seed": n}) for n in range(repeats)],
        time.monotonic(),
    )
    plans = [timed_plan(each, instance, solver, seconds) for each in configs]
    best = min(plans, key=lambda plan: (len(plan.unserved), plan.objective))
    parked = {car.id for car in instance.cars if car.start == car.home}
    return best.metrics | {
        "seconds": (time.monotonic() - started) / repeats,
        "mean": fmean(plan.objective for plan in plans),
        "proven": getattr(best, "proven", False),
        "hired": sum(route.vehicle in parked for route in best.routes),
    }


def _mean(results: Rows, key: str) -> float:
    return fmean(result[key] for result in results)


def _gap(cost: float, least: float) -> float:
    """In percent. Equal costs may have been summed in another order."""
    return 100 * (cost / least - 1) if least and not math.isclose(cost, least) else 0.0


def _solvers_row(results: Results) -> dict[str, Any]:
    """Gaps are to bp's plan, in percent, on the instances where as many are served."""
    exact, row = results["bp"], dict[str, Any]()
    for solver, own in results.items():
        pairs = [
            pair for pair in zip(own, exact, strict=True) if len({r["served"] for r in pair}) == 1
        ]
        gaps = {
            key: fmean(_gap(other[key], best["objective"]) for other, best in pairs)
            for key in ("objective", "mean")
            if pairs
        }
        if solver == "bp":
            row["bp cost"] = _mean(own, "objective")
        else:
            row[f"{solver} gap"] = gaps.get("objective")
        if solver == "alns":
            row["alns mean gap"] = gaps.get("mean")
        elif solver != "cg":
            row[f"{solver} proven"] = 100 * _mean(own, "proven")
        row[f"{solver} s"] = _mean(own, "seconds")
    return row | {
        _SLOWEST: max(result["seconds"] for result in exact),
        "bp to bound": fmean(result.get("gap", 100.0) for result in exact),
        "missed": _mean(exact, "missed"),
        "others miss more": sum(
            own["missed"] > best["missed"]
            for each in results.values()
            for own, best in zip(each, exact, strict=True)
        ),
    }


def _fleet_row(results: Results) -> dict[str, Any]:
    keys = {
        "cost": "objective",
        "cars": "vehicles",
        "private": "private",
        "hired": "hired",
        "ride": "mean_ride",
    }
    row = {
        f"{variant}: {name}": _mean(own, key)
        for variant, own in results.items()
        for name, key in keys.items()
    }
    before = row["different: cost"]
    return row | {"saving %": 100 * (1 - row["same: cost"] / before) if before else 0.0}


def _sweep_row(wish_cost: float, by_size: Collection[Results]) -> dict[str, Any]:
    own = [result for results in by_size for result in results[str(wish_cost)]]
    return {
        "wish_cost": wish_cost,
        "driving and hiring": _mean(own, "driving_cost") + _mean(own, "hiring_cost"),
        "with penalties": _mean(own, "objective"),
        "broken wishes %": 100 * _mean(own, "broken_wishes") / _mean(own, "served"),
    }


def _mean_row(rows: Rows) -> dict[str, Any]:
    columns = {key: [row[key] for row in rows if row[key] is not None] for key in rows[0]}
    means = {key: fmean(each) if each else None for key, each in columns.items() if key != "size"}
    if _SLOWEST in means:
        means[_SLOWEST] = max(columns[_SLOWEST])
    return {"size": "all"} | means
