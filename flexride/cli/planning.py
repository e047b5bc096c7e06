"""The commands that make and check plans."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import flexride
from flexride.cli import options as opt
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.printing import printable
from flexride.core.reading.notes import collected_notes


@opt.with_settings(*opt.DATA, "model", "generate")
def run(
    settings: JsonObject,
    env: Annotated[
        str, Argument(help="flexbus, booking, dispatch or first-mile.", show_default=False)
    ],
    file: opt.File = None,
    agent: Annotated[str | None, Option(help=opt.AGENT_HELP)] = None,
    out: opt.PlanOut = None,
) -> None:
    """Play a day whose requests are revealed as time passes."""
    from flexride.problems.registry import problem_named

    settings = _with_table(settings, file)
    opt.guard_output(out, settings)
    spec = problem_named(env)
    agent = spec.default_agent(spec.configure(settings)) if agent is None else agent
    with collected_notes() as notes:
        plan = flexride.run(env, agent=agent, progress=True, **settings)
    _write_and_print(plan, agent, out, notes)


@opt.with_settings(*opt.DATA, "iterations", "start", "model", "generate")
def solve(
    settings: JsonObject,
    problem: opt.Problem,
    file: opt.File = None,
    solver: Annotated[str | None, Option(help=opt.SOLVER_HELP)] = None,
    time_limit: Annotated[float | None, Option(help="Seconds to search for.")] = None,
    out: opt.PlanOut = None,
) -> None:
    """Plan a day whose requests are all known in advance."""
    from flexride.problems.registry import problem_named

    settings = _with_table(settings, file)
    opt.guard_output(out, settings)
    spec = problem_named(problem)
    solver = solver or spec.default_solver(spec.configure(settings))
    with collected_notes() as notes:
        plan = flexride.solve(problem, solver=solver, time_limit=time_limit, **settings)
    _write_and_print(plan, solver, out, notes)


@opt.with_settings(*opt.DATA, "generate")
def check(
    settings: JsonObject,
    problem: opt.Problem,
    files: Annotated[list[Path], Argument(metavar="[FILE] PLAN", help="Request table and plan.")],
    as_json: opt.Json = False,
) -> None:
    """Check a plan against the rules, and recompute its figures. Exits 1 if it breaks one."""
    from flexride.problems.registry import problem_named

    if len(files) > 2:
        raise InputError("check takes one request table and one plan")
    table = files[0] if len(files) == 2 else None
    figures = flexride.check(problem, plan=files[-1], **_with_table(settings, table))
    if as_json:
        print(json.dumps(figures))
    else:
        problem_named(problem).table.print({"valid": figures})
    if figures.get("missed"):
        print(f"warning: required requests left unserved: {figures['missed']}", file=sys.stderr)


def _with_table(settings: JsonObject, file: Path | None) -> JsonObject:
    return settings | {"requests": file or settings.get("requests")}


def _write_and_print(
    plan: "flexride.Plan", name: str, out: Path | None, notes: Iterable[str]
) -> None:
    from flexride.problems.registry import problem_named

    if out is not None:
        plan.write(out)
    for note in notes:
        print(note, file=sys.stderr)
    problem = problem_named(plan.problem)
    problem.table.print({name: plan.metrics})
    if getattr(plan, "interrupted", False):
        print("interrupted: this is the best plan so far", file=sys.stderr)
    for remark in problem.remarks(plan):
        print(printable(remark), file=sys.stderr)
