"""The measurements behind Figures 1–5 of Sivagnanam et al."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from flexride.cli.assignments import merged
from flexride.core.booking.instance import make_instance
from flexride.core.booking.rules import BookingRequest, Window
from flexride.core.travel_times import TravelTimes
from flexride.envs.booking.settings import BOOKING_OBSERVATION_SETTINGS
from flexride.experiments.benchmarks.peers.problem import in_whole_numbers
from flexride.experiments.evaluation.suite import suite_episodes
from flexride.experiments.jobs.running import Record, require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.heuristics.booking.offline import compile_solvers, plan_day
from flexride.heuristics.booking.plans import make_plan
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.search.budget import Budget
from flexride.problems.agent_loading import make_agent
from flexride.problems.booking.config import BookingConfig
from flexride.problems.booking.spec import days_to_judge, env_for, play
from flexride.problems.presets import load_config
from flexride.problems.spec import Episode

OWN_SOLVERS, PEERS = ("anneal", "greedy-anneal"), ("vroom", "ortools")
ALONE, ALONE_SOLVED = "alone", "alone, then solved"
_QUICK = {"futures": 1, "hindsight_iterations": 50, "iterations": 500, "dqn": {"updates": 20}}
_QUICK_TRIPS = 20

Costs = dict[str, float | None]  # None where a peer has found no plan


class Study(NamedTuple):
    settings: Mapping[str, Any]
    agent: str
    seconds: float  # for each offline solver
    widths: tuple[int, ...] = (120, 180, 240)
    policies: int = 5
    curve_days: int = 5
    stages: tuple[int, ...] = (0, 1, 2, 4, 8, 12)  # episodes of training

    def quick(self) -> "Study":
        small = {} if self.settings.get("requests") else {"request_count": _QUICK_TRIPS}
        settings = merged(_QUICK | small, self.settings)
        return self._replace(settings=settings, policies=2, curve_days=2, stages=(0, 1, 2))

    def config(self, **changes: Any) -> BookingConfig:
        return BookingConfig.of({**self.settings, "threads": 1, **changes})


def run_study(
    study: Study,
    figures: Collection[int],
    episodes: int | None,
    out: Path | None,
    ray: str | None = None,
) -> dict[str, Any]:
    """Results by job. Those that `out` holds from a study with the same terms are kept."""
    config, workers = study.config(), Workers.of(BookingConfig.of(study.settings), ray)
    days = days_to_judge(config, [make_agent(study.agent, config)], episodes)
    plays = suite_episodes(config.seed, days)
    jobs: dict[str, Callable[[], Any]] = {}
    for at, episode in enumerate(plays if {1, 2, 3} & {*figures} else []):
        jobs[f"naive/{at}"] = partial(_naive, study, episode)
        jobs |= {f"{w}/{at}": partial(_chosen, study, episode, w) for w in study.widths}
    for policy in range(study.policies if {4, 5} & {*figures} else 0):
        played = plays[: study.curve_days]
        jobs[f"curve/{policy} on {len(played)}"] = partial(_curve, study, played, policy)
    terms = {"agent": study.agent, "seconds": study.seconds, "stages": list(study.stages)}
    terms |= config.model_dump(mode="json")
    compile_solvers()
    record = None if out is None else Record(out, terms)
    return require_all(run_jobs(jobs, workers, record, "studying"))


def _naive(study: Study, episode: Episode) -> Costs:
    config = study.config(broad_window=max(study.widths))
    windows, roads, _ = _booked(config, "naive", episode)
    return {name: _solved(study, name, config, roads, windows) for name in _solvers()}


def _chosen(study: Study, episode: Episode, width: int) -> Costs:
    config = study.config(broad_window=width)
    windows, roads, _ = _booked(config, study.agent, episode)
    costs = {name: _solved(study, name, config, roads, windows) for name in _solvers()}
    idle = study.config(broad_window=width, anytime_solver="insertion", future_iterations=0)
    windows, roads, costs[ALONE] = _booked(idle, study.agent, episode)
    return costs | {ALONE_SOLVED: _solved(study, config.final_solver, config, roads, windows)}


def _curve(study: Study, plays: list[Episode], policy: int) -> dict[str, list[float]]:
    """A network is trained from scratch, and plays the same days at each stage."""
    from flexride.agents.booking.scorer import ScoringAgent
    from flexride.problems.booking.training import make_trainer

    length = {"episodes": study.stages[-1], "episodes_at_once": 1}
    changes = {"seed": (study.config().seed + policy) % 2**31, "dqn": length, "threads": 1}
    config = load_config(
        "booking", merged(study.settings, changes | {"split": "train", "day": None})
    )
    trainer, curve = make_trainer(config), {}
    agent = ScoringAgent(
        trainer.scorer, {name: getattr(config, name) for name in BOOKING_OBSERVATION_SETTINGS}
    )
    env = env_for(agent, study.config())
    for episode in range(study.stages[-1] + 1):
        if episode > 0:
            trainer.advance()
        if episode in study.stages:
            curve[str(episode)] = [play(env, agent, each).plan.objective for each in plays]
    return curve


def _booked(
    config: BookingConfig, name: str, episode: Episode
) -> tuple[dict[BookingRequest, Window], TravelTimes, float]:
    """The windows that an agent promises, and the cost of its routes with no final solver."""
    config = config.model_copy(update={"final_solver": "insertion"})
    agent = make_agent(name, config)
    env = env_for(agent, config)
    cost, board = play(env, agent, episode).plan.objective, env.simulator.board
    return dict(zip(board.enquiries, board.windows, strict=True)), board.roads, cost


def _solvers() -> list[str]:
    return [*OWN_SOLVERS, *filter(find_spec, PEERS)]


def _solved(
    study: Study,
    solver: str,
    config: BookingConfig,
    roads: TravelTimes,
    windows: dict[BookingRequest, Window],
) -> float | None:
    """Every solver starts from nothing, and has the same time."""
    if solver not in PEERS:
        budget = Budget(seconds=study.seconds)
        own = RouteImprover(solver, config.annealer)
        plan = plan_day(config, roads, windows, own, budget, config.seed)
        budget.pass_on_ctrl_c()
        return plan.objective
    peer = import_module(f"flexride.experiments.benchmarks.peers.with_{solver}")
    instance = make_instance(config, roads, list(windows), list(windows.values()))
    orders = peer.solve(in_whole_numbers(instance), study.seconds, config.seed)
    return None if orders is None else make_plan(config, roads, windows, orders, {}).objective
