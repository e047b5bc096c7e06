"""The commands that make and check plans."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import flexride
from flexride.cli import options as opt
from flexride.core.errors import InputError


@opt.with_settings(*opt.DATA, "generate")
def run(
    settings: dict[str, Any],
    env: opt.Env,
    file: opt.File = None,
    agent: Annotated[str | None, Option(help=opt.AGENT_HELP)] = None,
    out: opt.PlanOut = None,
) -> None:
    """Play a day whose requests are revealed as time passes."""
    from flexride.problems.registry import configure, default_agent

    settings = _with_table(settings, file)
    opt.guard_output(out, settings)
    agent = default_agent(env, configure(env, settings)) if agent is None else agent
    _deliver(flexride.run(env, agent=agent, progress=True, **settings), agent, out)


@opt.with_settings(*opt.DATA, "iterations", "start", "model", "generate")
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
    from flexride.problems.registry import configure, problem_named

    settings = _with_table(settings, file)
    opt.guard_output(out, settings)
    solver = solver or problem_named(problem).default_solver(configure(problem, settings))
    _deliver(flexride.solve(problem, solver=solver, time_limit=time_limit, **settings), solver, out)


@opt.with_settings(*opt.DATA, "generate")
def check(
    settings: dict[str, Any],
    problem: opt.Problem,
    files: Annotated[list[Path], Argument(metavar="[FILE] PLAN", help="Request table and plan.")],
    as_json: opt.Json = False,
) -> None:
    """Check a plan against the rules, and recompute its figures. Exits 1 if it breaks one."""
    from flexride.experiments.tables import print_figures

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


def _with_table(settings: dict[str, Any], file: Path | None) -> dict[str, Any]:
    return settings | {"requests": file or settings.get("requests")}


def _deliver(plan: "flexride.Plan", name: str, out: Path | None) -> None:
    from flexride.experiments.tables import print_figures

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


def _explain_routes(plan: "flexride.Plan") -> None:
    if getattr(plan, "interrupted", False):
        print("interrupted: this is the best plan so far", file=sys.stderr)
    by_reason: dict[str, list[str]] = {}
    for entry in plan.unserved:
        by_reason.setdefault(entry.reason, []).append(entry.request)
    for reason, names in by_reason.items():
        print(f"unserved: request {', '.join(names)}: {reason}", file=sys.stderr)
    for lapse in ("broken_promises", "late_requests", "late_vehicles"):
        if names := getattr(plan, lapse, []):
            print(f"{lapse.replace('_', ' ')}: {', '.join(names)}", file=sys.stderr)
