"""The dispatch study: Figures 3 to 7 and Tables 3 and 4 of Amiri et al. (2024)."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from statistics import fmean

import numpy as np

from flexride.core.errors import TrialError
from flexride.core.files import JsonObject
from flexride.experiments.evaluation.comparison import EvaluationOptions, evaluate_agents
from flexride.experiments.jobs.types import Jobs
from flexride.experiments.studies.dispatch_epochs import FIGURES, replan_epochs
from flexride.experiments.studies.study import Files, Rows, Tables, TableStudy, new_figure
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.dispatch.spec import DispatchProblem

_AGENTS = ("insertion", "rtcg-paper", "rtcg", "insertion-rebalance", "rtcg-rebalance")
_SIZES = (40_000, 50_000)  # passengers
_GROUPS = ("under 40,000", "40,000 to 50,000", "over 50,000")
_ROUNDS_SHOWN = 3
_COUNTS = ("requests", "generated", "dominated", "passengers", "days")
_DRAWN = ("generated", "seconds", "% over the first", *_AGENTS)


class DispatchStudy(TableStudy[DispatchConfig]):
    """What each technique of the pricing does to single epochs, and the waits of whole days."""

    problem = DispatchProblem()
    figures, tables, quick_episodes = tuple(FIGURES), (3, 4), 1
    quick_settings: Mapping[str, object] = {"snapshots": 1, "rtcg": {"seconds": 1.0}}
    quick_days: Mapping[str, object] = {"request_count": 150, "vehicles": 20}
    titles = {f"figure {number}": figure.title for number, figure in FIGURES.items()} | {
        "table 3": "The relaxation after each round, in the first snapshot",
        "table 4": "Mean wait in minutes, by the size of the day",
        "days": "Mean wait in minutes",
    }

    def trials(self) -> Jobs[Rows]:
        """Return a trial for each case of each figure. Table 3 comes from those of Figure 7."""
        day = next(iter(self.problem.env.days(self.config).days), None)
        return {
            f"{number}/{case}": partial(replan_epochs, self.config, day, number, case)
            for number, figure in FIGURES.items()
            if f"figure {number}" in self.parts or (number == 7 and "table 3" in self.parts)
            for case in figure.cases
        }

    def report(self, results: JsonObject) -> Tables:
        tables: Tables = defaultdict(list)
        for trial, epochs in results.items():
            number, case = trial.split("/")
            baseline = results[f"{number}/{next(iter(FIGURES[int(number)].cases))}"]
            tables[f"figure {number}"].append({"case": case} | _means(epochs, baseline))
            if number == "7":
                tables["table 3"].append({"case": case} | _by_round(epochs[0]))
        return tables | (self._waits_by_size() if "table 4" in self.parts else {})

    def decimals(self, column: str, value: float) -> int:
        return 0 if column in _COUNTS else 3 if column == "seconds" else 2

    def files(self, report: Tables) -> Files:
        """Draw a panel of bars for each of a table's main columns."""
        for name, rows in report.items():
            if not (keys := [key for key in _DRAWN if any(key in row for row in rows)]):
                continue
            labels = [str(next(iter(row.values()))) for row in rows]
            figure, waits = new_figure(11, 1.6 + 0.35 * len(rows)), _AGENTS[0] in keys
            (panels,) = figure.subplots(1, len(keys), sharex=waits, sharey=True, squeeze=False)
            for axes, key in zip(panels, keys, strict=True):
                axes.barh(labels, [row.get(key, 0) for row in rows], log=key == "generated")
                axes.set_xlabel("labels generated" if key == "generated" else key)
            panels[0].invert_yaxis()
            figure.suptitle(self.titles[name])
            yield f"{name}.png", figure

    def _waits_by_size(self) -> Tables:
        """Return Table 4 and its days, from an evaluation that `flexride eval` can continue."""
        config, ray = self.configure(), self.options.ray
        options = EvaluationOptions(self.episodes, False, self.folder, ray, progress=True)
        results = evaluate_agents(config, _AGENTS, options)
        for name in (name for name, result in results.items() if result["failures"]):
            raise TrialError(f"{name} failed: {results[name]['failures'][0]['error']}")
        source, suite = self.problem.env.days(config), results[_AGENTS[0]]["suite"]
        days, groups = [], defaultdict(list)
        for at, (seed, day) in enumerate(zip(suite["seeds"], suite["days"], strict=True)):
            size = sum(r.passengers for r in source.requests(np.random.default_rng(seed), day))
            waits = {name: results[name]["episodes"][at]["objective"] for name in _AGENTS}
            days.append({"day": day or str(at), "passengers": size} | waits)
            groups[bisect(_SIZES, size)].append(waits)
        table = [
            {"passengers": _GROUPS[group], "days": len(rows)}
            | {name: fmean(row[name] for row in rows) for name in _AGENTS}
            for group, rows in sorted(groups.items())
        ]
        return {"table 4": table, "days": days}


def _means(epochs: Rows, baseline: Rows) -> dict[str, float]:
    """Average over the epochs. A case that ever ran out of time has no objective."""
    keys = ("requests", "generated", "dominated", "seconds")
    means = {key: fmean(epoch[key] for epoch in epochs) for key in keys}
    if all("objective" in epoch for epoch in epochs):
        means["rounds"] = fmean(len(epoch["history"]) for epoch in epochs)
        means["objective"] = fmean(epoch["objective"] for epoch in epochs)
        if all("objective" in epoch for epoch in baseline):
            base = fmean(epoch["objective"] for epoch in baseline)
            means["% over the first"] = 100 * (means["objective"] / base - 1)
    return means


def _by_round(epoch: JsonObject) -> dict[str, float]:
    return {
        f"{key} {number}": value
        for number, pair in enumerate(epoch.get("history", [])[:_ROUNDS_SHOWN], start=1)
        for key, value in zip(("bound", "seconds"), pair, strict=True)
    }
