"""The command line's options, which mean the same in every command."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from flexride.core.errors import InputError
from flexride.core.files import JsonObject, refuse_overwriting_inputs, require_writable

Command = Callable[..., None]

_TABLE_HELP = "A request table. Without one, days are generated."
AGENT_HELP = (
    "A built-in or installed agent, a run folder, module:Class or file.py:Class. Built in, with "
    "the default first: for flexbus vnd, any other solver, replan, replan-tuned, scenarios, "
    "vdn-search, vdn-pretrained, random or urgent; "
    "for booking dqn, naive, random, cheapest or lookahead; for dispatch rtcg-rebalance, "
    "rtcg, rtcg-paper, insertion, insertion-rebalance or random; for first-mile any solver."
)
SOLVER_HELP = (
    "The solver, with the default first: for flexbus anneal, insertion, vnd, vdn, ga, vns or "
    "milp; for darp and pdptw anneal or insertion; for booking anneal, greedy-anneal, greedy or "
    "insertion; for dispatch any agent but random; for shifts anneal, cg, cg-near, cg-rf, cg-gnn "
    "or milp; for first-mile bp, cg, alns or milp."
)

Env = Annotated[str, Argument(help="flexbus, booking or dispatch.", show_default=False)]
Problem = Annotated[
    str,
    Argument(
        help="flexbus, booking, dispatch, shifts, first-mile, darp or pdptw.", show_default=False
    ),
]
File = Annotated[Path | None, Argument(help=_TABLE_HELP)]
PlanOut = Annotated[Path | None, Option(help="Where to write the plan.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Quick = Annotated[bool, Option("--quick", help="Run a small version, which is no measurement.")]
Episodes = Annotated[
    int | None, Option(help="Episodes for each agent. The default is 10, or a table's test days.")
]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="Use this running Ray cluster.")]

READING = ("columns", "centroids", "skip_bad_rows")
DATA = ("network", "depot", "vehicles", "fleet", "day", "scenario", *READING)
_SHARED: dict[str, object] = {
    "requests": Annotated[Path | None, Option(help=_TABLE_HELP)],
    "network": Annotated[
        Path | None, Option(help="Link table, GMNS folder, TNTP, GraphML, matrix or OSRM table.")
    ],
    "depot": Annotated[list[str] | None, Option(help="A node id or lat,lon. Repeat for several.")],
    "vehicles": Annotated[int | None, Option(help="Size of the fleet.")],
    "fleet": Annotated[
        Path | None, Option(help="darp, dispatch, first-mile: a table of the vehicles.")
    ],
    "iterations": Annotated[
        int | None, Option(help="The limit on iterations. For flexbus, set anneal.iterations.")
    ],
    "start": Annotated[Path | None, Option(help="darp, pdptw: a plan to start from.")],
    "model": Annotated[
        Path | None,
        Option(help="A run folder of `train shifts`, or of `train flexbus-search` for vdn-search."),
    ],
    "generate": Annotated[
        str | None,
        Option(
            metavar="50_15_15", help="first-mile: requests, public and private cars to generate."
        ),
    ],
    "day": Annotated[str | None, Option(help="The day to take from a table that has several.")],
    "scenario": Annotated[
        str | None,
        Option(metavar="FILE", help="flexbus: a scenario file of `fit`, or manhattan."),
    ],
    "columns": Annotated[
        list[str] | None, Option(metavar="OURS=THEIRS", help="Name a column. Repeatable.")
    ],
    "centroids": Annotated[Path | None, Option(help="A table of where the trips' zones lie.")],
    "skip_bad_rows": Annotated[
        bool | None, Option("--skip-bad-rows", help="List bad rows and go on without them.")
    ],
    "seed": Annotated[
        int | None, Option(help="The seed of the generated day and of every random choice.")
    ],
    "threads": Annotated[int | None, Option(help="Cores to use.")],
    "device": Annotated[str | None, Option(help="auto, cpu, cuda, cuda:N or mps.")],
    "set": Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Any setting. Repeatable.")
    ],
}


def guard_output(out: Path | None, settings: JsonObject) -> None:
    """Refuse an output file that cannot be written, or that is one of the inputs."""
    if out is not None:
        require_writable(out)
        refuse_overwriting_inputs(out, settings, settings.get("forecast", {}).get("table"))


def _named_problem(arguments: JsonObject) -> str:
    return str(arguments.get("problem") or arguments.get("env"))


def with_settings(
    *extra: str, problem: Callable[[JsonObject], str | None] = _named_problem
) -> Callable[[Command], Command]:
    """Give a command the common options and the `extra` ones, gathered in its first argument.

    A named option wins over `--set`. `problem` tells from the arguments whose settings they
    are, or gives None for those that every problem has.
    """
    names = (*extra, "seed", "threads", "device", "set")

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathering(**arguments: Any) -> None:
            from flexride.cli.assignments import parse_assignments
            from flexride.core.data_settings import DataSettings
            from flexride.problems.registry import problem_named

            given = {
                name: value for name in names if (value := arguments.pop(name)) not in (None, [])
            }
            name = problem(arguments)
            known = DataSettings if name is None else problem_named(name).config
            assigned = parse_assignments(given.pop("set", ()), known)
            if "problem" in assigned and "problem" in arguments:
                raise InputError("name the problem after the command, and not with --set")
            command(assigned | given, **arguments)

        _, *own = inspect.signature(command).parameters.values()
        shared = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_SHARED[name]
            )
            for name in names
        ]
        # Typer reads a command's options from these two.
        vars(gathering)["__signature__"] = inspect.Signature([*own, *shared])
        gathering.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
        return gathering

    return decorate
