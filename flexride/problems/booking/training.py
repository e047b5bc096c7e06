"""Training booking's cost network, on the first days of a table or in the built-in town."""

from typing import TYPE_CHECKING

from flexride.agents.protocol import Agent
from flexride.agents.run_folder import REMEDY, RunFolder
from flexride.core.booking.days import write_booking_days
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics
from flexride.core.settings import Values
from flexride.envs.booking import BookingEnv
from flexride.envs.booking.generator import BookingDaySource
from flexride.envs.booking.settings import BookingEnvSettings
from flexride.envs.days import Episode, validation_seed
from flexride.problems.booking.agents import AGENTS, scoring_agent
from flexride.problems.booking.config import BookingConfig
from flexride.problems.episodes import compare_agents
from flexride.problems.runs import Run, TrainerSpec
from flexride.problems.validation import Validation, cost_on

if TYPE_CHECKING:
    from flexride.agents.booking.trainer import ScorerTrainer

_VALIDATIONS = 5  # few, since a day takes seconds


class BookingTraining(TrainerSpec[BookingConfig, "ScorerTrainer"]):
    """Any of the three algorithms, since all of them train the same network."""

    kind = "booking-scorer"
    former_notes = frozenset({"shape", "view"})
    filled_in = ("train_days",)

    def store_days(self, config: BookingConfig, folder: RunFolder) -> BookingConfig:
        if config.day is not None or config.split != "train":
            raise InputError(
                "booking trains on the first days of a table; --set train_days=N says how many"
            )
        make_trainer(config)  # Settings that it refuses must not leave a folder.
        source = BookingDaySource(config)
        past = {str(number): list(day) for number, day in enumerate(source.demand.days)}
        write_booking_days(folder.history, past, config.broad_window)
        if not source.days:
            return config
        write_booking_days(folder.requests, source.days, config.broad_window)
        return config.replace(train_days=len(source.training))

    def stored_days(self, config: BookingConfig, folder: RunFolder) -> Values:
        return {"history": folder.history, "requests": config.requests and folder.requests}

    def make(self, run: Run[BookingConfig], progress: bool) -> "ScorerTrainer":
        if run.folder.read_digests() is None and run.original_config.history is None:
            _require_whole_history(run)
        return make_trainer(run.config)

    def baselines(self, run: Run[BookingConfig]) -> dict[str, Metrics]:
        return _baselines_on(_held_out(run.config), run)

    def validation(self, run: Run[BookingConfig], trainer: "ScorerTrainer") -> Validation | None:
        """Play generated days, or a table's last training days, since the others are test days."""
        config = run.config.replace(reward="final")
        if not (count := config.held_out_days):
            return None
        if config.requests is None:
            episodes, baselines = _held_out(config), run.baselines
        else:
            last = BookingDaySource(config).names("train")[-count:]
            episodes = [Episode(validation_seed(at), name) for at, name in enumerate(last)]
            baselines = _baselines_on(episodes, run)
        return Validation(cost_on(episodes, run.problem, trainer, config), baselines, _VALIDATIONS)

    def results(
        self, run: Run[BookingConfig], trainer: "ScorerTrainer", progress: bool
    ) -> JsonObject:
        config = run.config.replace(reward="final")
        agents = {str(config.algorithm): (trainer.agent(), config)}
        learner = compare_agents(run.problem, agents, _held_out(config), progress)
        return {"comparison": run.baselines | learner}

    def load_agent(self, run: Run[BookingConfig], config: BookingConfig) -> Agent:
        """Make the run's agent. It brings its past days, unless it works at another depot."""
        history = {"history": run.folder.history} if run.config.base == config.base else {}
        if history:
            run.folder.require_whole(run.folder.history)
        return scoring_agent(run.read_checkpoint(), config, history)


def _held_out(config: BookingConfig) -> list[Episode]:
    return BookingDaySource(config).validation_episodes(config.held_out_days)


def _baselines_on(episodes: list[Episode], run: Run[BookingConfig]) -> dict[str, Metrics]:
    config = run.config.replace(reward="final", futures=0)
    agents = {name: (AGENTS[name](config), config) for name in ("naive", "cheapest")}
    return compare_agents(run.problem, agents, episodes, progress=False)


def _require_whole_history(run: Run[BookingConfig]) -> None:
    """Count the past days' trips again, for a run of the first release, which has no digests."""
    stored, expected = (
        list(map(len, BookingDaySource(config).demand.days))
        for config in (run.config, run.config.replace(history=None))
    )
    if stored != expected:
        raise InputError(
            f"{run.folder.history}: has {sum(stored)} trips, and the run's days have "
            f"{sum(expected)}, so a file is cut short; {REMEDY}"
        )


def make_trainer(config: BookingConfig) -> "ScorerTrainer":
    def make_env() -> BookingEnv:
        return BookingEnv(source=BookingDaySource(config.part(BookingEnvSettings)))

    device, algorithm = config.torch_device(threads=1), config.algorithm
    if algorithm != "dqn":
        from flexride.agents.booking.sb3 import BookingSb3Trainer

        return BookingSb3Trainer(
            algorithm, make_env(), config.scorer, config.sb3, config.seed, device
        )
    from flexride.agents.booking.dqn import BookingDqnTrainer

    if config.reward != "shaped":
        raise InputError('dqn learns from shaped costs; set reward to "shaped"')
    envs = [make_env() for _ in range(min(config.threads, config.dqn.episodes_at_once))]
    return BookingDqnTrainer(envs, config.scorer, config.dqn, config.seed, device)
