"""The flexible bus's two kinds of training: VDN on one day, and a general policy on many."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.agents.trainer import Trainer
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics
from flexride.core.settings import Values
from flexride.envs.days import Episode
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.heuristics.search.solver import require_uninterrupted
from flexride.problems.episodes import compare_agents, play_episode
from flexride.problems.flexbus import run_days
from flexride.problems.flexbus.agents import AGENTS
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.runs import VALIDATION_DAYS, Run, TrainerSpec
from flexride.problems.validation import Validation, cost_on

if TYPE_CHECKING:
    from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer
    from flexride.agents.vdn.day_trainer import VdnDayTrainer

AgentTrainer = TypeVar("AgentTrainer", bound=Trainer[Agent])
_WATCHED_DAYS = 32  # on which TensorBoard follows the general policy


class OneDayTraining(TrainerSpec[FlexBusConfig, "VdnDayTrainer"]):
    """The paper's VDN, which learns one day and is compared with the baselines on that day."""

    kind = "vdn"
    former_notes = frozenset({"shape", "best"})
    filled_in = ("reveal", *run_days.FILLED_IN)
    compared_on = "the day that was trained on"
    learner_row = "vdn, final network"
    other_rows: Mapping[str, str] = {"polished": "vdn"}

    def store_days(self, config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
        return run_days.store_day(config.with_foresight("train"), folder)

    def stored_days(self, config: FlexBusConfig, folder: RunFolder) -> Values:
        return run_days.stored_day(config, folder)

    def make(self, run: Run[FlexBusConfig], progress: bool) -> "VdnDayTrainer":
        from flexride.agents.vdn.day_trainer import VdnDayTrainer

        config = run.config
        trainer = VdnDayTrainer(
            config.instance(), config.vdn, config.seed, config.torch_device(), config.vnd.iterations
        )
        trainer.checkpoint_interval = config.checkpoint_interval
        return trainer

    def baselines(self, run: Run[FlexBusConfig]) -> dict[str, Metrics]:
        problem, config = run.problem, run.config
        plans = {}
        for name in ("random", "urgent"):
            env = problem.require_env().make_for(agent := AGENTS[name](config), config)
            plans[name] = play_episode(problem, env, agent, Episode(config.seed)).plan
        for name in ("insertion", "vnd", "anneal"):
            plans[name] = require_uninterrupted(problem.solve(config, name))
        return {name: plan.metrics for name, plan in plans.items()}

    def validation(self, run: Run[FlexBusConfig], trainer: "VdnDayTrainer") -> Validation:
        """Follow the greedy episodes. This network is for one day, so it has no other to play."""
        solvers = {name: run.baselines[name] for name in ("insertion", "vnd", "anneal")}
        return Validation(lambda: trainer.greedy.objective, solvers)

    def results(
        self, run: Run[FlexBusConfig], trainer: "VdnDayTrainer", progress: bool
    ) -> JsonObject:
        plans = trainer.plans()
        run.problem.with_scene(run.config, trainer.instance, plans["vdn"]).write(run.folder.plan)
        return {"comparison": run.baselines | {name: plan.metrics for name, plan in plans.items()}}

    def load_agent(self, run: Run[FlexBusConfig], config: FlexBusConfig) -> Agent:
        from flexride.agents.vdn.agent import VdnAgent

        return VdnAgent.from_checkpoint(run.read_checkpoint(), config.torch_device())


class ManyDaysTraining(TrainerSpec[FlexBusConfig, AgentTrainer]):
    """A learner that keeps its own copy of the days, and is compared on the validation days.

    Attributes:
        compared_with: The names of the baselines.
        validations: How often TensorBoard's validation cost is measured.
    """

    filled_in = run_days.FILLED_IN
    code_settings: tuple[str, ...] = ("generator",)
    learner_row: str
    compared_with: tuple[str, ...]
    validations: int

    def store_days(self, config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
        return run_days.store_days(config, folder)

    def stored_days(self, config: FlexBusConfig, folder: RunFolder) -> Values:
        return run_days.stored_days(config, folder)

    def baselines(self, run: Run[FlexBusConfig]) -> dict[str, Metrics]:
        config = run.config
        agents = {name: (AGENTS[name](config), config) for name in self.compared_with}
        return compare_agents(run.problem, agents, _episodes(config), progress=False, timed=True)

    def validation(self, run: Run[FlexBusConfig], trainer: AgentTrainer) -> Validation | None:
        if not (episodes := _episodes(run.config)):
            return None
        cost = cost_on(episodes, run.problem, trainer, run.config)
        return Validation(cost, run.baselines, self.validations)

    def results(self, run: Run[FlexBusConfig], trainer: AgentTrainer, progress: bool) -> JsonObject:
        agents = {self.learner_row: (trainer.agent(), run.config)}
        learner = compare_agents(run.problem, agents, _episodes(run.config), progress, timed=True)
        return {"comparison": run.baselines | learner}


class GeneralPolicyTraining(ManyDaysTraining["MultiDayVdnTrainer"]):
    """VDN on the training days of the settings, or by default on varied services of its own."""

    kind = "vdn-general"
    former_notes = frozenset({"hidden", "round"})
    code_settings = ("generator", "general.network", "general.mixer", "general.loss")
    learner_row, compared_with, validations = "policy", ("insertion", "replan"), 20

    def store_days(self, config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
        if config.general.user_parts:
            from flexride.agents.multi_day_vdn.trainer import rehearse

            rehearse(config.general)
        return super().store_days(config, folder)

    def make(self, run: Run[FlexBusConfig], progress: bool) -> "MultiDayVdnTrainer":
        from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer

        config = run.config
        days, rng = FlexBusDaySource(config), np.random.default_rng(config.seed).spawn(1)[0]
        episodes = days.validation_episodes(_WATCHED_DAYS)
        watched = [days.initial_state(rng, episode.day) for episode in episodes]
        is_default = days.is_built_in and not (config.vehicle_range or config.request_range)
        return MultiDayVdnTrainer(
            config,
            config.general,
            config.seed,
            config.torch_device(),
            watched,
            source=None if is_default else days,
        )

    def load_agent(self, run: Run[FlexBusConfig], config: FlexBusConfig) -> Agent:
        from flexride.agents.multi_day_vdn.agent import MultiDayVdnAgent

        network = run.config.general.network
        return MultiDayVdnAgent.from_checkpoint(
            run.read_checkpoint(), config.torch_device(), network
        )


def _episodes(config: FlexBusConfig) -> list[Episode]:
    return FlexBusDaySource(config).validation_episodes(VALIDATION_DAYS)
