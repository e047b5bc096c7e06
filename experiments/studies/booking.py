"""The booking study: Figures 1 to 5 of Sivagnanam et al. (2022)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import partial
from importlib.util import find_spec
from statistics import fmean

import numpy as np

from flexride.core.booking.instance import make_instance
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics
from flexride.core.printing import print_table
from flexride.core.settings import Values, merged
from flexride.envs.days import Episode
from flexride.experiments.benchmarks.peers.problem import load_peer, to_integers
from flexride.experiments.jobs.types import Jobs
from flexride.experiments.studies.study import Files, Study, new_figure
from flexride.heuristics.booking.booked_routes import BookedRoutes
from flexride.heuristics.booking.offline import plan_day
from flexride.heuristics.booking.plans import make_plan
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.search.budget import Budget
from flexride.problems.agent_loading import make_agent
from flexride.problems.booking.config import BookingConfig
from flexride.problems.booking.spec import BookingProblem
from flexride.problems.booking.training import make_trainer
from flexride.problems.episodes import play_episode
from flexride.problems.presets import load_config

Series = dict[str, dict[str, list[float]]]  # by label, and then by place along the axis

_TITLES = {
    1: "Saving against naive windows routed by a peer",
    2: "Saving against each half of the approach",
    3: "Saving against naive windows, with one solver for both",
    4: "Mean cost as training goes on",
    5: "Spread of costs as training goes on",
}
_OWN_SOLVERS, _PEERS = ("anneal", "greedy-anneal"), ("vroom", "ortools")
_ALONE, _ALONE_SOLVED = "alone", "alone, then solved"
_BROAD_WINDOWS = (120, 180, 240)


class BookingStudy(Study[BookingConfig, dict[int, Series]]):
    """What an agent's windows save against naive ones, and how the cost falls in training."""

    problem = BookingProblem()
    takes, figures = ("agent", "time_limit"), tuple(_TITLES)
    agent, time_limit, quick_episodes = "dqn", 5.0, 2
    quick_days: Mapping[str, object] = {"request_count": 20}
    quick_settings: Mapping[str, object] = {
        "futures": 1,
        "hindsight_iterations": 50,
        "iterations": 500,
        "dqn": {"updates": 20},
    }

    @property
    def stages(self) -> list[int]:
        """The episodes of training after which a policy is judged."""
        return [0, 1, 2] if self.quick else [0, 1, 2, 4, 8, 12]

    def terms(self) -> Values:
        own = {"agent": self.agent, "seconds": self.time_limit, "stages": self.stages}
        return {**own, **super().terms()}

    def trials(self) -> Jobs[object]:
        config, figures = self.config, {*(self.options.figure or self.figures)}
        if config.final_solver not in _OWN_SOLVERS:
            raise InputError(f"the study's final_solver must be {' or '.join(_OWN_SOLVERS)}")
        trained_on = getattr(make_agent(self.agent, config), "trained_on", ())
        days = self.problem.env.days(config).test_episodes(config.seed, self.episodes, trained_on)
        trials: dict[str, Callable[[], object]] = {}
        for at, day in enumerate(days if figures & {1, 2, 3} else []):
            trials[f"naive/{at}"] = partial(self._naive_costs, day)
            trials |= {f"{w}/{at}": partial(self._agent_costs, day, w) for w in _BROAD_WINDOWS}
        policies, days = (2, days[:2]) if self.quick else (5, days[:5])
        for policy in range(policies if figures & {4, 5} else 0):
            trials[f"curve/{policy} on {len(days)}"] = partial(self._learning_curve, days, policy)
        return trials

    def report(self, results: JsonObject) -> dict[int, Series]:
        return figures_of(results, self.options.figure or self.figures, self.config.final_solver)

    def show(self, report: dict[int, Series]) -> None:
        for number, series in report.items():
            print(f"Figure {number}. {_TITLES[number]}\n")
            if places := _places(series):
                heading = "mean % (days), by broad minutes" if number <= 3 else "episodes"
                rows = [
                    [k, *(_cell(number, row.get(p)) for p in places)] for k, row in series.items()
                ]
                print_table([heading, *places], rows)
            else:
                print("It needs VROOM or OR-Tools, which the peers extra brings.")
            print()

    def files(self, report: dict[int, Series]) -> Files:
        for number, series in report.items():
            if not series:
                continue
            figure, places, width = new_figure(7, 4, dpi=120), _places(series), 0.8 / len(series)
            axes = figure.add_subplot(title=_TITLES[number], xlabel="episodes", ylabel="cost")
            for rank, (label, row) in enumerate(series.items()):
                if number == 4:
                    axes.plot([int(stage) for stage in row], list(map(fmean, row.values())), "o-")
                    continue
                axes.boxplot(
                    list(row.values()),
                    positions=[places.index(place) + (rank + 0.5) * width - 0.4 for place in row],
                    widths=0.8 * width,
                    label=label,
                    patch_artist=True,
                    boxprops={"facecolor": f"C{rank}"},
                    medianprops={"color": "black"},
                )
                axes.set_xticks(range(len(places)), places)
            if number <= 3:
                axes.set(xlabel="minutes in a broad window", ylabel="saving, %")
                axes.legend()
            yield f"figure {number}.png", figure

    def _naive_costs(self, day: Episode) -> Metrics:
        config = self.config_with({"broad_window": max(_BROAD_WINDOWS)})
        return self._costs_by_solver(config, self._book(config, "naive", day)[0])

    def _agent_costs(self, day: Episode, broad_window: int) -> Metrics:
        """Return the costs of the agent's windows, also when no solver runs between calls."""
        config = self.config_with({"broad_window": broad_window})
        costs = self._costs_by_solver(config, self._book(config, self.agent, day)[0])
        alone = config.replace(anytime_solver="insertion", future_iterations=0)
        booked, costs[_ALONE] = self._book(alone, self.agent, day)
        return costs | {_ALONE_SOLVED: self._cost(config.final_solver, config, booked)}

    def _learning_curve(self, days: list[Episode], policy: int) -> dict[str, list[float]]:
        """Train a network from scratch, and return its costs on the same days at each stage."""
        length = {"episodes": self.stages[-1], "episodes_at_once": 1}
        changes = {"seed": (self.config.seed + policy) % 2**31, "dqn": length, "threads": 1}
        settings = merged(self.settings, changes | {"split": "train", "day": None})
        config = load_config("booking", settings)
        assert isinstance(config, BookingConfig)
        trainer, curve = make_trainer(config), {}
        env = self.problem.env.make_for(agent := trainer.agent(), self.config)
        for stage in range(self.stages[-1] + 1):
            if stage > 0:
                trainer.step()
            if stage in self.stages:
                played = [play_episode(self.problem, env, agent, day) for day in days]
                curve[str(stage)] = [each.plan.objective for each in played]
        return curve

    def _book(self, config: BookingConfig, name: str, day: Episode) -> tuple[BookedRoutes, float]:
        """Return an agent's bookings, and the cost of their routes with no final solver."""
        config = config.replace(final_solver="insertion")
        env = self.problem.env.make_for(agent := make_agent(name, config), config)
        cost = play_episode(self.problem, env, agent, day).plan.objective
        return env.simulator.booked, cost

    def _costs_by_solver(self, config: BookingConfig, booked: BookedRoutes) -> Metrics:
        solvers = (*_OWN_SOLVERS, *filter(find_spec, _PEERS))
        return {solver: self._cost(solver, config, booked) for solver in solvers}

    def _cost(self, solver: str, config: BookingConfig, booked: BookedRoutes) -> float | None:
        """Route the booked trips from scratch. The cost is None if a peer finds no plan."""
        roads, windows = booked.roads, dict(zip(booked.requests, booked.windows, strict=True))
        if solver in _PEERS:
            instance = make_instance(config, roads, booked.requests, booked.windows)
            orders = load_peer(solver)(to_integers(instance), self.time_limit, config.seed)
            return (
                None if orders is None else make_plan(config, roads, windows, orders, {}).objective
            )
        improver, budget = RouteImprover(solver, config.annealer), Budget(seconds=self.time_limit)
        result = plan_day(config, roads, windows, improver, budget, config.seed)
        budget.raise_if_interrupted()
        return result.plan.objective


