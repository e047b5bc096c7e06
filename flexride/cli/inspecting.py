"""The `flexride inspect` command."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from flexride.cli import options as opt


@opt.with_settings("network", "depot", "day", *opt.READING, problem=lambda arguments: None)
def inspect(
    settings: dict[str, Any],
    file: Annotated[Path, Argument(help="A table, network, benchmark file or plan.")],
    as_json: opt.Json = False,
) -> None:
    """Say what was understood of a file: its format, columns, days, times and bad rows."""
    from flexride.reports import inspection

    running = ("seed", "threads", "device")  # which every command takes, and reading ignores
    found = inspection.inspect(file, **{k: v for k, v in settings.items() if k not in running})
    print(json.dumps(found) if as_json else inspection.describe(found))
