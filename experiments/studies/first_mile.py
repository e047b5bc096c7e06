"""The first-mile study: Tables 4 to 7 and Figure 13 of He et al. (2024), and real trips."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

from flexride.core import clock
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics, mean_metrics
from flexride.core.settings import Values
from flexride.experiments.jobs.types import Jobs
from flexride.experiments.studies.study import Files, Rows, Tables, TableStudy, new_figure
from flexride.heuristics.search.budget import Budget
from flexride.problems.first_mile.config import FirstMileConfig
from flexride.problems.first_mile.spec import FirstMileProblem

Size = tuple[int, int, int]  # requests, public cars and private cars
Results = dict[str, Rows]  # by variant, with one row for each instance

_SMALL = [(count, 5, (count - 4) // 2) for count in range(6, 21)]
_LARGE = [(20 + 2 * private, 15, private) for private in range(16)]
_REAL, _REAL_SIZES, _STATION_RADIUS_KM = "real trips", [(50, 15, 15), (500, 150, 150)], 0.4
_WISH_COSTS = (0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
_NO_TABLE = dict.fromkeys(("requests", "network", "day", "station_radius_km")) | {"depot": ()}
_SLOWEST, _GAPS = "slowest bp s", "Gaps to bp and shares proven are in percent."


class Variant(NamedTuple):
    """One way to solve the instances of a table."""

    solver: str
    changes: Mapping[str, object] = {}
    repeats: int = 1  # with other seeds for the solver
    timed: bool = True


class FirstMileStudy(TableStudy[FirstMileConfig]):
    """The solvers against each other, and what private cars and riders' wishes cost."""

    problem = FirstMileProblem()
    takes, figures, tables = ("seeds", "time_limit"), (13,), (4, 5, 6, 7)
    seeds, default_folder = 5, "first-mile-study"
    titles: Mapping[str, str] = {
        "table 4": f"Small instances. {_GAPS}",
        "table 5": f"Large instances. {_GAPS}",
        "table 6": f"The same requests with public cars only. {_GAPS}",
        "table 7": "Private cars at their own costs, and at those of public ones",
        "figure 13": "The cost of a broken wish",
        _REAL: f"Their places, times and parties, with drawn wishes and cars. {_GAPS}",
    }

    def configure(self) -> FirstMileConfig:
        if self.settings.keys() & {"fleet", "vehicles", "generate", "traffic", "iterations"}:
            raise InputError("study first-mile draws its own cars and chooses its own solvers")
        if (config := super().configure()).requests is not None:
            self.parts.insert(0, _REAL)  # First, so that a fault in their table shows at once.
        return config

    def terms(self) -> Values:
        return {**super().terms(), "seconds": self.time_limit, "quick": self.quick}

    def trials(self) -> Jobs[Metrics]:
        return {name: trial for part in self.parts for *_, name, trial in self._trials_of(part)}

    def report(self, results: JsonObject) -> Tables:
        tables: Tables = {}
        for part in self.parts:
            by_size: dict[str, Results] = defaultdict(lambda: defaultdict(list))
            for size, variant, name, _ in self._trials_of(part):
                by_size[size][variant].append(results[name])
            if part == "figure 13":
                tables[part] = [_wish_cost_row(cost, by_size.values()) for cost in _WISH_COSTS]
                continue
            row_of = _fleet_row if part == "table 7" else _solvers_row
            rows = {size: row_of(own) for size, own in by_size.items()}
            if part != _REAL:
                rows["all"] = _mean_row(list(rows.values()))
            tables[part] = [{"size": size, **row} for size, row in rows.items()]
        return tables

    def files(self, report: Tables) -> Files:
        if rows := report.get("figure 13"):
            figure = new_figure(8, 3.6)
            for place, key in enumerate(("driving and hiring", "broken wishes %"), start=1):
                axes = figure.add_subplot(1, 2, place, xlabel="wish_cost", ylabel=key)
                axes.plot([row["wish_cost"] for row in rows], [row[key] for row in rows], "o-")
            yield "figure 13.png", figure

    def _trials_of(self, part: str) -> Iterator[tuple[str, str, str, Callable[[], Metrics]]]:
        """Yield each trial's size, variant, name and work. Parts share the trials of one name."""
        config, data = self.config, dict[str, object]()
        if part == _REAL and config.station_radius_km is None:
            data["station_radius_km"] = _STATION_RADIUS_KM
        elif part != _REAL and config.requests is not None:
            data |= _NO_TABLE
        for size in ("_".join(map(str, size)) for size in self._sizes(part)):
            for variant, (solver, changes, repeats, timed) in self._variants(part).items():
                for seed in range(config.seed, config.seed + (self.episodes or 1)):
                    varied = self.config_with({**data, "generate": size, "seed": seed, **changes})
                    seconds = self.time_limit if timed else math.inf
                    name = f"{'real ' * (part == _REAL)}{size}/{seed}/{solver}/{changes}/{repeats}"
                    yield (
                        size,
                        variant,
                        name,
                        partial(self._solve, varied, solver, seconds, repeats),
                    )

    def _sizes(self, part: str) -> list[Size]:
        special = {"table 4": _SMALL + _all_public(_SMALL), "table 6": _all_public(_LARGE)}
        sizes = _REAL_SIZES if part == _REAL else special.get(part, _LARGE)
        return [(6, *size[1:]) for size in sizes[:2]] if self.quick else sizes

    def _variants(self, part: str) -> dict[str, Variant]:
        if part == "table 7":
            same = {"private_km_cost": self.config.public_km_cost, "hire_cost": 0.0}
            return {"different": Variant("bp"), "same": Variant("bp", same)}
        if part == "figure 13":
            return {str(cost): Variant("bp", {"wish_cost": cost}) for cost in _WISH_COSTS}
        alns = Variant("alns") if part == _REAL else Variant("alns", {}, self.seeds, self.quick)
        milp = {"milp": Variant("milp")} if part == "table 4" else {}
        return {"bp": Variant("bp"), **milp, "cg": Variant("cg"), "alns": alns}

    def _solve(self, config: FirstMileConfig, solver: str, seconds: float, repeats: int) -> Metrics:
        """Return the metrics of the best of several plans, with their mean cost and seconds."""
        instance, started, results = self.problem.load(config), clock.now(), []
        for seed in range(repeats):
            budget = Budget(seconds=seconds)
            results.append(
                self.problem.solvers[solver](instance, config.replace(seed=seed), budget)
            )
            budget.raise_if_interrupted()
        best = min(results, key=lambda result: (len(result.plan.unserved), result.plan.objective))
        parked = {car.id for car in instance.cars if car.start == car.home}
        return best.plan.metrics | {
            "seconds": (clock.now() - started) / repeats,
            "mean": fmean(result.plan.objective for result in results),
            "proven": bool(best.proven),
            "hired": sum(route.vehicle in parked for route in best.plan.routes),
        }


