"""The flexible bus's two kinds of training: VDN on one day, and a general policy on many."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.flexbus.state import initial_state
from flexride.core.plan import Metrics
from flexride.core.requests import write_requests
from flexride.core.settings import Values
from flexride.envs.days import Episode
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.heuristics.search.solver import require_uninterrupted
from flexride.problems.episodes import compare_agents, play_episode
from flexride.problems.flexbus.agents import AGENTS
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.runs import VALIDATION_DAYS, Run, TrainerSpec
from flexride.problems.validation import Validation, cost_on

if TYPE_CHECKING:
    from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer
    from flexride.agents.vdn.day_trainer import VdnDayTrainer

_WATCHED_DAYS = 32  # on which TensorBoard follows the general policy
_VALIDATIONS = 20


class OneDayTraining(TrainerSpec[FlexBusConfig, "VdnDayTrainer"]):
    """The paper's VDN, which learns one day and is compared with the baselines on that day."""

    kind = "vdn"
    former_notes = frozenset({"shape", "best"})
    filled_in = ("depot", "reveal")
    compared_on = "the day that was trained on"
    learner_row = "vdn, final network"
    other_rows: Mapping[str, str] = {"polished": "vdn"}

    def store_days(self, config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
        config = config.with_foresight("train")
        instance = config.instance()
        write_requests(folder.requests, instance.requests)
        return config.replace(depot=instance.depots)

    def stored_days(self, config: FlexBusConfig, folder: RunFolder) -> Values:
        return {"requests": folder.requests}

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


class GeneralPolicyTraining(TrainerSpec[FlexBusConfig, "MultiDayVdnTrainer"]):
    """VDN on ever new days of its own. The settings' days serve only to watch and compare it."""

    kind = "vdn-general"
    former_notes = frozenset({"hidden", "round"})
    code_settings = ("general.network", "general.mixer", "general.loss")

    def store_days(self, config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
        if config.requests is not None:
            raise InputError("a general policy trains on drawn days, and takes no --requests")
        config.instance()  # A wrong scenario must not leave a folder.
        if config.general.user_parts:
            from flexride.agents.multi_day_vdn.trainer import rehearse

            rehearse(config.general)
        return config

    def make(self, run: Run[FlexBusConfig], progress: bool) -> "MultiDayVdnTrainer":
        from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer

        config = run.config
        days, rng = FlexBusDaySource(config), np.random.default_rng(config.seed).spawn(1)[0]
        watched = [initial_state(days.draw(rng)) for _ in range(_WATCHED_DAYS)]
        return MultiDayVdnTrainer(
            config, config.general, config.seed, config.torch_device(), watched
        )

    def baselines(self, run: Run[FlexBusConfig]) -> dict[str, Metrics]:
        config = run.config
        agents = {name: (AGENTS[name](config), config) for name in ("insertion", "replan")}
        return compare_agents(run.problem, agents, _episodes(config), progress=False, timed=True)

    def validation(self, run: Run[FlexBusConfig], trainer: "MultiDayVdnTrainer") -> Validation:
        cost = cost_on(_episodes(run.config), run.problem, trainer, run.config)
        return Validation(cost, run.baselines, _VALIDATIONS)

    def results(
        self, run: Run[FlexBusConfig], trainer: "MultiDayVdnTrainer", progress: bool
    ) -> JsonObject:
        agents = {"policy": (trainer.agent(), run.config)}
        policy = compare_agents(run.problem, agents, _episodes(run.config), progress, timed=True)
        return {"comparison": run.baselines | policy}

    def load_agent(self, run: Run[FlexBusConfig], config: FlexBusConfig) -> Agent:
        from flexride.agents.multi_day_vdn.agent import MultiDayVdnAgent

        network = run.config.general.network
        return MultiDayVdnAgent.from_checkpoint(
            run.read_checkpoint(), config.torch_device(), network
        )


def _episodes(config: FlexBusConfig) -> list[Episode]:
    return FlexBusDaySource(config).validation_episodes(VALIDATION_DAYS)
