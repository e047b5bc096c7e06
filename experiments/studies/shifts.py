"""The shifts study: Tables 4 and 5 and Figures 15 to 17 of Lu et al."""

import hashlib
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from statistics import fmean
from typing import get_args

import numpy as np

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.run_folder import RunFolder
from flexride.agents.shifts.settings import Labelling
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.plan import Plan
from flexride.core.settings import Values, merged
from flexride.core.shifts.instance import ShiftInstance, make_shift_instance
from flexride.envs.days import Episode
from flexride.experiments.evaluation.statistics import paired
from flexride.experiments.jobs.types import Jobs
from flexride.experiments.studies.study import Files, Rows, Tables, TableStudy, new_figure
from flexride.experiments.training import resume_run, start_run
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Solver
from flexride.problems.presets import load_config
from flexride.problems.runs import open_run
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.dataset import EdgeDataset
from flexride.problems.shifts.models import require_gnn_extra, trained_run, with_features
from flexride.problems.shifts.solvers import LEARNT, solve_by_column_generation
from flexride.problems.shifts.spec import ShiftsProblem

try:
    from flexride.agents.shifts.accuracy import compare_scorers
    from flexride.agents.shifts.forest import EdgeForest
    from flexride.agents.shifts.importance import feature_importance
    from flexride.agents.shifts.network import EdgeNetwork
    from flexride.agents.shifts.trainer import EdgeTrainer
except ImportError:
    require_gnn_extra("torch_geometric", "sklearn")  # It tells the user what to install.
    raise

_SOLVERS = ("cg", "cg-near", "cg-rf", "cg-gnn", "anneal")
_PERCENT_KEPT = (5, 10, 20, 40)  # τ
_FREE = ("model", "threads", "device", "seed", "cg")  # settings that a run leaves to its study


