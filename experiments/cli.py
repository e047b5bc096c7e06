"""The `flexride` command. It imports little until a command runs, so that `--help` is quick."""

import json
import sys
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

import flexride
from flexride.core.errors import BrokenPlanError, InputError
from flexride.core.files import read_json, require_writable
from flexride.core.plan import Plan
from flexride.experiments import options as opt
from flexride.experiments.cli_bench import bench
from flexride.experiments.cli_study import study
from flexride.experiments.presets import load_config
from flexride.experiments.problems import configure, gym_named, problem_named
from flexride.experiments.tables import print_figures, print_summaries

app = Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def main() -> None:
    try:
        app(prog_name="flexride")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPlanError as error:
        print(f"broken: {error}", file=sys.stderr)
        sys.exit(1)


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """A gym and agent suite for on-demand transit."""
    if version:
        print(installed_version("flexride"))
        raise Exit


def _trained_problem(arguments: dict[str, Any]) -> str:
    return str(load_config(arguments["config"] or "flexbus", {}).problem)


@app.command()
@opt.with_settings("requests", *opt.DATA, problem=_trained_problem)
def train(
    settings: dict[str, Any],
    config: Annotated[
        str | None, Argument(help="A preset, such as flexbus or booking, or a TOML file.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run folder to make.")] = None,
    resume: Annotated[Path | None, Option(help="A run folder to continue.")] = None,
) -> None:
    """Train an agent, and compare it with the baselines."""
    from flexride.experiments.run_folder import RunFolder

    if resume is not None:
        if config or out or settings.keys() - {"device", "threads"}:
            raise InputError(
                "--resume keeps the run's settings; it takes only --device and --threads"
            )
        folder = RunFolder(flexride.resume(resume, progress=True, **settings))
    elif config is not None:
        folder = RunFolder(flexride.train(config, out=out, progress=True, **settings))
    else:
        raise InputError(
            "name a preset or TOML file, as in `flexride train flexbus`, or --resume RUN"
        )
    if comparison := read_json(folder.metrics)["comparison"]:
        same_day = getattr(folder.config(), "learns", None) == "day"
        days = "the day that was trained on" if same_day else "days that were held out"
        print(f"On {days} (a lower objective is better):\n")
        print_figures(comparison)
    print(f"\nRun folder:  {folder.path}\nTensorBoard: tensorboard --logdir {folder.tensorboard}")


@app.command("eval")
@opt.with_settings("requests", *opt.DATA)
def evaluate(
    settings: dict[str, Any],
    env: opt.Env,
    agent: Annotated[list[str], Option(help=f"{opt.AGENT_HELP} Repeatable.")],
    episodes: opt.Episodes = None,
    as_json: opt.Json = False,
) -> None:
    """Compare agents on the same days."""
    results = flexride.evaluate(env, agent, episodes=episodes, progress=True, **settings)
    if as_json:
        print(json.dumps(results))
    else:
        print_summaries(results)


@app.command()
@opt.with_settings(*opt.DATA)
def run(
    settings: dict[str, Any],
    env: opt.Env,
    file: opt.File = None,
    agent: Annotated[str | None, Option(help=opt.AGENT_HELP)] = None,
    out: opt.PlanOut = None,
) -> None:
    """Play a day whose requests are revealed as time passes."""
    settings = _with_table(settings, file)
    _guard_output(out, settings)
    agent = gym_named(env).default_agent if agent is None else agent
    _deliver(flexride.run(env, agent=agent, progress=True, **settings), agent, out)


@app.command()
@opt.with_settings(*opt.DATA, "fleet", "iterations", "start")
def solve(
    settings: dict[str, Any],
    problem: opt.Problem,
    file: opt.File = None,
    solver: Annotated[
        str | None,
        Option(help=opt.SOLVER_HELP),
    ] = None,
    time_limit: Annotated[float | None, Option(help="Seconds to search for.")] = None,
    out: opt.PlanOut = None,
) -> None:
    """Plan a day of which every request is known."""
    settings = _with_table(settings, file)
    _guard_output(out, settings)
    solver = solver or problem_named(problem).default_solver(configure(problem, settings))
    _deliver(flexride.solve(problem, solver=solver, time_limit=time_limit, **settings), solver, out)


@app.command()
@opt.with_settings(*opt.DATA, "fleet")
def check(
    settings: dict[str, Any],
    problem: opt.Problem,
    files: Annotated[list[Path], Argument(metavar="[FILE] PLAN", help="Request table and plan.")],
    as_json: opt.Json = False,
) -> None:
    """Check a plan against the rules, and recompute its figures. Exits 1 if it breaks one."""
    if len(files) > 2:
        raise InputError("check takes one request table and one plan")
    table = files[0] if len(files) == 2 else None
    figures = flexride.check(problem, plan=files[-1], **_with_table(settings, table))
    if as_json:
        print(json.dumps(figures))
    else:
        print_figures({"valid": figures})
    if figures.get("missed"):
        print(f"warning: required requests left unserved: {figures['missed']}", file=sys.stderr)


app.command()(bench)
app.command()(study)


def _with_table(settings: dict[str, Any], file: Path | None) -> dict[str, Any]:
    return settings | {"requests": file or settings.get("requests")}


def _guard_output(out: Path | None, settings: dict[str, Any]) -> None:
    if out is not None:
        require_writable(out)
        inputs = [settings.get(key) for key in ("requests", "network", "fleet", "history")]
        inputs.append(settings.get("forecast", {}).get("table"))
        if out.resolve() in [Path(str(path)).resolve() for path in inputs if path]:
            raise InputError(f"{out} is an input; choose another --out")


def _deliver(plan: Plan, name: str, out: Path | None) -> None:
    if out is not None:
        plan.write(out)
    print_figures({name: plan.metrics})
    if plan.problem != "flexbus":
        _explain_routes(plan)
    elif missed := [
        entry.request for entry in plan.unserved if entry.reason == "missed reservation"
    ]:
        print(
            f"warning: missed reservations: {', '.join(missed)}. To serve them, check --depot, "
            "add --vehicles, or close later with --set closes=HH:MM",
            file=sys.stderr,
        )


def _explain_routes(plan: Plan) -> None:
    if getattr(plan, "interrupted", False):
        print("interrupted: this is the best plan so far", file=sys.stderr)
    by_reason: dict[str, list[str]] = {}
    for entry in plan.unserved:
        by_reason.setdefault(entry.reason, []).append(entry.request)
    for reason, names in by_reason.items():
        print(f"unserved: request {', '.join(names)}: {reason}", file=sys.stderr)
