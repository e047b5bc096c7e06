"""The commands that evaluate, check and record agents."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import flexride
from flexride.cli import options as opt
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.printing import print_table

_FORMS = "Give it arguments and a label as in 'LABEL=NAME(KEY=VALUE, KEY=VALUE)'."
_Env = Annotated[
    str | None,
    Argument(help="flexbus, booking or dispatch. A --task needs none.", show_default=False),
]
_Task = Annotated[str | None, Option(metavar="NAME", help="Take the settings of this task.")]
_Wrappers = Annotated[
    list[str] | None,
    Option(
        metavar="FILE.py:NAME",
        help="An environment wrapper for your own agents, or with LABEL= for that one. Repeatable.",
    ),
]
_DecisionLimit = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="An episode fails if a decision takes longer. The default is 600 for your own agents.",
    ),
]


def _problem(arguments: JsonObject) -> str:
    from flexride.problems.tasks import configure

    return configure(arguments["env"], arguments["task"], {}).problem


def _checked_problem(arguments: JsonObject) -> str:
    """Take the one argument that follows `check-agent --task` for the agent."""
    is_agent = arguments["task"] is not None and arguments["agent"] is None
    return _problem(arguments | {"env": None} if is_agent else arguments)


@opt.with_settings("requests", *opt.DATA, "model", problem=_problem)
def evaluate(
    settings: JsonObject,
    env: _Env = None,
    agent: Annotated[
        list[str] | None,
        Option(help=f"{opt.AGENT_HELP} {_FORMS} Runs with one label are one agent. Repeatable."),
    ] = None,
    task: Annotated[
        str | None, Option(metavar="NAME", help="Rank beside this task's reference scores.")
    ] = None,
    episodes: opt.Episodes = None,
    gap: Annotated[bool, Option(help="Also solve each day with foresight.")] = True,
    wrapper: _Wrappers = None,
    decision_limit: _DecisionLimit = None,
    out: Annotated[
        Path | None, Option(help="A folder that keeps finished episodes, and the results.")
    ] = None,
    export: Annotated[
        list[Path] | None,
        Option(help="Write a .csv, .md or .tex table, or a .pdf, .png or .svg figure. Repeatable."),
    ] = None,
    ray: opt.Ray = None,
    as_json: opt.Json = False,
) -> None:
    """Compare agents on the same days. Exits 1 if one of them fails."""
    from flexride.problems.registry import problem_named
    from flexride.reports.export import export_results, require_exportable
    from flexride.reports.leaderboard import print_leaderboard

    if not agent and task is None:
        raise InputError("name an agent with --agent")
    for path in export or ():
        require_exportable(path)
        opt.guard_output(path, settings)
    with redirect_stdout(sys.stderr):  # An agent may print.
        results = flexride.evaluate(
            env,
            agent or (),
            task=task,
            episodes=episodes,
            gap=gap,
            wrappers=wrapper or (),
            decision_limit=decision_limit,
            out=out,
            ray=ray,
            progress=True,
            **settings,
        )
    problem = problem_named(_problem({"env": env, "task": task}))
    print(json.dumps(results)) if as_json else print_leaderboard(results, problem)
    for path in export or ():
        export_results(results, problem, path)
    if any(result["failures"] for result in results.values()):
        raise Exit(1)


def tasks(
    names: Annotated[
        list[str] | None, Argument(help="Only these tasks.", show_default=False)
    ] = None,
    regenerate: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Play the reference agents again, and write their scores."),
    ] = None,
    threads: Annotated[int, Option(help="Cores to use.")] = 1,
    as_json: opt.Json = False,
) -> None:
    """List the named tasks, on which `eval --task` ranks an agent."""
    from flexride.experiments.evaluation.tasks import describe_task, regenerate_scores
    from flexride.problems.tasks import task_named, task_names

    chosen = list(map(task_named, names or task_names()))
    if regenerate is not None:
        for task in chosen:
            regenerate_scores(task, regenerate, threads, progress=True)
            print(regenerate / f"{task.name}.json", flush=True)
        return
    described = {task.name: describe_task(task) for task in chosen}
    if as_json:
        print(json.dumps(described))
        return
    rows = []
    for name, each in described.items():
        best, score = next(iter(each["references"].items()))
        rows.append([name, each["description"], str(each["days"]), best, f"{score:.2f}"])
    print_table(["task", "service", "test days", "best reference", "its mean objective"], rows)


@opt.with_settings("requests", *opt.DATA, "model", problem=_checked_problem)
def check_agent(
    settings: JsonObject,
    env: _Env = None,
    agent: Annotated[
        str | None, Argument(help=f"{opt.AGENT_HELP} {_FORMS}", show_default=False)
    ] = None,
    task: _Task = None,
    wrapper: _Wrappers = None,
    decision_limit: _DecisionLimit = None,
) -> None:
    """Check that an agent keeps to the rules. Exits 1 if not."""
    if agent is None and task is not None:
        env, agent = None, env
    flexride.check_agent(
        env, agent, task=task, wrappers=wrapper or (), decision_limit=decision_limit, **settings
    )
    print(f"{agent} passes: it is legal and repeatable, and uses no unrevealed request.")


@opt.with_settings("requests", *opt.DATA, "model", problem=_problem)
def demos(
    settings: JsonObject,
    out: Annotated[Path, Option(help="The .npz file to write.")],
    env: _Env = None,
    agent: Annotated[str | None, Option(help=f"{opt.AGENT_HELP} {_FORMS}")] = None,
    task: _Task = None,
    episodes: Annotated[int, Option(help="Training days to play.")] = 10,
) -> None:
    """Write an expert's episodes as arrays, for imitation or offline learning."""
    opt.guard_output(out, settings)
    arrays = flexride.demonstrations(
        env, agent, task=task, episodes=episodes, out=out, progress=True, **settings
    )
    print(f"{out}: {len(arrays['rewards']):,} steps of {episodes} episodes")
