"""The Python functions behind the commands.

Each turns its keywords into one typed config, and imports the rest only when it is called.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

from flexride.agents.replay_buffer import Arrays
from flexride.agents.run_folder import RunFolder
from flexride.core.data_settings import DataSettings
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath, refuse_overwriting_inputs, require_writable
from flexride.core.plan import Metrics, Plan, read_plan
from flexride.core.progress import progress_bar
from flexride.envs.days import Episode
from flexride.problems.agent_loading import (
    Agents,
    AgentSource,
    config_with_arguments,
    make_agent,
    name_of,
)
from flexride.problems.episodes import play_episode
from flexride.problems.presets import load_config
from flexride.problems.registry import DEFAULT_PROBLEM, problem_named
from flexride.problems.tasks import configure, task_named, task_names
from flexride.problems.wrappers import Wrappers


def solve(
    problem: str,
    requests: StrPath | None = None,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    **settings: object,
) -> Plan:
    """Plan a day whose requests are all known in advance.

    Args:
        problem: The problem's name, such as "darp".
        requests: A request table or benchmark file. Without one, the seed's day is generated.
        solver: One of the problem's solvers. Without one, its default is taken.
        time_limit: Seconds to search for. Compiling does not count.
        **settings: The problem's settings, with a dictionary for a group.

    Returns:
        The checked plan.

    Raises:
        InputError: A file, a name or a setting is wrong.
    """
    spec = problem_named(problem)
    return spec.solve(spec.configure({"requests": requests, **settings}), solver, time_limit)


def run(
    env: str,
    requests: StrPath | None = None,
    *,
    agent: AgentSource | None = None,
    progress: bool = False,
    **settings: object,
) -> Plan:
    """Let an agent play a day whose requests are revealed as time passes.

    Args:
        env: The problem's name, such as "flexbus".
        requests: A request table. Without one, the seed's day is generated.
        agent: An agent, its class, a name, a run folder, `module:Class` or `file.py:Class`.
            A text may end with arguments, as in `replan(lookahead=30)`. A class gets them by
            `functools.partial`.
        progress: Whether to show a progress bar.
        **settings: The problem's settings.

    Returns:
        The checked plan of what was driven.

    Raises:
        InputError: A file, a name or a setting is wrong.
    """
    spec = problem_named(env)
    config = spec.configure({"requests": requests, **settings})
    agent = spec.default_agent(config) if agent is None else agent
    if spec.has_rolling_horizon:
        with progress_bar("driving", progress) as report:
            return spec.play_rolling_horizon(config, name_of(agent), report)
    config = config_with_arguments(agent, config)
    env_spec, player = spec.require_env(), make_agent(agent, config)
    world, episode = env_spec.make_for(player, config), Episode(config.seed, config.day)
    with progress_bar("driving", progress) as report:
        plan = play_episode(spec, world, player, episode, report).plan
    return spec.with_scene(config, env_spec.instance(world, episode), plan)


def check(
    problem: str, requests: StrPath | None, plan: Plan | StrPath, **settings: object
) -> Metrics:
    """Check a plan against the rules, in plain Python that shares no code with the solvers.

    Args:
        problem: The problem's name.
        requests: The request table, or None for a generated day.
        plan: A plan or a plan file.
        **settings: The settings with which the plan was made.

    Returns:
        The plan's metrics, computed afresh.

    Raises:
        BrokenPlanError: The plan breaks a rule.
        InputError: A file or a setting is wrong.
    """
    spec = problem_named(problem)
    config = spec.configure({"requests": requests, **settings})
    return spec.check_stored(config, plan if isinstance(plan, Plan) else read_plan(plan))


def evaluate(
    env: str | None = None,
    agents: Agents = (),
    *,
    task: str | None = None,
    episodes: int | None = None,
    gap: bool = True,
    wrappers: Wrappers = (),
    decision_limit: float | None = None,
    out: StrPath | None = None,
    ray: str | None = None,
    progress: bool = False,
    **settings: object,
) -> dict[str, JsonObject]:
    """Compare agents on the same test days.

    Args:
        env: The problem's name. A `task` needs none.
        agents: A list of agents, each in any form that `run` takes, or a folder of runs. A text may
            start with a label, as in `mine=runs/a`, and those with one label count as one agent.
            Or a dictionary that has an agent, or a list of its runs, for each label.
        task: One of `tasks()`, beside whose reference scores the agents are ranked.
        episodes: Episodes for each agent. The default is 10 generated days, or the test days of a
            table or task.
        gap: Whether to solve each day with foresight too.
        wrappers: A list of environment wrappers for your own agents, the innermost first. Each is
            a class or function that takes an environment, or its name. Or a dictionary that has
            such a list for some labels, which may be those of built-in agents.
        decision_limit: The seconds of one decision after which an episode fails. The default is
            600 for your own agents, and no limit for built-in agents and run folders.
        out: A folder that keeps finished episodes, so that they are not played again, and the
            results in `results.json`.
        ray: The address of a running Ray cluster to play on.
        progress: Whether to show a progress bar.
        **settings: The problem's settings. `threads` is the number of processes.

    Returns:
        For each agent's name: its `episodes`, their `mean`, `standard_error` and `scores`, its
        paired differences `against` earlier agents, its `failures`, what it `read` of the
        environment, whether it is a task's stored `reference`, and the `suite` of days.

    Raises:
        InputError: A file, a name or a setting is wrong, or an agent was trained on a test day.
    """
    from flexride.experiments.evaluation.comparison import EvaluationOptions, evaluate_agents
    from flexride.experiments.evaluation.tasks import evaluate_on_task

    options = EvaluationOptions(episodes, gap, out, ray, progress, wrappers, decision_limit)
    if task is None:
        return evaluate_agents(configure(env, None, settings), agents, options)
    (found := task_named(task)).require_problem(env)
    return evaluate_on_task(found, settings, agents, options)


def tasks() -> dict[str, JsonObject]:
    """List the named tasks, on which `evaluate` ranks an agent beside stored reference scores.

    Returns:
        For each task's name: its `problem`, `description` and number of test `days`, the `settings`
        that make its environment, the mean objectives of its `references`, and what those were
        `made_with`.
    """
    from flexride.experiments.evaluation.tasks import describe_task

    return {name: describe_task(task_named(name)) for name in task_names()}


def check_agent(
    env: str | None = None,
    agent: AgentSource | None = None,
    *,
    task: str | None = None,
    wrappers: Wrappers = (),
    decision_limit: float | None = None,
    **settings: object,
) -> None:
    """Play a few training days, to check that an agent is legal, repeatable and has no foresight.

    Args:
        env: The problem's name. A `task` needs none.
        agent: The agent, in any form that `run` takes.
        task: One of `tasks()`, whose settings are taken.
        wrappers: Environment wrappers, as for `evaluate`.
        decision_limit: The seconds that one decision may take, as for `evaluate`.
        **settings: The problem's settings.

    Raises:
        AgentError: The agent fails. The message lists all that is wrong.
    """
    from flexride.experiments.evaluation.conformance import check_conformance

    fast = problem_named(configure(env, task, {}).problem).require_env().fast_settings
    if agent is None:
        raise InputError("name the agent to check")
    check_conformance(configure(env, task, {**fast, **settings}), agent, wrappers, decision_limit)


def demonstrations(
    env: str | None = None,
    agent: AgentSource | None = None,
    *,
    task: str | None = None,
    episodes: int = 10,
    out: StrPath | None = None,
    progress: bool = False,
    **settings: object,
) -> Arrays:
    """Record an expert's episodes on training days, for imitation or offline learning.

    Args:
        env: The problem's name. A `task` needs none.
        agent: The expert, in any form that `run` takes. Without one, the default agent plays.
        task: One of `tasks()`, whose settings are taken.
        episodes: The number of episodes.
        out: A `.npz` file to write the arrays to.
        progress: Whether to show a progress bar.
        **settings: The problem's settings.

    Returns:
        Arrays by name, with the steps of one episode after those of another.

    Raises:
        InputError: A setting is wrong, or the expert's actions do not fit in an array.
    """
    from flexride.experiments.evaluation.demonstrations import record_demonstrations

    return record_demonstrations(configure(env, task, settings), agent, episodes, out, progress)


def train(
    config: StrPath = DEFAULT_PROBLEM,
    *,
    out: StrPath | None = None,
    progress: bool = False,
    **settings: object,
) -> Path:
    """Train an agent, and compare it with baselines.

    Args:
        config: A preset, a TOML file of settings, or the name of a problem.
        out: The run folder to make. The default is a new one under `runs`.
        progress: Whether to show progress bars.
        **settings: Settings that override those of `config`.

    Returns:
        The run folder.

    Raises:
        InputError: A file or a setting is wrong, or `out` is not empty.
    """
    from flexride.experiments.training import resume_run, start_run

    folder = RunFolder(out or f"runs/{Path(config).stem}-{datetime.now():%Y%m%d-%H%M%S}")
    start_run(load_config(config, settings), folder)
    return resume_run(folder.path, progress=progress)


def resume(
    run: StrPath, *, device: str | None = None, threads: int | None = None, progress: bool = False
) -> Path:
    """Continue a training run from its last checkpoint.

    Args:
        run: The run folder.
        device: Another device than the run's.
        threads: Another number of threads than the run's.
        progress: Whether to show progress bars.

    Returns:
        The run folder.

    Raises:
        InputError: The folder holds no run, or the run's days have changed.
    """
    from flexride.experiments.training import resume_run

    return resume_run(run, device, threads, progress)


def sweep(
    config: StrPath = DEFAULT_PROBLEM,
    *,
    out: StrPath,
    vary: Mapping[str, Sequence[object]] | None = None,
    seeds: int = 1,
    ray: str | None = None,
    progress: bool = False,
    **settings: object,
) -> dict[str, JsonObject]:
    """Train with several seeds for each combination of some settings.

    Args:
        config: A preset, a TOML file of settings, or the name of a problem.
        out: The folder of the runs. Those that have finished are not trained again.
        vary: The values to try by setting, such as `{"vdn.hidden": [32, 64]}`.
        seeds: Runs of each combination, with seeds from `seed` on.
        ray: The address of a running Ray cluster to train on.
        progress: Whether to show a progress bar.
        **settings: Settings that override those of `config`. `threads` is the number of processes.

    Returns:
        For each combination: its `settings`, its `runs`, their `failures`, the learner's `scores`,
        `mean` and `standard_error` over those that finished, and its `rank`. For VDN on one day,
        `polished` has the same three for the plan after the VND, and for shifts `forest` has.

    Raises:
        InputError: A setting is wrong, or `out` holds a run with other settings.
    """
    from flexride.experiments.sweeps import run_sweep

    return run_sweep(config, settings, Path(out), vary or {}, seeds, ray, progress)


def fit(
    requests: StrPath, *, out: StrPath, stops: int = 100, credit: str = "", **settings: object
) -> str:
    """Fit a scenario of the flexible bus to the training days of a table, and write it.

    Args:
        requests: A table of days, or a folder of tables.
        out: The scenario file to write. It is played with the setting `scenario`.
        stops: The most stops that it may have, with the depots.
        credit: A sentence for the file that credits the owners of the data.
        **settings: The flexible bus's settings, such as `network`, `depot` and `train_days`.

    Returns:
        A line that describes the scenario.

    Raises:
        InputError: A file or a setting is wrong, or the table has too few trips.
    """
    spec, settings = problem_named(DEFAULT_PROBLEM), {**settings, "requests": requests}
    require_writable(out)
    refuse_overwriting_inputs(Path(out), settings)
    return spec.fit_scenario(spec.configure(settings), Path(out), stops, credit)


def inspect(file: StrPath, **settings: object) -> JsonObject:
    """Show how flexride reads a table, network, benchmark file or plan.

    Args:
        file: The file.
        **settings: The settings for reading it.

    Returns:
        What `flexride inspect --json` prints, such as the columns, the days and the bad rows.

    Raises:
        InputError: The file cannot be read.
    """
    from flexride.core.reading.summary import summarise_file

    return summarise_file(Path(file), DataSettings.of(settings))


def report(
    *sources: Plan | Mapping[str, JsonObject] | StrPath,
    out: StrPath,
    figure: str | None = None,
    **settings: object,
) -> Path:
    """Show a plan, some training runs, or the results of an evaluation in one file.

    Args:
        *sources: A plan or a plan file; or run folders; or what `evaluate` has returned or stored.
        out: The file to write. Its suffix is .html, or for a plan also .csv, .geojson or .gif.
            For results it is .csv, .md or .tex for tables, and .pdf, .png or .svg for figures.
        figure: "cost" or "profiles", to draw only one of the two figures of results.
        **settings: Those of `check`, for a plan without a scene. `network` adds roads to any plan.

    Returns:
        The path of the report.

    Raises:
        InputError: A source, the suffix or a setting is wrong.
    """
    from flexride.reports.writing import write_report

    given = {key: value for key, value in settings.items() if value is not None}
    return write_report(sources, Path(out), given, figure)