def figures_of(results: JsonObject, wanted: Collection[int], own: str) -> dict[int, Series]:
    """Return each day's saving in percent (Figures 1 to 3) or each policy's costs (4 and 5)."""
    figures: dict[int, Series] = {n: defaultdict(lambda: defaultdict(list)) for n in _TITLES}
    for trial, costs in results.items():
        kind, _, day = trial.partition("/")
        if kind == "curve":
            for stage, values in costs.items():
                figures[4]["dqn"][stage] += values
        elif kind != "naive":
            naive = results[f"naive/{day}"]
            for number, label, ours, theirs in (
                *((1, peer, costs[own], naive.get(peer)) for peer in _PEERS),
                (2, "no anytime solver, and no final one", costs[own], costs[_ALONE]),
                (2, "no anytime solver", costs[own], costs[_ALONE_SOLVED]),
                (2, "naive windows", costs[own], naive[own]),
                *((3, name, costs.get(name), naive.get(name)) for name in _OWN_SOLVERS + _PEERS),
            ):
                if ours is not None and theirs:
                    figures[number][label][kind].append(100 * (1 - ours / theirs))
    figures[5] = figures[4]
    return {number: figures[number] for number in sorted(wanted)}


def _places(series: Series) -> list[str]:
    return list(dict.fromkeys(place for row in series.values() for place in row))


def _cell(number: int, values: list[float] | None) -> str:
    if not values:
        return "-"
    if number <= 3:
        return f"{fmean(values):.1f} ({len(values)})"
    if number == 4:
        return f"{fmean(values):.0f}"
    return " / ".join(f"{quartile:.0f}" for quartile in np.quantile(values, (0.25, 0.5, 0.75)))
