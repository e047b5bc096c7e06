"""`ProblemSpec`: all that the commands need to know about one problem."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
from pydantic import ValidationError

from flexride.core import clock
from flexride.core.errors import InputError, unknown_name_error, warn
from flexride.core.plan import Metrics, Plan
from flexride.core.plan_checks import (
    SearchNotes,
    check_objective,
    check_stated_metrics,
    read_keys,
    require_rule,
)
from flexride.core.progress import ReportProgress
from flexride.core.scene import Scene
from flexride.core.settings import Values
from flexride.envs.days import Episode
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import InstanceT, Solver, require_uninterrupted
from flexride.problems.config import Config
from flexride.problems.env_spec import EnvSpec
from flexride.problems.metrics_table import MetricsTable

if TYPE_CHECKING:
    from flexride.problems.runs import TrainerSpec


class ProblemSpec(ABC, Generic[Config, InstanceT]):
    """A problem: how to load an instance, check a plan and solve it, and how agents learn it.

    A subclass needs `name`, `config`, `solvers`, `load` and `check`. The rest is optional.

    Attributes:
        name: The name by which commands and plans refer to the problem.
        config: The class of its settings.
        solvers: Its solvers by name. The first is the default.
        env: Its environment, if agents can play it.
        trainers: What `flexride train` can train. The first is the default.
        table: How its metrics are printed.
        objective_label: What a report calls the objective, unless it is a cost.
        has_clock: Whether its times are minutes since midnight.
        has_rolling_horizon: Whether it defines `play_rolling_horizon`.
        limit_includes_loading: Whether a time limit starts before the input is read.
        checks_own_plans: Whether its solvers and environment call `check` themselves, and that
            compares the objectives.
    """

    name: str
    config: type[Config]
    solvers: Mapping[str, Solver[InstanceT, Config]]
    env: EnvSpec[Config, InstanceT, Any] | None = None
    trainers: "Sequence[TrainerSpec[Config, Any]]" = ()
    table = MetricsTable()
    objective_label: str | None = None
    has_clock = True
    has_rolling_horizon = False
    limit_includes_loading = False
    checks_own_plans = False

    @abstractmethod
    def load(self, config: Config) -> InstanceT:
        """Read the instance that the settings name, or generate the one for their seed."""

    @abstractmethod
    def check(self, instance: InstanceT, plan: Plan) -> Metrics:
        """Recompute a plan's metrics, with an "objective", or raise `BrokenPlanError`."""

    def load_for_plan(self, config: Config, plan: Plan) -> InstanceT:
        """Load the instance against which a stored plan is checked and drawn."""
        return self.load(config)

    def check_rules(self, config: Config, instance: InstanceT, plan: Plan) -> Metrics:
        """Check a stored plan's rules and objective, and return its metrics, computed afresh."""
        read_keys(plan, SearchNotes)
        return (self.check if self.checks_own_plans else self._check_objective_too)(instance, plan)

    def scene(self, config: Config, instance: InstanceT, plan: Plan) -> Scene | None:
        """Summarise the input for a report's map and timeline, if the problem can."""
        return None

    def default_solver(self, config: Config) -> str:
        return next(iter(self.solvers))

    def trainer_for(self, config: Config) -> "TrainerSpec[Config, Any]":
        """Return the one of `trainers` that the settings ask for."""
        if not self.trainers:
            raise InputError(f"{self.name} has nothing to train; plan it with solve")
        return self.trainers[0]

    def foresight(self, config: Config, episode: Episode) -> float:
        """Return the objective that a solver reaches when it knows the episode's whole day."""
        instance = self.require_env().days(config).day(episode)
        result = self.solvers[self.default_solver(config)](instance, config, Budget())
        return require_uninterrupted(result.annotated_plan()).objective

    def play_rolling_horizon(self, config: Config, solver: str, report: ReportProgress) -> Plan:
        """Plan a day again and again as its requests arrive, in place of an environment."""
        raise NotImplementedError

    def fit_scenario(self, config: Config, out: Path, stops: int, credit: str) -> str:
        """Write a scenario that is fitted to the table's days, and describe it in a line."""
        raise InputError(f"{self.name} has no scenarios to fit")

    def remarks(self, plan: Plan) -> Iterator[str]:
        """Yield the lines that the command line adds to a plan's metrics."""
        by_reason: dict[str, list[str]] = {}
        for entry in plan.unserved:
            by_reason.setdefault(entry.reason, []).append(entry.request)
        for reason, names in by_reason.items():
            yield f"unserved: request {', '.join(names)}: {reason}"

    # The methods below are the same for all problems.

    def configure(self, settings: Values) -> Config:
        """Validate a user's settings."""
        return self.config.of({"problem": self.name, **settings})

    def solve(self, config: Config, solver: str | None, time_limit: float | None = None) -> Plan:
        """Load the instance, solve it, and return the checked plan with its scene."""
        require_time_limit(time_limit)
        name, started = self.require_solver(solver or self.default_solver(config)), clock.now()
        instance = self.load(config)
        started = started if self.limit_includes_loading else clock.now()
        budget = Budget(seconds=time_limit or math.inf, started=started)
        result = self.solvers[name](instance, config, budget)
        if result.proven is False:
            logging.getLogger("flexride").warning(
                "unproven: this is the best plan that %s found, but not proven to be the best", name
            )

        def finish() -> Plan:
            plan = result.annotated_plan()
            plan = plan if self.checks_own_plans else self.checked(instance, plan)
            return self.with_scene(config, instance, plan)

        plan = budget.run_interruptibly(finish)
        return plan.model_copy(update={"interrupted": True}) if budget.interrupted else plan

    def check_stored(self, config: Config, plan: Plan) -> Metrics:
        """Check all that a plan states against the input that the settings name."""
        metrics = self.check_rules(config, instance := self.load_for_plan(config, plan), plan)
        check_stated_metrics(plan, metrics)
        # A plan stays valid when it is edited, or is checked under other limits than made it.
        if fault := self._fault_of_scene(config, instance, plan):
            warn(f"the plan's scene {fault}; give `report` the input too, or it will use the scene")
        return metrics

    def checked(self, instance: InstanceT, plan: Plan) -> Plan:
        """Return a new plan with the metrics of `check`, which raises if it breaks a rule."""
        metrics = plan.metrics | self._check_objective_too(instance, plan)
        return plan.model_copy(update={"metrics": metrics})

    def with_scene(self, config: Config, instance: InstanceT, plan: Plan) -> Plan:
        scene = self.scene(config, instance, plan)
        return plan if scene is None else scene.attached_to(plan)

    def default_agent(self, config: Config) -> str:
        """Return the agent, or the solver of the rolling horizon, that `run` takes by default."""
        if self.has_rolling_horizon:
            return self.default_solver(config)
        return self.require_env().default_agent

    def require_solver(self, name: str) -> str:
        if name not in self.solvers:
            raise unknown_name_error("solver", name, self.solvers)
        return name

    def require_env(self) -> EnvSpec[Config, InstanceT, Any]:
        if self.env is None:
            commands = "solve or run" if self.has_rolling_horizon else "solve"
            raise InputError(f"{self.name} has no environment; plan it with {commands}")
        return self.env

    def _fault_of_scene(self, config: Config, instance: InstanceT, plan: Plan) -> str | None:
        stored = getattr(plan, "scene", None)
        if stored is None or (scene := self.scene(config, instance, plan)) is None:
            return None
        try:
            parts = ", ".join(scene.differences(Scene.model_validate(stored)))
        except ValidationError:
            return "cannot be read"
        return f"differs from the input in its {parts}" if parts else None

    def _check_objective_too(self, instance: InstanceT, plan: Plan) -> Metrics:
        """Run `check`, compare its objective with the plan's, and make its numbers fit for JSON."""
        require_rule(plan.problem == self.name, f"the plan is for {plan.problem}, not {self.name}")
        metrics = {
            key: np.asarray(value).item() for key, value in self.check(instance, plan).items()
        }
        if metrics.get("objective") is None:
            raise InputError(f'the check of {self.name} must return an "objective"')
        check_objective(plan, metrics["objective"])
        return metrics


AnyProblem = ProblemSpec[Any, Any]


def require_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds}")
