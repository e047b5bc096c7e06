"""Training the planners that expect more calls: tuning their prices, or learning their value."""

from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from flexride.agents.flexbus.price_tuning import PriceTuner
from flexride.agents.flexbus.scenarios import ScenarioPlanner
from flexride.agents.flexbus.services import Service, make_service, random_service
from flexride.agents.flexbus.tuned_planner import TunedPlanner
from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.heuristics.flexbus.anticipation.prices import PlanningPrices
from flexride.problems.flexbus.anticipation import (
    VALUE_KIND,
    scenario_planner,
    tuned_planner,
    value_planner,
)
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.forecasts import travel_for
from flexride.problems.flexbus.training import ManyDaysTraining
from flexride.problems.runs import Run

if TYPE_CHECKING:
    from flexride.agents.vdn_search.trainer import VdnSearchTrainer

PlannerTrainer = TypeVar("PlannerTrainer", PriceTuner, "VdnSearchTrainer")


class _PlannerTraining(ManyDaysTraining[PlannerTrainer]):
    compared_with = ("replan", "replan-tuned")
    validations = 5  # few, since a day takes about a second

    def store_days(self, config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
        if config.history is not None or config.model is not None:
            raise InputError("training takes no history or model; its days are its history")
        stored = super().store_days(config, folder)
        _service(config)  # Days that are refused must not leave a run.
        return stored


class PriceTuning(_PlannerTraining[PriceTuner]):
    """The prices of `replan-tuned` or `scenarios`, for the service of the settings."""

    kind = "flexbus-prices"
    learner_row = "tuned"

    def make(self, run: Run[FlexBusConfig], progress: bool) -> PriceTuner:
        config, service = run.config, _service(run.config)

        def make_planner(prices: PlanningPrices, iterations: int | None) -> TunedPlanner:
            search = config.search.replace(iterations=iterations or config.search.iterations)
            if config.tuning.scenarios:
                return ScenarioPlanner(search, prices, service.history)
            return TunedPlanner(search, prices)

        return PriceTuner(config.tuning, config.prices, make_planner, service, config.seed)

    def load_agent(self, run: Run[FlexBusConfig], config: FlexBusConfig) -> Agent:
        notes = run.read_checkpoint().notes
        make = scenario_planner if run.config.tuning.scenarios else tuned_planner
        planner = make(config.replace(prices=PlanningPrices.of(notes["prices"])))
        planner.trained_on = frozenset(notes.get("days", ()))
        return planner


class ValueTraining(_PlannerTraining["VdnSearchTrainer"]):
    """The value of `vdn-search`, on the days of the settings or on random services."""

    kind = VALUE_KIND
    learner_row = VALUE_KIND

    def make(self, run: Run[FlexBusConfig], progress: bool) -> "VdnSearchTrainer":
        from flexride.agents.vdn_search.trainer import VdnSearchTrainer

        config = run.config
        return VdnSearchTrainer(
            config.value,
            config.search,
            _service(config),
            config.seed,
            config.torch_device(),
            partial(random_service, config) if config.value.varied else None,
        )

    def load_agent(self, run: Run[FlexBusConfig], config: FlexBusConfig) -> Agent:
        return value_planner(config, run.read_checkpoint())


def _service(config: FlexBusConfig) -> Service:
    rng = np.random.default_rng(config.seed)
    return make_service(config.part(FlexBusEnvSettings), rng, partial(travel_for, config))
