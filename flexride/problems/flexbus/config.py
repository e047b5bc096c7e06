"""The flexible bus's settings, in parts named after what reads them."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field

from flexride.agents.flexbus.price_tuning import PriceTuningSettings
from flexride.agents.flexbus.tuned_planner import SearchSettings
from flexride.agents.forecast.settings import ForecastSettings
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.vdn_search.settings import ValueTrainingSettings
from flexride.core.errors import InputError
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.settings import Settings
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.heuristics.flexbus.anticipation.prices import PlanningPrices
from flexride.problems.config import ProblemConfig
from flexride.problems.flexbus.solvers import FlexBusSolverSettings


class FlexBusPlannerSettings(FlexBusSolverSettings):
    """The settings of the agents that plan again as the day goes on."""

    lookahead: float = Field(default=60.0, ge=0)
    """Minutes that a plan covers beyond the current period."""
    replan_iterations: int = Field(default=1000, ge=1)
    """Annealing iterations of `replan` after each new request. At the start of a period it makes
    ten times as many."""
    history: Path | None = None
    """A table of past days, or a folder of them, for the forecast, `scenarios` and `vdn-search`."""
    model: Path | None = None
    """A run folder of `train flexbus-search`, whose value `vdn-search` uses in place of the
    shipped one (also `--model`)."""
    forecast: ForecastSettings = ForecastSettings()
    search: SearchSettings = SearchSettings()
    prices: PlanningPrices = PlanningPrices()


class FlexBusTrainingSettings(Settings):
    """The settings that only `train` reads."""

    learns: Literal["day", "general", "value", "prices"] = "day"
    """What `train` learns: one `day`, a `general` policy, the `value` of `vdn-search`, or a
    planner's `prices`."""
    checkpoint_interval: int = Field(default=1000, ge=1)
    """Steps of VDN between two checkpoints. Each waits for its episode to end."""
    general: MultiDayVdnSettings = MultiDayVdnSettings()
    value: ValueTrainingSettings = ValueTrainingSettings()
    tuning: PriceTuningSettings = PriceTuningSettings()


class FlexBusConfig(
    FlexBusTrainingSettings, FlexBusEnvSettings, FlexBusPlannerSettings, ProblemConfig
):
    """All settings of the flexible bus."""

    problem: Literal["flexbus"] = "flexbus"

    def with_foresight(self, command: str) -> Self:
        """Return the settings with every request known from the start, as `command` needs."""
        if self.reveal not in (None, "start"):
            raise InputError(f"{command} knows every request; for reveal={self.reveal} use run")
        return self.replace(reveal="start")

    def instance(self) -> FlexBusInstance:
        """Return the day in the table, or the one that the environment generates for the seed."""
        return FlexBusDaySource(self).draw(np.random.default_rng(self.seed))
