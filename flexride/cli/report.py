"""The command that shows plans, runs and the results of evaluations."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import flexride
from flexride.cli import options as opt
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, read_json

_SOURCES_HELP = "A plan, or run folders, or a sweep's folder, or the folder or JSON of an eval."
_OUT_HELP = (
    "A page (.html). For a plan also manifests (.csv), routes (.geojson) or a .gif. "
    "For an eval, tables (.csv, .md, .tex) or figures (.pdf, .png, .svg)."
)
_FIGURE_HELP = "Draw only one figure of an eval: cost or profiles."


def _reported_problem(arguments: JsonObject) -> str | None:
    """Return the plan's problem, or None for runs and for a file that `report` will refuse."""
    from flexride.problems.registry import problem_named

    with suppress(InputError):
        if (first := Path(arguments["sources"][0])).is_file():
            problem_named(name := str(read_json(first).get("problem")))
            return name
    return None


@opt.with_settings("requests", *opt.DATA, "generate", problem=_reported_problem)
def report(
    settings: JsonObject,
    sources: Annotated[list[Path], Argument(metavar="PLAN|RUN...|EVAL", help=_SOURCES_HELP)],
    out: Annotated[Path, Option(help=_OUT_HELP)] = Path("report.html"),
    figure: Annotated[str | None, Option(help=_FIGURE_HELP)] = None,
) -> None:
    """Show a plan, training runs or the results of eval in one file.

    A plan that another tool wrote also needs --requests.
    """
    print(flexride.report(*sources, out=out, figure=figure, **settings))
