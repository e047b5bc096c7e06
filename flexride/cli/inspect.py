"""The `flexride inspect` command."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

import flexride
from flexride.cli import options as opt
from flexride.core.files import JsonObject
from flexride.core.printing import printable


@opt.with_settings("network", "depot", "day", *opt.READING, problem=lambda arguments: None)
def inspect(
    settings: JsonObject,
    file: Annotated[Path, Argument(help="A table, network, benchmark file or plan.")],
    as_json: opt.Json = False,
) -> None:
    """Show how a file is read: its format, columns, days, times and bad rows."""
    from flexride.reports.inspection import describe

    running = ("seed", "threads", "device")  # which every command takes, and reading ignores
    found = flexride.inspect(file, **{k: v for k, v in settings.items() if k not in running})
    print(json.dumps(found) if as_json else printable(describe(found)))