def _all_public(sizes: Sequence[Size]) -> list[Size]:
    return [(count, public + private, 0) for count, public, private in sizes]


def _mean(results: Rows, key: str) -> float:
    return fmean(result[key] for result in results)


def _mean_gap(results: Rows, exact: Rows, key: str) -> float | None:
    """Return the mean gap to bp's cost in percent, on the instances where as many are served."""
    pairs = zip(results, exact, strict=True)
    costs = [(own[key], bp["objective"]) for own, bp in pairs if own["served"] == bp["served"]]
    # Equal costs may have been summed in another order.
    gaps = [100 * (own / bp - 1) if bp and not math.isclose(own, bp) else 0.0 for own, bp in costs]
    return fmean(gaps) if gaps else None


def _solvers_row(results: Results) -> Metrics:
    exact = results["bp"]
    row: Metrics = {"bp cost": _mean(exact, "objective")}
    for solver, own in results.items():
        if solver != "bp":
            row[f"{solver} gap"] = _mean_gap(own, exact, "objective")
        if solver == "alns":
            row["alns mean gap"] = _mean_gap(own, exact, "mean")
        elif solver != "cg":
            row[f"{solver} proven"] = 100 * _mean(own, "proven")
        row[f"{solver} s"] = _mean(own, "seconds")
    pairs = [pair for own in results.values() for pair in zip(own, exact, strict=True)]
    return row | {
        _SLOWEST: max(result["seconds"] for result in exact),
        "bp to bound": fmean(result.get("gap", 100.0) for result in exact),
        "missed": _mean(exact, "missed"),
        "others miss more": sum(own["missed"] > best["missed"] for own, best in pairs),
    }


def _fleet_row(results: Results) -> Metrics:
    keys = ("objective", "vehicles", "private", "hired", "mean_ride")
    headings = dict(zip(keys, ("cost", "cars", "private", "hired", "ride"), strict=True))
    row = {f"{name}: {headings[k]}": _mean(own, k) for name, own in results.items() for k in keys}
    before = row["different: cost"]
    return {**row, "saving %": 100 * (1 - row["same: cost"] / before) if before else 0.0}


def _mean_row(rows: list[Metrics]) -> Metrics:
    slowest = {_SLOWEST: max(row[_SLOWEST] or 0 for row in rows)} if _SLOWEST in rows[0] else {}
    return {**mean_metrics(rows), **slowest}


def _wish_cost_row(wish_cost: float, by_size: Collection[Results]) -> Metrics:
    own = [result for results in by_size for result in results[str(wish_cost)]]
    return {
        "wish_cost": wish_cost,
        "driving and hiring": _mean(own, "driving_cost") + _mean(own, "hiring_cost"),
        "with penalties": _mean(own, "objective"),
        "broken wishes %": 100 * _mean(own, "broken_wishes") / _mean(own, "served"),
    }
