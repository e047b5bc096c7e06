"""The command that fits a scenario to a table of days."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import flexride
from flexride.cli import options as opt
from flexride.core.files import JsonObject


def _default_problem(arguments: JsonObject) -> str:
    from flexride.problems.registry import DEFAULT_PROBLEM

    return DEFAULT_PROBLEM


@opt.with_settings("network", "depot", "day", *opt.READING, problem=_default_problem)
def fit(
    settings: JsonObject,
    file: Annotated[Path, Argument(help="A table of days, or a folder.", show_default=False)],
    out: Annotated[Path, Option(help="The scenario file to write.")],
    stops: Annotated[int, Option(help="The most stops, with the depots.")] = 100,
    credit: Annotated[str, Option(help="A sentence that credits the data's owners.")] = "",
) -> None:
    """Fit a flexible-bus scenario, which holds no trip, to a table's training days."""
    settings.pop("requests", None)
    # Under an ASCII locale, Python passes a sign such as © on as undecoded bytes.
    credit = credit.encode(errors="surrogateescape").decode(errors="replace")
    print(f"{out}: {flexride.fit(file, out=out, stops=stops, credit=credit, **settings)}")
