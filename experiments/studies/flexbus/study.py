"""What the flexible bus's studies share: each compares methods in several cases, day by day."""

import json
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from flexride.core import clock
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.plan import Metrics, mean_metrics
from flexride.core.printing import print_table
from flexride.core.settings import Values, merged
from flexride.envs.days import evaluation_seed
from flexride.experiments.evaluation.statistics import paired, summarise
from flexride.experiments.jobs.types import Jobs
from flexride.experiments.studies.flexbus.report import as_csv, plot_of, table_of
from flexride.experiments.studies.study import Files, Rows, Study, StudyOptions
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import require_uninterrupted
from flexride.problems.flexbus.agents import PLANNERS
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.spec import FlexBusProblem

PROBLEM = FlexBusProblem()
ALL_METHODS = "all"


class Trial(NamedTuple):
    """One method in one case. A trial of `ALL_METHODS` returns its metrics by method."""

    case: str
    method: str
    measure: Callable[[], JsonObject]
    also: tuple[str, ...] = ()  # further cases in which its result is shown


class FlexBusStudy(Study[FlexBusConfig, Rows]):
    """A study with a row for each case and method, which holds its means over days.

    Attributes:
        title: The heading of its table and its plot.
        axis: What its cases differ in.
        reference: The method that the others are compared with.
        reads_tables: Whether it can use real days.
    """

    title: str
    axis = ""
    reference: str
    reads_tables = False

    problem = PROBLEM
    takes, agent, quick_episodes = ("agent", "seeds"), "replan", 2
    episodes: int = 10
    quick_settings: Mapping[str, object] = {
        "request_count": 12,
        "replan_iterations": 20,
        "anneal": {"iterations": 500},
        "ga": {"generations": 3},
        "vns": {"iterations": 5},
        "vdn": {"steps": 40},
        "forecast": {"epochs": 2},
    }

    def __init__(self, options: StudyOptions) -> None:
        self.default_folder = name = options.name
        super().__init__(options)
        config = self.config
        if not self.reads_tables and (config.requests or config.history or config.network):
            raise InputError(f"{name} draws its days on Sioux Falls, and takes no table or network")
        if self.agent not in PLANNERS:
            raise InputError(f"this study's --agent must be one of {', '.join(PLANNERS)}")
        self._trials = {
            f"{trial.case}/{trial.method}/{day}/{seed}": (day, trial)
            for day, seed in product(range(self.episodes), range(self.seeds))
            for trial in self.trials_on(day, seed)
        }

    @abstractmethod
    def trials_on(self, day: int, seed: int) -> Iterator[Trial]:
        """Yield the trials of one day and one seed."""

    def trials(self) -> Jobs[JsonObject]:
        return {name: partial(_by_method, trial) for name, (_, trial) in self._trials.items()}

    def terms(self) -> Values:
        """Return the user's own choices. More seeds, or more generated days, only add trials."""
        name, given = self.options.name, self.options.settings
        settings = {key: value for key, value in given.items() if key != "threads"}
        terms = {"study": name, "quick": self.quick, "agent": self.agent, "settings": settings}
        days = {"days": self.episodes} if self.reads_tables else {}
        return dict(json.loads(json.dumps(terms | days, default=str)))

    def upgrade(self, terms: JsonObject) -> Values:
        return terms | {"settings": self.config.with_current_names(terms.get("settings", {}))}

    def report(self, results: JsonObject) -> Rows:
        found: dict[str, dict[str, dict[int, Rows]]] = defaultdict(dict)  # by case, method and day
        for name, (day, trial) in self._trials.items():
            for case, method in product((trial.case, *trial.also), results[name]):
                found[case].setdefault(method, defaultdict(list))[day].append(results[name][method])
        report = []
        for case, methods in found.items():
            rows = {method: _summary(list(days.values())) for method, days in methods.items()}
            base = rows[self.reference]
            for method, row in rows.items():
                if row is not base:
                    gap = paired(row["episodes"], base["episodes"])
                    row["against"] = gap | {"base": base["mean"]["objective"]}
                report.append({"case": case, "method": method} | row)
        return report

    def show(self, report: Rows) -> None:
        headings, *lines = table_of(report, self.axis, self.reference)
        print(f"{self.title}\n")
        print_table(headings, lines)
        print(f"\nTable and plot: {self.folder}")

    def files(self, report: Rows) -> Files:
        yield "table.csv", as_csv(table_of(report, self.axis, self.reference))
        yield "plot.png", plot_of(report, self.axis, self.title)


def changed(config: FlexBusConfig, changes: Values) -> FlexBusConfig:
    """Return validated settings, with `changes` laid over them member by member."""
    return FlexBusConfig.of(merged(config.model_dump(), changes))


def day_rng(config: FlexBusConfig, day: int) -> np.random.Generator:
    """Return the generator of a day of the test suite."""
    return np.random.default_rng(evaluation_seed(config.seed, day))


def timed_solve(
    instance: FlexBusInstance,
    config: FlexBusConfig,
    solver: str,
    seed: int,
    seconds: float = np.inf,
) -> Metrics:
    """Return the metrics of a solver's plan, with the seconds that it took."""
    started = clock.now()
    result = PROBLEM.solvers[solver](instance, config.replace(seed=seed), Budget(seconds=seconds))
    plan = require_uninterrupted(result.annotated_plan())
    return plan.metrics | {"seconds": clock.now() - started}


def _by_method(trial: Trial) -> JsonObject:
    return trial.measure() if trial.method == ALL_METHODS else {trial.method: trial.measure()}


def _summary(days: list[Rows]) -> JsonObject:
    """Average the metrics over days, each the mean of its seeds, and any learning curves."""
    curves = [np.array(each["curve"]) for day in days for each in day if "curve" in each]
    numbers = [[{k: v for k, v in each.items() if k != "curve"} for each in day] for day in days]
    row = dict(summarise([mean_metrics(day) for day in numbers]))
    if curves:
        steps = max(curves, key=len)[:, 0]
        means = np.mean([np.interp(steps, *curve.T) for curve in curves], axis=0)
        row["curve"] = np.column_stack([steps, means]).tolist()
    return row
