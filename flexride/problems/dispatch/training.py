"""Training a policy that rebalances the fleet, on real days or in the built-in city."""

from typing import TYPE_CHECKING

from flexride.agents.dispatch.baselines import StayAgent
from flexride.agents.dispatch.rebalancer import Rebalancer
from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.fleet import write_fleet
from flexride.core.plan import Metrics
from flexride.core.requests import write_requests
from flexride.core.settings import Values
from flexride.envs.days import Episode
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.fleet import fleet_entries
from flexride.envs.dispatch.generator import DispatchDaySource
from flexride.envs.dispatch.settings import DispatchEnvSettings
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.episodes import compare_agents
from flexride.problems.runs import Run, TrainerSpec
from flexride.problems.validation import Validation, cost_on

if TYPE_CHECKING:
    from flexride.agents.dispatch.trainer import ZonePolicyTrainer

_VALIDATIONS = 8


class RebalancingTraining(TrainerSpec[DispatchConfig, "ZonePolicyTrainer"]):
    """Imitation and then PPO. The policy is compared with two rules beside the same dispatcher."""

    kind = "dispatch-policy"
    former_notes = frozenset({"hidden", "view"})

    def store_days(self, config: DispatchConfig, folder: RunFolder) -> DispatchConfig:
        policy, source = config.policy, DispatchDaySource(config)
        if config.foresight:
            raise InputError("a policy that is trained with foresight could not be used; unset it")
        if policy.steps % policy.batches or policy.steps == policy.batches:
            raise InputError("setting policy.steps must be policy.batches times 2 or more")
        # A day that is refused must not leave a folder.
        days = [source.day(Episode(0, name)).requests for name in source.days]
        if not days:
            source.day(Episode(0))
        for number, requests in enumerate(days):
            write_requests(folder.days / f"{number:04}.csv", requests)
        if config.fleet is not None:
            write_fleet(folder.fleet, fleet_entries(config))
        return config

    def stored_days(self, config: DispatchConfig, folder: RunFolder) -> Values:
        return {"requests": config.requests and folder.days, "fleet": config.fleet and folder.fleet}

    def make(self, run: Run[DispatchConfig], progress: bool) -> "ZonePolicyTrainer":
        from flexride.agents.dispatch.trainer import ZonePolicyTrainer

        config, policy = run.config, run.config.policy
        envs = [DispatchEnv("rgb_array", source=_days(config)) for _ in range(policy.parallel_days)]
        return ZonePolicyTrainer(envs, policy, config.rebalance, config.seed, config.torch_device())

    def baselines(self, run: Run[DispatchConfig]) -> dict[str, Metrics]:
        config = run.config
        agents: dict[str, tuple[Agent, DispatchConfig]] = {
            config.dispatcher: (StayAgent(), config),
            f"{config.dispatcher}-rebalance": (Rebalancer(config.rebalance), config),
        }
        return compare_agents(run.problem, agents, _episodes(config), progress=False)

    def validation(
        self, run: Run[DispatchConfig], trainer: "ZonePolicyTrainer"
    ) -> Validation | None:
        if not (episodes := _episodes(run.config)):
            return None
        cost = cost_on(episodes, run.problem, trainer, run.config)
        return Validation(cost, run.baselines, _VALIDATIONS)

    def results(
        self, run: Run[DispatchConfig], trainer: "ZonePolicyTrainer", progress: bool
    ) -> JsonObject:
        agents = {"policy": (trainer.agent(), run.config)}
        policy = compare_agents(run.problem, agents, _episodes(run.config), progress)
        return {"comparison": run.baselines | policy}

    def load_agent(self, run: Run[DispatchConfig], config: DispatchConfig) -> Agent:
        from flexride.agents.dispatch.policy import ZonePolicyAgent

        return ZonePolicyAgent.from_checkpoint(run.read_checkpoint(), config.torch_device(1))


def _episodes(config: DispatchConfig) -> list[Episode]:
    return _days(config).validation_episodes(config.held_out_days)


def _days(config: DispatchConfig) -> DispatchDaySource:
    return DispatchDaySource(config.part(DispatchEnvSettings), config.held_out_days)
