"""The command line's options, which mean the same in every command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Problem = Annotated[str, Argument(help="flexbus", show_default=False)]
File = Annotated[Path | None, Argument(help="Request table; without one, the built-in scenario.")]
Requests = Annotated[Path | None, Option(help="Request table; without one, the built-in scenario.")]
Network = Annotated[Path | None, Option(help="Link table, TNTP file or matrix.")]
Depot = Annotated[list[str] | None, Option(help="A node id or lat,lon. Repeat for several.")]
Vehicles = Annotated[int | None, Option(help="Size of the fleet.")]
Day = Annotated[str | None, Option(help="The day to take from a table that has several.")]
Seed = Annotated[int | None, Option(help="For the day drawn and every random choice.")]
Threads = Annotated[int | None, Option(help="Cores to use.")]
Device = Annotated[str | None, Option(help="auto, cpu, cuda or mps.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any setting. Repeatable.")
]
PlanOut = Annotated[Path | None, Option(help="Where to write the plan.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]

AGENT_HELP = "random, urgent, insertion, vnd, vdn, a run folder, module:Class or file.py:Class."
_SETTINGS = ("requests", "network", "depot", "vehicles", "day", "seed", "threads", "device")


def settings_of(arguments: dict[str, Any]) -> dict[str, Any]:
    """The settings among a command's arguments. A named option wins over `--set`."""
    from flexride.experiments.config import parse_assignments

    named = {key: arguments[key] for key in _SETTINGS if arguments.get(key) not in (None, [])}
    return parse_assignments(arguments["assignments"] or ()) | named