class ShiftsStudy(TableStudy[ShiftsConfig]):
    """How well a run's scorers find good edges on its held-out days, and what that gains."""

    problem = ShiftsProblem()
    takes, figures, tables, default_folder = ("time_limit",), (15, 16, 17), (4, 5), "shifts-study"
    quick_settings: Mapping[str, object] = {
        "drawn_days": 3,
        "request_count": 40,
        "label_rounds": 10,
        "gnn": {"epochs": 2},
        "forest": {"trees": 3},
    }
    titles: Mapping[str, str] = {
        "table 4": "Telling promising edges, in percent but for the AUC",
        "figure 15": "Recall against false alarms",
        "table 5": "Trips served",
        "paired": "Trips that cg-gnn serves more in a day, with the 95% interval",
        "figure 16": "Percent of trips served, by labels and by percent of edges kept",
        "figure 17": "The importance of each feature",
    }

    def configure(self) -> ShiftsConfig:
        """Return the settings of the run that `model` names, or else train one in the folder."""
        given = self.options.settings
        if "model" in given:
            for name in (name for name in given if name not in _FREE):
                raise InputError(f"the study takes {name} from its --model; leave it out")
            run = trained_run(ShiftsConfig.of(given), "the study")
            run.require_intact()
        else:
            assert self.folder is not None
            config, folder = load_config("shifts", self.settings), RunFolder(self.folder / "model")
            if folder.record.exists():
                open_run(folder.path).require_made_with(config)
            else:
                start_run(config, folder)
            run = open_run(resume_run(folder.path, config.device, config.threads, progress=True))
        self._run_folder = run.folder
        free = {name: given[name] for name in _FREE if name in given} | {"model": run.folder.path}
        return ShiftsConfig.of(merged(run.config.model_dump(), free))

    @cached_property
    def dataset(self) -> EdgeDataset:
        return EdgeDataset(self.config, self._run_folder)

    @cached_property
    def days(self) -> dict[int, str]:
        """The names of the held-out days that are studied, by their number among all days."""
        if not (names := self.dataset.names("test")[: self.episodes]):
            run = self._run_folder.path
            raise InputError(f"{run} held out no day; train on three or more, with held_out_days")
        return {number: name for number, name in enumerate(self.dataset.days) if name in names}

    def terms(self) -> Values:
        digest = hashlib.sha256(self._run_folder.checkpoint.read_bytes()).hexdigest()
        return {**super().terms(), "seconds": self.time_limit, "model": digest}

    def trials(self) -> Jobs[object]:
        days, trials = self.days, dict[str, Callable[[], object]]()
        if "table 5" in self.parts:
            trials |= {
                f"{d}/{s}": partial(self._served, days[d], s) for d in days for s in _SOLVERS
            }
        if "figure 16" in self.parts:
            for labelling in get_args(Labelling):
                trials[f"{labelling}/{len(days)}"] = partial(self._served_by_edges_kept, labelling)
        if "figure 17" in self.parts:
            trials |= {f"{d}/importance": partial(self._importance, days[d]) for d in days}
        return trials

    def report(self, results: JsonObject) -> Tables:
        tables = self._accuracy() if {"table 4", "figure 15"} & {*self.parts} else {}
        if "table 5" in self.parts:
            tables |= self._solvers([[results[f"{d}/{s}"] for s in _SOLVERS] for d in self.days])
        if "figure 16" in self.parts:
            tables["figure 16"] = [results[f"{k}/{len(self.days)}"] for k in get_args(Labelling)]
        if "figure 17" in self.parts:
            days = [results[f"{day}/importance"] for day in self.days]
            rows = [{"feature": k, "importance": fmean(day[k] for day in days)} for k in days[0]]
            tables["figure 17"] = sorted(rows, key=lambda row: -row["importance"])
        return tables

    def show(self, report: Tables) -> None:
        """Print all but the ROC curves, and leave out the error that `objective` repeats."""
        for name, rows in report.items():
            if name != "figure 15":
                super().show({name: [{k: r[k] for k in r if k != "objective"} for r in rows]})

    def decimals(self, column: str, value: float) -> int:
        return 3 if column in ("auc", "importance") else int(not isinstance(value, int))

    def files(self, report: Tables) -> Files:
        for name in (name for name in report if name.startswith("figure")):
            figure, rows = new_figure(6.4, 4.8), report[name]
            axes, (first, *others) = figure.add_subplot(title=self.titles[name]), rows[0]
            across = [row[first] for row in rows]
            if name == "figure 17":
                axes.barh(across[::-1], [row["importance"] for row in reversed(rows)])
            else:
                for key in others:
                    axes.plot(across, [r[key] for r in rows], "o" if name == "figure 16" else "-")
                axes.set_xlabel(first)
                axes.legend(others)
            yield f"{name}.png", figure

    def _accuracy(self) -> Tables:
        """Return Table 4 and the ROC curves of Figure 15."""
        forest = EdgeForest(**self._checkpoint().groups["forest"])
        learnt = {"forest": forest.scores, "gnn": self._network(self.workers.processes).scores}
        held_out = [self.dataset.example(name) for name in self.days.values()]
        judged = compare_scorers(learnt, self.dataset.examples("validation"), held_out)
        rows = [{"scorer": name, **roc.figures(at)} for name, (roc, at) in judged.items()]
        curves = [
            {"false alarms": rate}
            | {
                k: np.interp(rate, c.false_positive_rates, c.recalls)
                for k, (c, _) in judged.items()
            }
            for rate in np.linspace(0, 1, 101).tolist()
        ]
        return {"table 4": rows, "figure 15": curves}

    def _solvers(self, served: list[list[int]]) -> Tables:
        """Return Table 5 and its paired differences, from the trips served by day and solver."""
        dataset, names, keys = (
            self.dataset,
            self.days.values(),
            ("trips", "within reach", *_SOLVERS),
        )
        sizes = [(len(dataset.days[n]), len(dataset.day(Episode(0, n)).trips)) for n in names]
        counts = np.hstack([sizes, served])
        lines = {f"day {name}": line for name, line in zip(names, counts, strict=True)}
        lines |= {"mean": counts.mean(0), "%": 100 * counts.sum(0) / counts[:, 0].sum()}
        rows: Rows = [
            {"": k} | dict(zip(keys, line.tolist(), strict=True)) for k, line in lines.items()
        ]
        by_solver = {s: [{"objective": row[s]} for row in rows[: len(sizes)]] for s in _SOLVERS}
        ours = by_solver.pop("cg-gnn")
        gaps = [{"against": name, **paired(ours, theirs)} for name, theirs in by_solver.items()]
        return {"table 5": rows, "paired": gaps}

    def _served(self, day: str, solver: str) -> int:
        config = self.config if solver in LEARNT else self.config.replace(model=None)
        return round(self._plan(self.problem.solvers[solver], config, day).objective)

    def _served_by_edges_kept(self, labelling: Labelling) -> JsonObject:
        """Return the percentage of trips served with each τ, by a network with these labels."""
        config, network, row = self.config, self._network(), dict[str, object](labels=labelling)
        if labelling != config.labelling:
            training = self.dataset.examples("train", labelling)
            validation = self.dataset.examples("validation", labelling)
            seed, device = config.seed, config.torch_device()
            network = EdgeTrainer(training, validation, network.settings, seed, device).finish()
        scores = with_features(network.scores, config.extra_features)
        solver = partial(solve_by_column_generation, scores=scores)
        for keep in _PERCENT_KEPT:
            varied = config.replace(cg=config.cg.replace(keep=keep))
            plans = [self._plan(solver, varied, day) for day in self.days.values()]
            row[f"τ = {keep}"] = fmean(plan.metrics["served_percent"] or 0 for plan in plans)
        return row

    def _importance(self, day: str) -> dict[str, float]:
        return feature_importance(self._network(), self.dataset.example(day).graph_features)

    def _checkpoint(self) -> Checkpoint:
        return trained_run(self.config, "the study").read_checkpoint()

    def _network(self, threads: int = 1) -> EdgeNetwork:
        return EdgeNetwork.from_checkpoint(self._checkpoint(), self.config.torch_device(threads))

    def _plan(
        self, solver: Solver[ShiftInstance, ShiftsConfig], config: ShiftsConfig, day: str
    ) -> Plan:
        instance = make_shift_instance(config, self.dataset.days[day])
        result = solver(instance, config, budget := Budget(seconds=self.time_limit))
        budget.raise_if_interrupted()
        return result.plan
